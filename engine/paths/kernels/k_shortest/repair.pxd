cimport cython

from aqlite.engine.paths.kernels.k_shortest.deviation cimport Deviation
from aqlite.engine.paths.kernels.k_shortest.deviation cimport WeightedPath
from aqlite.engine.paths.kernels.k_shortest.legs cimport Legs
from aqlite.engine.paths.kernels.k_shortest.spur_search cimport SpurSearch
from aqlite.engine.paths.kernels.k_shortest.stops cimport Stops
from aqlite.engine.paths.kernels.search cimport Budget
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.storage.cache.neighbours cimport Neighbours

cdef double _ROUNDING


@cython.final
cdef class Repair:
    cdef SpurSearch search
    cdef Stops stops
    cdef Neighbours backward
    cdef WeightedPath walk
    cdef Deviation deviation
    cdef double key
    cdef int untried, stop
    cdef long long enough_work
    cdef Legs legs
    cdef bint is_following, running
    cdef list outcome

    @cython.locals(legs=Legs)
    cdef bint step(self, Budget budget) except -1

    cdef bint make_room(self, Py_ssize_t spare) except -1
    cdef Py_ssize_t size(self) noexcept

    @cython.locals(tree=ShortestPathTree, stop=int)
    cdef _try_next_stop(self)

    @cython.locals(deviation=Deviation, corridor=WeightedPath)
    cdef _arrive(self, Legs legs)

    @cython.locals(search=SpurSearch)
    cdef bint _follow(self, Budget budget) except -1

    @cython.locals(again=Py_ssize_t, position=Py_ssize_t, vertex=int, pending=int)
    cdef _split(self)
