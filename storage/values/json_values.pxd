cimport cython

@cython.locals(real=double)
cpdef number(value)

cdef Py_ssize_t _MANY_VALUES
cdef object _NO_SCALAR

@cython.final
cdef class _Progress:
    cdef Py_ssize_t count
    cdef dict copies

@cython.locals(progress=_Progress)
cpdef copy_in(value)

@cython.locals(items=list, attributes=dict, total=double, size=double)
cdef double _deep_size(value, bint scalars, dict measured, int levels) except -1

@cython.locals(items=list, total=double)
cdef double _sampled_size(value, Py_ssize_t effort) except -1

@cython.locals(before=Py_ssize_t, is_container=bint)
cdef _copy_in(value, int levels, _Progress progress)

@cython.locals(items=list, attributes=dict)
cdef _copy_in_container(value, int levels, _Progress progress)

cdef bint _has_plain_names(dict attributes) except -1
cdef bint _is_ascii(str text) except -1
cdef _scalar(value)

cdef _text(str text)

@cython.locals(items=list, attributes=dict, index=Py_ssize_t)
cdef _copy_out(value, int levels)
