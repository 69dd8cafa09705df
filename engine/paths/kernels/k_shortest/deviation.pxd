cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet


@cython.final
cdef class WeightedPath:
    cdef list vertices, edges, steps, used
    cdef bint indexed
    cdef VertexSet places
    cdef double[::1] totals

    @cython.locals(step=double)
    cdef double weight(self, double before) except -1

    @cython.locals(seen=VertexSet, position=Py_ssize_t, fresh=Py_ssize_t)
    cdef list repeated(self)

    @cython.locals(position=Py_ssize_t)
    cdef index(self)


@cython.final
cdef class Deviation:
    cdef WeightedPath route, ending
    cdef Py_ssize_t position
    cdef set taken
    cdef frozenset bans
    cdef int stops
    cdef bint next_spur_pending
    cdef long long allowance

    cdef bint blocks(self, int vertex) noexcept
    cdef bint bars(self, int vertex, int pending) except -1
    cdef long long state(self, long long vertex, long long pending) noexcept

    @cython.locals(other=Deviation)
    cdef Deviation without(self, int vertex, int pending)

    cdef WeightedPath take(self, WeightedPath ending)
