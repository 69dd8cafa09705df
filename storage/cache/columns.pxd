cimport cython

cdef int _PAGE_BITS, _TAG_BITS
cdef Py_ssize_t _PAGE_BYTES, _MAX_VALUE_BYTES
cdef long long _NAMED_EDGES


@cython.final
cdef class Column:
    cdef readonly dict pages
    cdef readonly Py_ssize_t size
    cdef long long _recent
    cdef list _page

    cpdef get(self, long long number)

    @cython.locals(size=Py_ssize_t)
    cpdef put(self, long long number, value)

    @cython.locals(position=Py_ssize_t)
    cpdef put_all(self, numbers, list values)

    @cython.locals(values=list, number=cython.longlong)
    cpdef list run(self, long long first, long long stop)

    cdef bint _turn_to(self, long long page_number) except -1


cdef class Lookup:
    cdef list columns

    @cython.locals(column=Column)
    cdef get(self, long long number)

    @cython.locals(values=list, number=cython.longlong)
    cpdef list gather(self, list numbers, dict unknown)


cdef class VertexKeys(Lookup):
    @cython.locals(vertex_id=str)
    cdef get(self, long long number)


cdef class EdgeKeys(Lookup):
    cdef list prefixes

    cdef get(self, long long number)


@cython.locals(text=str)
cdef Py_ssize_t _size_of(value) except -1
