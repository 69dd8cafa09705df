cimport cython

from aqlite.storage.cache.neighbours cimport Neighbours


@cython.final
cdef class Budget:
    cdef long long left, edges_visited

    @cython.locals(share=Py_ssize_t)
    cdef Py_ssize_t claim(self, Py_ssize_t position, Py_ssize_t degree) noexcept


cdef class Search:
    cdef readonly Neighbours forward, backward
    cdef readonly list found, steps
    cdef readonly bint done
    cdef int start, target
    cdef Budget budget

    cpdef advance(self, long long wanted, long long budget)
    cdef bint step(self) except -1
    cpdef Py_ssize_t size(self) except -1
    cpdef bint make_room(self, Py_ssize_t spare) except -1
