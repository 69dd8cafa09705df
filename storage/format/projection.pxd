cimport cython

cdef object _unpack_double

@cython.locals(count=Py_ssize_t, row=Py_ssize_t, names=list, columns=list, ids=list, whole=list)
cpdef list project(list documents, list collections, tuple attributes)

@cython.locals(tag=int, at=cython.longlong, entries=cython.longlong, lacking=Py_ssize_t, value_at=cython.longlong,
               name_at=cython.longlong, position=Py_ssize_t, column=list)
cdef int _pick(bytes packed, list names, list columns, Py_ssize_t row) except -1

@cython.locals(at=Py_ssize_t)
cdef bint _spells(bytes packed, Py_ssize_t start, Py_ssize_t stop, bytes name) except -1

cdef int _string_header(unsigned char tag) except -1

@cython.locals(tag=cython.uchar)
cdef _value(bytes packed, Py_ssize_t start, Py_ssize_t stop)

@cython.locals(pending=cython.longlong, tag=int, width=int)
cdef long long _skip(bytes packed, long long at) except -1

@cython.locals(number=cython.longlong, place=Py_ssize_t)
cdef long long _unsigned(bytes packed, long long at, int width) except -1
