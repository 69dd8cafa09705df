cimport cython

from aqlite.engine.paths.kernels.k_shortest.deviation cimport Branch, Route
from aqlite.engine.paths.kernels.bfs cimport BreadthFirst
from aqlite.engine.paths.kernels.k_shortest.spur_search cimport Detour
from aqlite.engine.paths.kernels.dijkstra cimport Dijkstra
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.kernels.shortest_path_tree cimport LightestTree
from aqlite.engine.paths.kernels.search cimport Search

cdef long long _NO_HOP_LIMIT, _BRANCH_BYTES, _BYTES_PER_ROUTE_EDGE


cdef class KShortest(Search):
    cdef bint weighted
    cdef double default_weight, max_weight, max_key, last_weight
    cdef long long max_hops, route_edges
    cdef Search first
    cdef Detour detour
    cdef list branches
    cdef Heap queue
    cdef int current

    @cython.locals(detour=Detour, tree=LightestTree)
    cdef bint step(self) except -1

    @cython.locals(size=Py_ssize_t)
    cpdef Py_ssize_t size(self) except -1
    cpdef bint make_room(self, Py_ssize_t spare) except -1
    cdef bint _seek_first(self, Search first) except -1
    cdef Detour _new_detour(self)

    @cython.locals(key=double, branch=Branch)
    cdef _serve_front(self, Detour detour)

    cdef _yield(self, Route route, double weight, Py_ssize_t first_spur)
    cdef _enqueue(self, Branch branch, double key)
