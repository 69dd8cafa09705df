cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.k_shortest.deviation cimport WeightedPath
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport Neighbours


cdef class Labels(VertexSet):
    cdef Heap heap
    cdef int labels
    cdef int[::1] lightest, fewest_hops, slots, parents, hops
    cdef long long[::1] edges
    cdef double[::1] steps, keys

    cdef restart(self, int root, double key, int hops)

    @cython.locals(label=int, fresh=Py_ssize_t, slot=int)
    cdef offer(self, int vertex, double key, int hops, int parent, long long edge, double step)

    @cython.locals(label=int)
    cdef int pop(self) noexcept

    cdef int vertex(self, int label) noexcept

    @cython.locals(route=WeightedPath)
    cdef WeightedPath route(self, int label)

    @cython.locals(entry=Py_ssize_t, vertex=int)
    cdef request_queued(self, Neighbours side, Py_ssize_t wanted)

    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept

    @cython.locals(size=Py_ssize_t)
    cdef _widen_labels(self)
