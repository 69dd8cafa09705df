cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.kernels.search cimport Budget
from aqlite.engine.paths.kernels.vertex_set cimport Forest
from aqlite.storage.cache.arena cimport Arena
from aqlite.storage.cache.neighbours cimport Neighbours

cdef Py_ssize_t _WARM_BATCH


cdef class ShortestPathTree(Forest):
    cdef Neighbours side
    cdef bint weighted
    cdef double default_weight, radius, rounding
    cdef double[::1] distances, steps
    cdef Heap heap
    cdef Py_ssize_t nearest, position, expanded, warmed
    cdef long long work

    @cython.locals(side=Neighbours, arena=Arena, degree=Py_ssize_t, stop=Py_ssize_t, item=Py_ssize_t, fresh=Py_ssize_t,
                   slot=int, step=double, distance=double)
    cdef bint grow(self, Budget budget) except -1

    @cython.final
    @cython.locals(stored=double)
    cdef inline double weigh(self, Neighbours side, Py_ssize_t item) except -1

    @cython.locals(slot=int)
    cdef int settled(self, int vertex) noexcept

    @cython.locals(slot=int)
    cdef double lower_bound(self, int vertex) except? -2
    cdef learn(self, list vertices, list edges, list steps)
    cdef request_way(self, Neighbours side, int vertex)

    cdef climb_steps(self, int slot, list steps)
    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept

    @cython.final
    cdef void _take_nearest(self, Budget budget) noexcept

    @cython.locals(entry=Py_ssize_t, slot=int)
    cdef _request_frontier(self)
