cimport cython

from aqlite.storage.arena cimport Arena


@cython.locals(start=Py_ssize_t, size=Py_ssize_t, rows=dict)
cpdef dict page_rows(bytes page, Py_ssize_t width)

@cython.locals(position=Py_ssize_t, page=bytes, positions=list)
cpdef list has_sealed_pages(list heads)


@cython.final
cdef class Lists:
    cdef readonly list owners
    cdef readonly long long[::1] starts, edges
    cdef readonly int[::1] vertices
    cdef readonly double[::1] weights

    @cython.locals(item=Py_ssize_t, kept=Py_ssize_t, owner=Py_ssize_t)
    cpdef keep(self, list admitted)

    @cython.locals(owner=Py_ssize_t, start=Py_ssize_t, stop=Py_ssize_t, whole=bint)
    cpdef bint put_in(self, Arena arena, long long table, set hidden) except -1


@cython.locals(pages=list, owner=Py_ssize_t, source=Py_ssize_t, tag=cython.longlong,
               longs=cython.longlong[::1], doubles=double[::1],
               lists=Lists, absent=double, at=Py_ssize_t, end=Py_ssize_t, item=Py_ssize_t, column=Py_ssize_t,
               width=Py_ssize_t, page=bytes)
cpdef Lists decode(list owners, list sources, list tags, list columns)
