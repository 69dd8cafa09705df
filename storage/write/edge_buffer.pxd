cimport cython

cdef Py_ssize_t _SLOT_INTS, _WIDTH_BITS, _REMOVED, _SHARDS, _VERTEX_BYTES, _GROWTH_BYTES
cdef long long _ABSENT
cdef list _UNSEALED


@cython.final
cdef class EdgeBuffer:
    cdef readonly Py_ssize_t slot_count
    cdef readonly list unnumbered
    cdef list _shards
    cdef object _slot_array, _word_array, _row_array
    cdef int[::1] _slots, _ints
    cdef long long[::1] _longs, _rows
    cdef double[::1] _doubles
    cdef Py_ssize_t _end

    cdef bint knows(self, str vertex_id) except -1

    @cython.locals(at=Py_ssize_t)
    cdef add(self, long long edge, dict document, tuple carried)

    cdef remove(self, long long edge, dict document)

    @cython.locals(slot=Py_ssize_t)
    cpdef set_numbers(self, list vertices)

    @cython.locals(slot=Py_ssize_t)
    cpdef dict changed(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t side)

    @cython.locals(room=Py_ssize_t, at=Py_ssize_t, change=Py_ssize_t)
    cpdef bytes extended(self, bytes head, Py_ssize_t slot, Py_ssize_t side, Py_ssize_t width)

    @cython.locals(first=Py_ssize_t, change=Py_ssize_t)
    cpdef dict take(self, Py_ssize_t slot, Py_ssize_t side, Py_ssize_t width, Py_ssize_t limit)

    @cython.locals(source=Py_ssize_t, target=Py_ssize_t, change=Py_ssize_t)
    cdef Py_ssize_t _append(self, long long edge, dict document, Py_ssize_t width) except -1

    @cython.locals(first=Py_ssize_t, last=Py_ssize_t)
    cdef void _link(self, Py_ssize_t change, Py_ssize_t slot, Py_ssize_t other, Py_ssize_t side) noexcept

    cdef dict _shard(self, str vertex_id)

    @cython.locals(shard=dict)
    cdef Py_ssize_t _slot(self, str vertex_id) except -1

    @cython.locals(noted=Py_ssize_t, column=Py_ssize_t)
    cdef bint _write_row(self, Py_ssize_t change, Py_ssize_t side, Py_ssize_t width, Py_ssize_t at) noexcept

    cdef bytes _packed_rows(self, Py_ssize_t words)
