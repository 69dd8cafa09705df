cimport cython

from aqlite.engine.paths.kernels.bfs_level cimport Level
from aqlite.engine.paths.kernels.search cimport Search
from aqlite.engine.paths.kernels.vertex_set cimport Forest
from aqlite.storage.cache.arena cimport Arena
from aqlite.storage.cache.neighbours cimport Neighbours


cdef class BreadthFirst(Search):
    cdef Forest reached
    cdef Level growing, resting, from_start
    cdef Py_ssize_t next_level
    cdef double max_length

    @cython.locals(level=Level, reached=Forest, side=Neighbours, arena=Arena, degree=Py_ssize_t, stop=Py_ssize_t,
                   item=Py_ssize_t, fresh=Py_ssize_t, slot=Py_ssize_t)
    cdef bint step(self) except -1

    cpdef Py_ssize_t size(self) except -1
    cpdef bint make_room(self, Py_ssize_t spare) except -1

    @cython.locals(length=Py_ssize_t)
    cdef _choose_side(self)

    @cython.locals(vertices=list, edges=list)
    cdef _join(self, int inner, long long edge, int outer)
