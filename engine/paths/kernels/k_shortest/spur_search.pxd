cimport cython

from aqlite.engine.paths.kernels.k_shortest.deviation cimport Deviation, WeightedPath
from aqlite.engine.paths.kernels.k_shortest.labels cimport Labels
from aqlite.engine.paths.kernels.k_shortest.limit cimport Limit
from aqlite.engine.paths.kernels.k_shortest.stops cimport Stops
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.engine.paths.kernels.search cimport Budget
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport Neighbours


cdef double _ROUNDING, _INFINITY


@cython.final
cdef class SpurSearch:
    cdef Neighbours forward
    cdef ShortestPathTree tree
    cdef list trees, limits
    cdef Stops stops
    cdef Labels labels
    cdef VertexSet spoiled
    cdef Deviation deviation
    cdef WeightedPath corridor
    cdef double max_weight, key, rival_key, bound, floor, rounding, most_climb
    cdef long long work, unguided_work, tree_work
    cdef Py_ssize_t expanded, position
    cdef int label
    cdef bint running, empty, may_grow

    @cython.locals(tree=ShortestPathTree)
    cdef ShortestPathTree short_tree(self)

    @cython.locals(spur=int, weight=double, pending=int, tree=ShortestPathTree)
    cdef begin(self, Deviation deviation, double key, double rival_key, WeightedPath corridor)

    cdef bint step(self, Budget budget) except -1

    @cython.locals(tree=ShortestPathTree)
    cdef bint make_room(self, Py_ssize_t spare) except -1

    @cython.locals(size=Py_ssize_t, tree=ShortestPathTree, limit=Limit)
    cdef Py_ssize_t size(self) except -1

    @cython.locals(limit=Limit)
    cdef _add_limits(self)

    @cython.locals(limit=Limit, place=Py_ssize_t)
    cdef _use_prefix(self, WeightedPath route, Py_ssize_t position)

    cdef double _lower_bound(self, int vertex, int pending) except? -2

    @cython.locals(side=Neighbours, tail=int, head=int, pending=int, left=int, degree=Py_ssize_t, stop=Py_ssize_t,
                   item=Py_ssize_t, edge=cython.longlong, key=double, head_key=double, remaining=double, ahead=double,
                   step=double, loss=double, so_far=double, limit=Limit)
    cdef bint _expand(self, Budget budget) except -1

    @cython.locals(place=Py_ssize_t, limit=Limit, used=double)
    cdef bint _within_limits(self, int head, long long edge) except -1

    @cython.locals(places=VertexSet)
    cdef bint _request(self, Neighbours side, int vertex) except -1

    @cython.locals(tree=ShortestPathTree, first=int, slot=int, hops=double, ending=WeightedPath)
    cdef _try_tree(self, Budget budget)
