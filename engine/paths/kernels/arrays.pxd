cimport cython

cimport aqlite.storage.cache.arena as arena

cdef object _INT, _LONG, _DOUBLE

cdef int[::1] ints(Py_ssize_t size)
cdef long long[::1] longs(Py_ssize_t size)
cdef double[::1] doubles(Py_ssize_t size)

@cython.locals(new=int[::1])
cdef int[::1] widen_ints(int[::1] old, Py_ssize_t size)

@cython.locals(new=cython.longlong[::1])
cdef long long[::1] widen_longs(long long[::1] old, Py_ssize_t size)

@cython.locals(new=double[::1])
cdef double[::1] widen_doubles(double[::1] old, Py_ssize_t size)
