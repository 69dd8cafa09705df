cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.storage.cache.neighbours cimport Neighbours


cdef class VertexSet:
    cdef int[::1] vertices, cells
    cdef Py_ssize_t count, capacity, mask, unhashed

    @cython.final
    cdef int find(self, int vertex) noexcept

    @cython.final
    @cython.locals(cell=Py_ssize_t)
    cdef int add(self, int vertex) except -1

    @cython.final
    cdef bint make_room(self, Py_ssize_t spare) except -1

    @cython.final
    cdef void clear(self) noexcept

    @cython.final
    @cython.locals(slot=Py_ssize_t)
    cdef request(self, Neighbours side, Py_ssize_t first, Py_ssize_t stop)

    @cython.final
    cdef void warm(self, Neighbours side, Py_ssize_t first, Py_ssize_t stop) noexcept

    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept

    @cython.final
    cdef _new_cells(self)

    @cython.final
    @cython.locals(slot=Py_ssize_t, first=Py_ssize_t, stop=Py_ssize_t)
    cdef void _hash_slots(self, Py_ssize_t most) noexcept

    @cython.final
    @cython.locals(cell=Py_ssize_t)
    cdef inline Py_ssize_t _cell(self, long long vertex) noexcept


cdef class Forest(VertexSet):
    cdef int[::1] parents
    cdef long long[::1] edges

    @cython.locals(slot=int)
    cdef add_root(self, int vertex)

    cdef climb(self, int slot, list vertices, list edges)
    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept
