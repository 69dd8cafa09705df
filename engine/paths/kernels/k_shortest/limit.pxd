cimport cython

from aqlite.engine.paths.kernels.k_shortest.deviation cimport WeightedPath
from aqlite.engine.paths.kernels.search cimport Budget
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport Neighbours


@cython.final
cdef class Limit:
    cdef Neighbours forward
    cdef ShortestPathTree tree
    cdef double most
    cdef VertexSet known
    cdef dict costs
    cdef Py_ssize_t position

    cdef bint knows(self, int vertex) noexcept

    @cython.locals(side=Neighbours, degree=Py_ssize_t, stop=Py_ssize_t, item=Py_ssize_t, cost=double)
    cdef bint read(self, int vertex, Budget budget) except -1

    cdef double cost(self, long long edge) except -1

    @cython.locals(total=double)
    cdef list totals(self, WeightedPath route)

    @cython.locals(ahead=double)
    cdef bint allows(self, int vertex, double used) except -1

    cdef Py_ssize_t size(self) noexcept
