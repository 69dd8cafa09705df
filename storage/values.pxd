cimport cython

@cython.locals(real=double)
cpdef number(value)

cpdef imported(value)

@cython.locals(items=list, total=double)
cdef double _footprint(value, Py_ssize_t effort) except -1

@cython.locals(items=list, attributes=dict)
cdef _imported(value, int levels)

cdef _scalar(value)

cdef _text(str text)

@cython.locals(items=list, attributes=dict, index=Py_ssize_t)
cdef _exported(value, int levels)
