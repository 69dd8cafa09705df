cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.routing.edge_table cimport EdgeTable
from aqlite.engine.paths.routing.hierarchy cimport Hierarchy

cdef double _INFINITY


@cython.final
cdef class Metric:
    cdef readonly Hierarchy hierarchy
    cdef readonly bint symmetric, backward
    cdef readonly double default_weight
    cdef readonly bytearray admitted
    cdef double[::1] up, down
    cdef int[::1] up_via, down_via

    @cython.locals(twin=Metric)
    cpdef Metric turned_round(self)
    cdef double weigh(self, EdgeTable table, int item) noexcept
    @cython.locals(side=int, item=int)
    cdef long long edge(self, EdgeTable table, int tail, int head, double weight) noexcept


@cython.final
cdef class Customization:
    cdef EdgeTable table
    cdef Metric former
    cdef readonly Metric metric
    cdef bint is_partial
    cdef long long copied, cursor, steps
    cdef int[::1] is_stale, arcs

    @cython.locals(end=cython.longlong, count=Py_ssize_t)
    cpdef bint work(self, long long budget) except -1

    @cython.locals(metric=Metric, former=Metric, size=Py_ssize_t)
    cdef _copy_next(self)

    @cython.locals(metric=Metric, shape=Hierarchy, first=Py_ssize_t, stop=Py_ssize_t, arc=Py_ssize_t,
                   entry=Py_ssize_t, lower=int, joint=Py_ssize_t, end=Py_ssize_t, other=Py_ssize_t, descent=double,
                   ascent=double)
    cdef void _customize(self, int rank) noexcept

    @cython.locals(table=EdgeTable, metric=Metric, shape=Hierarchy, vertex=int, item=int, arc=Py_ssize_t)
    cdef void _take_edges(self, int rank) noexcept
    cdef bint _is_unchanged(self, Py_ssize_t arc) noexcept
