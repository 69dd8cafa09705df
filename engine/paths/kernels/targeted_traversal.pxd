cimport cython

from aqlite.engine.paths.kernels.element_test cimport verdict_of_all
from aqlite.engine.paths.kernels.k_paths.distance_index cimport Ball
from aqlite.engine.paths.kernels.target_distances cimport TargetDistances
from aqlite.engine.paths.kernels.traversal cimport Traversal
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.engine.paths.kernels.walks cimport Walks

cdef double _TIE


cdef class TargetedTraversal(Traversal):
    cdef VertexSet targets
    cdef TargetDistances distances
    cdef list given, route_vertices, route_edges, route_weights
    cdef bint takes_all, follows
    cdef Py_ssize_t unreached
    cdef double level

    cdef bint step(self) except -1
    cpdef Py_ssize_t size(self) except -1

    @cython.locals(walks=Walks, walk=int, depth=Py_ssize_t, vertex=int, edge=cython.longlong, verdict=int)
    cdef bint _extend(self) except -1

    @cython.locals(ball=Ball, slot=int)
    cdef bint _is_useless(self, int walk, int vertex) except -1

    @cython.locals(remaining=double)
    cdef int _enter(self, int parent, Py_ssize_t depth, int vertex, long long edge, double total) except -1

    cdef int _rank(self, int walk, double least) except -1
    cdef int _emit(self, int walk) except -1

    @cython.locals(walks=Walks)
    cdef bint _was_given(self, int walk) except -1
