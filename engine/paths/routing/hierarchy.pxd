cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.routing.edge_table cimport EdgeTable

cdef long long _BYTES_PER_VERTEX, _STEPS_PER_EDGE, _LEAST_STEPS


@cython.final
cdef class Hierarchy:
    cdef readonly Py_ssize_t count, arcs
    cdef int[::1] ranks, vertices, first, first_lower, heads, lowers, lower_arcs, before, after, on_path
    cdef int[::1] pending, path
    cdef double[::1] from_start, to_target, steps
    cdef bint is_clean

    cdef int rank(self, int vertex) noexcept
    cdef int parent(self, int rank) noexcept

    @cython.locals(low=Py_ssize_t, high=Py_ssize_t, middle=Py_ssize_t)
    cdef int arc(self, int lower, int upper) noexcept

    @cython.locals(lower=int, upper=int)
    cpdef int owner(self, int vertex, int other) except -2

    @cython.locals(infinity=double, rank=Py_ssize_t)
    cdef clean(self)


@cython.final
cdef class Elimination:
    cdef EdgeTable table
    cdef readonly Hierarchy hierarchy
    cdef readonly str refusal
    cdef readonly long long count
    cdef long long max_bytes, steps, arcs, used
    cdef int phase, cursor, stamp
    cdef int[::1] pool, starts, lengths, capacities, degrees, depths, queued, marks, ranks, order, lower_counts
    cdef Heap heap

    @cython.locals(end=cython.longlong)
    cpdef bint work(self, long long budget) except -1

    @cython.locals(table=EdgeTable, side=int, item=int, other=int)
    cdef _gather(self, int vertex)

    cdef _enqueue(self, int vertex)

    @cython.locals(key=double, vertex=int)
    cdef _take_next(self)

    @cython.locals(first=Py_ssize_t, stop=Py_ssize_t, at=Py_ssize_t, other=Py_ssize_t, hub=int, neighbour=int)
    cdef _eliminate(self, int vertex)

    @cython.locals(stamp=int, first=Py_ssize_t, kept=Py_ssize_t, at=Py_ssize_t, other=int)
    cdef void _mark_neighbours(self, int vertex) noexcept

    @cython.locals(length=Py_ssize_t, capacity=Py_ssize_t, at=Py_ssize_t)
    cdef _append(self, int vertex, int other)

    @cython.locals(hierarchy=Hierarchy, rank=Py_ssize_t)
    cdef _lay_out(self)

    @cython.locals(vertex=int, at=Py_ssize_t, upper=int, lower=int)
    cdef void _link(self, Hierarchy hierarchy, int rank) noexcept
