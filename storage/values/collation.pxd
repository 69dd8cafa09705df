cimport cython

cdef bytes _ASCII

@cython.locals(raw=bytes)
cpdef bytes collation_key(str text)
