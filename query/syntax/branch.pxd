cimport cython


@cython.final
cdef class Layout:
    cdef tuple names, positional
    cdef dict defaults
    cdef readonly object bit, kinds

    @cython.locals(values=dict, position=Py_ssize_t)
    cdef tuple bind(self, owner, tuple given, dict named)


cdef class Branch:
    cdef tuple _values, _children
    cdef object _kinds
    cdef Py_ssize_t _size, _height, _hash

    @cython.locals(attributes=dict, children=list, position=Py_ssize_t, child=Branch, size=Py_ssize_t, height=Py_ssize_t)
    cdef _fill(self, Layout layout, tuple values)
    cdef bint _has_values_of(self, Branch other) except -1
    @cython.locals(node=Branch, pending=list, found=list)
    cdef list _find(self, wanted)
    @cython.locals(values=list, items=list, changed=bint, copy=Branch)
    cpdef map_children(self, change)


cdef Layout _layout(kind)
cdef _bits(tuple kinds)
