cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport ListSource, Neighbours

cdef Py_ssize_t _ALLOWANCE


cdef class LightestLists(ListSource):
    cdef Neighbours whole
    cdef bint weighted
    cdef double default_weight
    cdef Py_ssize_t allowance
    cdef VertexSet heads
    cdef long long[::1] edges
    cdef double[::1] weights

    @cython.locals(side=Neighbours, degree=Py_ssize_t, item=Py_ssize_t, weight=double)
    cpdef bint supply(self, Neighbours target, int vertex) except -1

    @cython.final
    @cython.locals(fresh=Py_ssize_t, slot=int, new=double, old=double)
    cdef _offer(self, int head, long long edge, double weight)

    @cython.final
    cdef double _counted(self, double stored) noexcept
