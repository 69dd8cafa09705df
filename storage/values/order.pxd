cimport cython

from aqlite.storage.values.collation cimport collation_key

cdef object _pack_double
cdef bytes _INVERTED

cpdef bytes sort_key(value)
cpdef bytes descending(bytes key)

@cython.locals(rank=int, other=int)
cpdef int compare(left, right) except -2

cpdef bint equal(left, right) except -1
cpdef identity(value)
cdef int _rank(value) noexcept

@cython.locals(nearest=double, packed=bytes, key=bytearray, place=Py_ssize_t)
cdef bytes _number_key(value)
