cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.engine.paths.routing.hierarchy cimport Hierarchy
from aqlite.engine.paths.routing.metric cimport Metric
from aqlite.engine.paths.routing.query cimport Query
from aqlite.storage.cache.neighbours cimport Neighbours

cdef double _INFINITY
cdef int _DESCENT, _FINAL


cdef class Potentials(ShortestPathTree):
    cdef Metric metric
    cdef int[::1] states, chain
    cdef double[::1] bounds

    @cython.locals(rank=int)
    cdef double lower_bound(self, int vertex) except? -2

    @cython.locals(slot=int, parent=int, position=Py_ssize_t, vertex=int, step=double, distance=double)
    cdef learn(self, list vertices, list edges, list steps)

    @cython.locals(shape=Hierarchy, position=int)
    cdef request_way(self, Neighbours side, int vertex)

    cdef Py_ssize_t size(self) noexcept

    @cython.locals(shape=Hierarchy, arc=Py_ssize_t, head=int, distance=double)
    cdef _descend_to(self, int rank)

    @cython.locals(metric=Metric, shape=Hierarchy, count=Py_ssize_t, arc=Py_ssize_t, distance=double)
    cdef _settle(self, int rank)
