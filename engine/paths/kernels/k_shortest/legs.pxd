cimport cython

from aqlite.engine.paths.kernels.k_shortest.deviation cimport Deviation
from aqlite.engine.paths.kernels.k_shortest.deviation cimport WeightedPath
from aqlite.engine.paths.kernels.search cimport Budget
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.storage.cache.neighbours cimport Neighbours


cdef class Legs(ShortestPathTree):
    cdef Neighbours forward, backward
    cdef int target, spur
    cdef set taken
    cdef Deviation deviation
    cdef Legs first
    cdef WeightedPath way

    @cython.locals(slot=Py_ssize_t, other=Legs)
    cdef Legs second(self)

    cdef bint has_arrived(self) noexcept

    @cython.locals(side=Neighbours, tail=int, head=int, closed=int, place=int, degree=Py_ssize_t, stop=Py_ssize_t,
                   item=Py_ssize_t, before=double, is_open=bint)
    cdef bint grow(self, Budget budget) except -1

    cdef bint is_between_vertices(self) noexcept

    @cython.locals(reduced=double)
    cdef double weight_from(self, int vertex) except -1

    @cython.locals(slot=Py_ssize_t)
    cdef WeightedPath route(self)

    cdef Py_ssize_t size(self) noexcept

    @cython.locals(distance=double, place=int)
    cdef _enter(self, int head, double weight)

    @cython.locals(fresh=Py_ssize_t, slot=int)
    cdef _reach(self, int vertex, double distance, int entered)
