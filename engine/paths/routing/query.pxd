cimport cython

from aqlite.engine.paths.kernels.search cimport Search
from aqlite.engine.paths.routing.edge_table cimport EdgeTable
from aqlite.engine.paths.routing.hierarchy cimport Hierarchy
from aqlite.engine.paths.routing.metric cimport Metric

cdef double _INFINITY


@cython.final
cdef class Query:
    cdef Metric metric
    cdef int start, target, length

    @cython.locals(total=double, position=int)
    cdef double weight(self) noexcept
    @cython.locals(left=int, right=int, top=int, rank=int, best=double)
    cdef int _meet(self, Hierarchy shape) noexcept
    @cython.locals(distance=double, arc=Py_ssize_t, head=int, known=double, further=double, previous=int)
    cdef void _climb_from_start(self, Hierarchy shape, Metric metric, int rank, double best) noexcept
    @cython.locals(distance=double, arc=Py_ssize_t, head=int, known=double, further=double, previous=int)
    cdef void _climb_from_target(self, Hierarchy shape, Metric metric, int rank, double best) noexcept
    @cython.locals(metric=Metric, rank=int, count=int, position=int, length=int, following=int, arc=int, via=int)
    cdef void _unpack(self, Hierarchy shape, int top) noexcept


cpdef double path_weight(Metric metric, int start, int target) except -1


cdef class IndexedPath(Search):

    cpdef Py_ssize_t size(self) except -1

    @cython.locals(query=Query, shape=Hierarchy, tail=int, head=int, position=int, vertices=list, edges=list)
    cdef _find(self, EdgeTable table, Metric metric)
