cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.k_shortest.deviation cimport Deviation
from aqlite.engine.paths.kernels.k_shortest.legs cimport Legs
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree


@cython.final
cdef class Stops:
    cdef list trees, legs
    cdef ShortestPathTree to_target
    cdef int count
    cdef int[::1] vertices
    cdef double[::1] onwards
    cdef bint is_stale

    @cython.locals(pending=int, stop=int)
    cdef refresh(self)

    @cython.locals(least=double, stop=int, tree=ShortestPathTree, there=double, onwards=double)
    cdef double lower_bound(self, int vertex, int pending) except? -2

    @cython.locals(most=double, stop=int, legs=Legs)
    cdef double simple_bound(self, int vertex, int pending) except -1

    @cython.locals(size=Py_ssize_t, legs=Legs)
    cdef Py_ssize_t size(self) except -1

    @cython.locals(stop=int)
    cdef int after(self, int vertex, int pending) noexcept

    @cython.locals(pending=int, stop=int)
    cdef int pending_at_spur(self, Deviation deviation) noexcept
