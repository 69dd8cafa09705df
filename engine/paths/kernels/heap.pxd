cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays


@cython.final
cdef class Heap:
    cdef double[::1] keys
    cdef int[::1] items
    cdef Py_ssize_t count

    @cython.locals(hole=Py_ssize_t, parent=Py_ssize_t)
    cdef int push(self, double key, int item) except -1

    @cython.locals(top=int, count=Py_ssize_t, key=double, least=double, hole=Py_ssize_t, child=Py_ssize_t,
                   sibling=Py_ssize_t)
    cdef int pop(self) noexcept

    cdef Py_ssize_t size(self) noexcept
    cdef _widen(self)
