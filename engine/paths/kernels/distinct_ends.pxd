cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.traversal cimport Traversal
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet

cdef int _NEVER, _MOST_REVISITS


cdef class Arrivals(VertexSet):
    cdef int[::1] depths, other_depths
    cdef long long[::1] anchors

    @cython.final
    @cython.locals(fresh=Py_ssize_t, slot=int)
    cdef bint note(self, int vertex, long long anchor, int depth) except -1

    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept


cdef class DistinctEnds(Traversal):
    cdef bint is_two_way, has_anchors, is_dropped
    cdef Arrivals arrivals
    cdef dict anchored
    cdef long long last_anchor, revisits

    @cython.locals(is_extending=bint, moved=bint)
    cdef bint step(self) except -1

    cpdef bint make_room(self, Py_ssize_t spare) except -1
    cpdef Py_ssize_t size(self) except -1
    cdef bint _begin(self) except -1

    @cython.locals(depth=int)
    cdef bint _is_useless(self, int walk, int vertex) except -1

    @cython.locals(anchor=cython.longlong, walk=int)
    cdef int _enter(self, int parent, Py_ssize_t depth, int vertex, long long edge, double total) except -1

    @cython.locals(vertex=int, anchor=cython.longlong, depth=int)
    cdef int _emit(self, int walk) except -1

    @cython.final
    cdef int _keep(self, int walk, int vertex, long long anchor, int depth) except -1

    @cython.final
    cdef inline long long _anchor(self, int parent, long long depth) noexcept

    @cython.final
    cdef inline bint _needs_pairs(self, int depth) noexcept

    @cython.final
    @cython.locals(least=int, arrivals=Arrivals, slot=int)
    cdef bint _is_covered(self, int vertex, long long anchor, int depth) except -1
