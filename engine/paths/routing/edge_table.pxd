cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.storage.cache.edge_lists cimport EdgeLists


@cython.final
cdef class EdgeTable:
    cdef readonly Py_ssize_t vertex_count, count, replaced, unusable, weighted
    cdef int[::1] first_out, first_in, tails, heads, next_out, next_in
    cdef long long[::1] edges
    cdef double[::1] weights

    @cython.locals(owner=Py_ssize_t, tail=int, item=int, position=Py_ssize_t, weight=double)
    cpdef replace(self, EdgeLists lists, list joined)

    @cython.locals(item=Py_ssize_t)
    cpdef list items(self, Py_ssize_t first, Py_ssize_t stop)
    @cython.locals(item=int)
    cdef _add(self, int tail, int head, long long edge, double weight)

    cdef _widen(self, Py_ssize_t size)


cdef bint _is_unusable(double weight) noexcept
