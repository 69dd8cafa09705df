cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.k_shortest.deviation cimport WeightedPath
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport Neighbours


cdef class Labels(VertexSet):
    cdef Heap heap
    cdef int labels
    cdef Py_ssize_t width
    cdef int[::1] lightest, latest, slots, parents, earlier, pending
    cdef long long[::1] edges
    cdef double[::1] steps, keys, used

    cdef restart(self)

    @cython.final
    cdef void use(self, Py_ssize_t limit, double amount) noexcept

    @cython.final
    @cython.locals(label=int, fresh=Py_ssize_t, slot=int)
    cdef offer(self, int vertex, double key, int pending, int parent, long long edge, double step)

    @cython.final
    @cython.locals(label=int, slot=int)
    cdef int pop(self) noexcept

    @cython.final
    @cython.locals(other=int)
    cdef bint _is_dominated(self, int slot, int label) noexcept

    @cython.final
    @cython.locals(limit=Py_ssize_t)
    cdef bint _dominates(self, int lighter, int label) noexcept

    @cython.final
    cdef int vertex(self, int label) noexcept

    @cython.locals(route=WeightedPath)
    cdef WeightedPath route(self, int label)

    @cython.locals(entry=Py_ssize_t, vertex=int)
    cdef request_queued(self, Neighbours side, Py_ssize_t wanted)

    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept

    @cython.locals(size=Py_ssize_t)
    cdef _widen_labels(self)
