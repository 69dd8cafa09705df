cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.query.casts cimport to_bool
from aqlite.query.expressions.operations cimport Operation
from aqlite.storage.cache.columns cimport Lookup
from aqlite.storage.cache.neighbours cimport ListSource, Neighbours

cdef Py_ssize_t _ALLOWANCE


@cython.final
cdef class ElementTest:
    cdef readonly bint on_edges
    cdef long long least, most
    cdef readonly Operation operation
    cdef readonly list row, slots, unknown
    cdef public list lookups
    cdef readonly dict verdicts

    @cython.locals(position=Py_ssize_t, lookup=Lookup)
    cdef int verdict(self, long long number) except -2


@cython.locals(position=Py_ssize_t, test=ElementTest, number=cython.longlong, verdict=int)
cpdef int verdict_of_all(list tests, long long depth, int vertex, long long edge, bint asks) except -2


cdef class ListFilter(ListSource):
    cdef Neighbours unfiltered
    cdef list tests
    cdef bint weighted
    cdef Py_ssize_t allowance
    cdef int[::1] vertices
    cdef long long[::1] edges
    cdef double[::1] weights

    @cython.locals(side=Neighbours, degree=Py_ssize_t, count=Py_ssize_t, item=Py_ssize_t, verdict=int)
    cpdef bint supply(self, Neighbours target, int vertex) except -1

    cdef _make_room(self, Py_ssize_t size)
