cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet


@cython.final
cdef class WeightedPath:
    cdef list vertices, edges, steps
    cdef bint indexed
    cdef VertexSet places
    cdef double[::1] totals

    @cython.locals(step=double)
    cdef double weight(self, double before) except -1

    @cython.locals(position=Py_ssize_t)
    cdef index(self)


@cython.final
cdef class Deviation:
    cdef WeightedPath route, ending
    cdef Py_ssize_t position
    cdef set taken
    cdef bint next_spur_pending
    cdef long long allowance

    cdef bint blocks(self, int vertex) noexcept
    cdef WeightedPath take(self, WeightedPath ending)
