cimport cython

from aqlite.engine.paths.kernels.k_paths.distance_index cimport DistanceIndex
from aqlite.engine.paths.kernels.k_paths.bc_dfs cimport BarrierDFS
from aqlite.engine.paths.kernels.search cimport Search


cdef class KPaths(Search):
    cdef DistanceIndex distances
    cdef BarrierDFS walk
    cdef long long min_length, max_length, rise, window
    cdef bint shortest_first

    @cython.locals(before=Py_ssize_t)
    cdef bint step(self) except -1

    @cython.locals(bound=cython.longlong, lowest=cython.longlong, highest=cython.longlong)
    cdef end_round(self)

    cpdef Py_ssize_t size(self) except -1
    cpdef bint make_room(self, Py_ssize_t spare) except -1


cdef class AllShortest(KPaths):
    cdef end_round(self)
