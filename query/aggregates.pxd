cimport cython

from aqlite.storage.values.json_values cimport number
from aqlite.storage.values.order cimport compare, identity


cdef class Aggregate:
    cpdef add(self, value)


cdef class Summary(Aggregate):
    pass


cdef class Count(Summary):
    cdef readonly long long count

    cpdef add(self, value)


cdef class Extreme(Summary):
    cdef readonly object best
    cdef int side

    cpdef add(self, value)


cdef class Sum(Summary):
    cdef readonly long long count, nulls
    cdef readonly double total

    cpdef add(self, value)


cdef class Average(Sum):
    pass


cdef class Push(Aggregate):
    cdef readonly list values

    cpdef add(self, value)


cdef class Distinct(Aggregate):
    cdef readonly dict values
    cdef object finish

    cpdef add(self, value)


@cython.locals(row=Py_ssize_t, aggregate=Aggregate)
cpdef Py_ssize_t add_many(list aggregates, list groups, list values, Py_ssize_t first, list kept, turn_ends) except -1
