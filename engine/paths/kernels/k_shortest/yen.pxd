cimport cython

from aqlite.engine.paths.kernels.k_shortest.deviation cimport Deviation, WeightedPath
from aqlite.engine.paths.kernels.bfs cimport BreadthFirst
from aqlite.engine.paths.kernels.k_shortest.spur_search cimport SpurSearch
from aqlite.engine.paths.kernels.k_shortest.limit cimport Limit
from aqlite.engine.paths.kernels.k_shortest.repair cimport Repair
from aqlite.engine.paths.kernels.k_shortest.stops cimport Stops
from aqlite.engine.paths.kernels.dijkstra cimport Dijkstra
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.engine.paths.kernels.search cimport Search

cdef long long _NO_HOP_LIMIT, _DEVIATION_BYTES, _BYTES_PER_BAN, _BYTES_PER_ROUTE_EDGE


cdef class KShortest(Search):
    cdef bint weighted, is_directed
    cdef double default_weight, max_weight, max_key, last_weight
    cdef long long max_hops, route_edges, ban_count
    cdef Search first
    cdef SpurSearch spur_search
    cdef object make_tree
    cdef WeightedPath last_route
    cdef list deviations, limits, stops, choices
    cdef set given
    cdef Repair repair
    cdef Heap queue
    cdef int current

    @cython.locals(spur_search=SpurSearch, tree=ShortestPathTree)
    cdef bint step(self) except -1

    @cython.locals(size=Py_ssize_t)
    cpdef Py_ssize_t size(self) except -1
    cpdef bint make_room(self, Py_ssize_t spare) except -1
    cdef bint _seek_first(self, Search first) except -1
    @cython.locals(tree=ShortestPathTree)
    cdef SpurSearch _new_spur_search(self)

    cdef ShortestPathTree _tree_to(self, int vertex)

    @cython.locals(ending=WeightedPath)
    cdef _requeue(self, SpurSearch spur_search)

    @cython.locals(deviation=Deviation)
    cdef bint _repair(self, Repair repair) except -1

    @cython.locals(key=double, deviation=Deviation)
    cdef _serve_front(self, SpurSearch spur_search)

    cdef _yield(self, WeightedPath route, double weight, Py_ssize_t first_spur, int stops, frozenset bans)
    cdef _enqueue(self, Deviation deviation, double key)
