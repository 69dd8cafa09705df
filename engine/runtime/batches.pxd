cimport cython

from aqlite.query.casts cimport to_bool
from aqlite.query.expressions.operations cimport Operation
from aqlite.storage.values.order cimport descending, identity, sort_key

cdef Py_ssize_t _FIRST_SHARD, _FURTHER_SHARDS, _LEAST_RECYCLED, _MOST_SPARE


@cython.final
cdef class RowPool:
    cdef list _spare

    cpdef recycle(self, list rows)

    @cython.locals(_=Py_ssize_t)
    cpdef list copies(self, list row, Py_ssize_t count)

    @cython.locals(position=Py_ssize_t)
    cpdef list copies_of(self, list rows, list positions)

    @cython.locals(position=Py_ssize_t, passed=list, dropped=list)
    cpdef list where(self, list rows, list verdicts)

    @cython.locals(copy=list, slot=Py_ssize_t)
    cdef list _copy(self, list row)


@cython.locals(position=Py_ssize_t, row=list)
cpdef list assign(list rows, Py_ssize_t slot, list column)

@cython.locals(position=Py_ssize_t)
cpdef list at(list column, list positions)

@cython.locals(position=Py_ssize_t, number=Py_ssize_t, positions=list)
cpdef list first_positions(list numbers, Py_ssize_t least)


cdef class Identity(Operation):
    cpdef evaluate(self, row)


cdef class SortKey(Operation):
    cdef bint ascending

    cpdef evaluate(self, row)


cdef class MayPrecede(SortKey):
    cdef bytes cutoff
    cdef object bound

    @cython.locals(value=double, bound=double)
    cpdef evaluate(self, row)


cdef class Numbering(Operation):
    cdef readonly Py_ssize_t count
    cdef dict _first
    cdef object _further

    @cython.locals(shard=dict)
    cpdef evaluate(self, row)
