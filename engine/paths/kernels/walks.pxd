cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.storage.values.json_values cimport number


@cython.final
cdef class Walks:
    cdef readonly Py_ssize_t count
    cdef int[::1] parents, vertices, depths, origins
    cdef long long[::1] anchors, edges
    cdef double[::1] totals
    cdef readonly list pruning

    @cython.locals(walk=Py_ssize_t)
    cdef int add(self, int parent, int origin, int vertex, long long edge, double total) except -1

    cdef bint has(self, int walk, long long number, bint is_vertex) noexcept

    @cython.locals(walk=Py_ssize_t, kept=Py_ssize_t)
    cdef keep(self, int[::1] places)

    cdef Py_ssize_t size(self) except -1
    cdef _widen(self, Py_ssize_t size)


@cython.final
cdef class WalkBatch:
    cdef Walks walks
    cdef list numbers

    @cython.locals(position=Py_ssize_t)
    cpdef Py_ssize_t within(self, Py_ssize_t count, Py_ssize_t steps) except -1

    @cython.locals(position=Py_ssize_t)
    cpdef list origins(self, Py_ssize_t count)

    @cython.locals(position=Py_ssize_t)
    cpdef list pruning(self, Py_ssize_t count)

    @cython.locals(position=Py_ssize_t)
    cpdef list vertex(self, Py_ssize_t count)

    @cython.locals(position=Py_ssize_t)
    cpdef list edge(self, Py_ssize_t count)

    @cython.locals(position=Py_ssize_t)
    cpdef list length(self, Py_ssize_t count)

    @cython.locals(position=Py_ssize_t)
    cpdef list total(self, Py_ssize_t count)

    cdef int _walk(self, Py_ssize_t position) except -1

    @cython.locals(walks=Walks, of_vertices=bint, of_edges=bint, values=list)
    cdef list _along(self, int walk, str column)
