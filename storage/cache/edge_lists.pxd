cimport cython

from aqlite.storage.cache.arena cimport Arena


@cython.final
cdef class EdgeLists:
    cdef readonly list owners
    cdef readonly long long[::1] starts, edges
    cdef readonly int[::1] vertices
    cdef readonly double[::1] weights
    cdef Py_ssize_t _filled

    @cython.locals(longs=cython.longlong[::1], doubles=double[::1], absent=double, weighted=bint, at=Py_ssize_t,
                   item=Py_ssize_t, position=Py_ssize_t, size=Py_ssize_t, place=Py_ssize_t, tag=cython.longlong,
                   column=Py_ssize_t, end=Py_ssize_t, width=cython.longlong)
    cpdef decode(self, list pages, list places, list tags, list columns)

    @cython.locals(item=Py_ssize_t, kept=Py_ssize_t, owner=Py_ssize_t)
    cpdef keep(self, list admitted)

    @cython.locals(owner=Py_ssize_t, start=Py_ssize_t, stop=Py_ssize_t, whole=bint)
    cpdef bint put_in(self, Arena arena, long long table, set hidden) except -1


@cython.locals(pages=list, places=list, sources=Py_ssize_t, owner=Py_ssize_t, source=Py_ssize_t)
cpdef tuple in_owner_order(list found, Py_ssize_t owners)
