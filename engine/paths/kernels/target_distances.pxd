cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.bfs_level cimport Level
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.kernels.k_paths.distance_index cimport Ball
from aqlite.engine.paths.kernels.search cimport Search
from aqlite.storage.cache.neighbours cimport Neighbours


cdef class TargetDistances(Search):
    cdef long long max_depth
    cdef bint avoids_start, weighted, is_narrowed, is_weighing
    cdef double default_weight
    cdef Ball around_start, around_targets
    cdef Level growing, from_start, from_targets
    cdef Heap heap
    cdef double[::1] totals
    cdef Py_ssize_t roots, position, nearest

    cdef double weight_from(self, Py_ssize_t slot) noexcept

    @cython.locals(level=Level, is_backward=bint, ball=Ball, degree=Py_ssize_t, side=Neighbours, stop=Py_ssize_t,
                   item=Py_ssize_t, vertex=int, fresh=Py_ssize_t)
    cdef bint step(self) except -1

    cpdef bint make_room(self, Py_ssize_t spare) except -1
    cpdef Py_ssize_t size(self) except -1

    @cython.locals(ahead=Level, back=Level, slot=Py_ssize_t, unreached=double)
    cdef _choose_side(self)

    @cython.locals(ahead=Level, slot=int)
    cdef bint _fits(self, int vertex, Py_ssize_t remaining) noexcept

    @cython.locals(vertex=int)
    cdef bint _may_pass(self, Py_ssize_t slot) noexcept

    @cython.locals(ball=Ball, side=Neighbours, degree=Py_ssize_t, stop=Py_ssize_t, item=Py_ssize_t, slot=int,
                   stored=double, total=double)
    cdef bint _relax(self) except -1
