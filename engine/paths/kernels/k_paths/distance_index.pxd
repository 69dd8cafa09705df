cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.bfs_level cimport Level
from aqlite.engine.paths.kernels.search cimport Budget
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport Neighbours


cdef class Ball(VertexSet):
    cdef int[::1] distances

    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept


cdef class LinkedBall(Ball):
    cdef int[::1] first_links, last_links, heads, next_links
    cdef long long[::1] edges
    cdef int links

    @cython.final
    @cython.locals(link=int)
    cdef int link(self, int tail, int head, long long edge) except -1

    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept
    cdef _widen_links(self)


@cython.final
cdef class DistanceIndex:
    cdef int start, target
    cdef long long lowest, highest, bound
    cdef Ball around_start
    cdef LinkedBall around_target
    cdef Level growing, from_start, from_target
    cdef bint met, ready

    @cython.locals(level=Level)
    cdef bint step(self, Budget budget) except -1

    cdef Py_ssize_t size(self) noexcept

    @cython.locals(span=Py_ssize_t)
    cdef _choose_side(self)

    cdef _go_on_backward(self)

    @cython.locals(level=Level, ball=Ball, side=Neighbours, degree=Py_ssize_t, stop=Py_ssize_t, item=Py_ssize_t,
                   fresh=Py_ssize_t, vertex=int)
    cdef bint _expand_forward(self, Budget budget) except -1

    @cython.locals(level=Level, ball=LinkedBall, side=Neighbours, degree=Py_ssize_t, stop=Py_ssize_t, item=Py_ssize_t,
                   fresh=Py_ssize_t, head=int, vertex=int, slot=int)
    cdef bint _expand_backward(self, Budget budget) except -1

    @cython.locals(slot=int)
    cdef inline bint _fits(self, int vertex, Py_ssize_t remaining) noexcept

    @cython.locals(level=Level, slot=Py_ssize_t, vertex=int)
    cdef _request_backward(self)
