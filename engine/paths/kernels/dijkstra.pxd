cimport cython

from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.engine.paths.kernels.search cimport Search


cdef class Dijkstra(Search):
    cdef ShortestPathTree from_start, from_target, growing, resting
    cdef int meeting
    cdef double best

    cdef bint step(self) except -1
    cpdef Py_ssize_t size(self) except -1
    cpdef bint make_room(self, Py_ssize_t spare) except -1

    @cython.locals(vertex=int, slot=int)
    cdef _choose_vertex(self)

    cdef bint _should_switch(self) noexcept
    cdef bint _improves(self, double weight) noexcept

    @cython.locals(vertices=list, edges=list, weight=double, step=double)
    cdef _finish(self)

    @cython.locals(slot=int)
    cdef _climb(self, ShortestPathTree tree, list vertices, list edges)
