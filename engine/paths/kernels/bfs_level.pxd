cimport cython

from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport Neighbours

cdef Py_ssize_t _SAMPLES, _WARM_BATCH, _UNKNOWN_DEGREE


@cython.final
cdef class Level:
    cdef Neighbours side
    cdef VertexSet reached
    cdef Py_ssize_t first, stop, depth, slot, position
    cdef Py_ssize_t estimate

    cdef void descend(self, Py_ssize_t first, Py_ssize_t stop) noexcept

    @cython.locals(degree=Py_ssize_t)
    cdef Py_ssize_t open(self) except -2

    cdef void move(self, Py_ssize_t position, Py_ssize_t degree) noexcept

    @cython.locals(width=Py_ssize_t, samples=Py_ssize_t, sample=Py_ssize_t, degree=Py_ssize_t, total=Py_ssize_t)
    cdef Py_ssize_t cost(self) except -1
