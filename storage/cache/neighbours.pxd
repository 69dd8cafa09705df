cimport cython

from aqlite.storage.cache.arena cimport Arena


cdef class ListSource:
    cpdef bint supply(self, Neighbours target, int vertex) except -1


@cython.final
cdef class Neighbours:
    cdef public ListSource source
    cdef public Arena shared, own
    cdef public set hidden
    cdef readonly Arena arena
    cdef readonly long long table
    cdef readonly list missing
    cdef Py_ssize_t vertices_at, edges_at, weights_at
    cdef bint _is_own

    @cython.locals(at=Py_ssize_t, holder=Arena, degree=Py_ssize_t)
    cpdef Py_ssize_t open(self, int vertex) except -2

    @cython.locals(at=Py_ssize_t, holder=Arena)
    cpdef Py_ssize_t degree(self, int vertex) except -2

    @cython.locals(holder=Arena, item=Py_ssize_t, weight=double)
    cpdef list items(self, Py_ssize_t start, Py_ssize_t stop, bint weighted)

    cdef bint put(self, int vertex, int[::1] vertices, long long[::1] edges, double[::1] weights,
                  Py_ssize_t count) except -1

    @cython.locals(at=Py_ssize_t)
    cdef Py_ssize_t _find(self, int vertex) except -2
