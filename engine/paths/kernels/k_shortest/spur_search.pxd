cimport cython

from aqlite.engine.paths.kernels.k_shortest.deviation cimport Deviation, WeightedPath
from aqlite.engine.paths.kernels.k_shortest.labels cimport Labels
from aqlite.engine.paths.kernels.shortest_path_tree cimport ShortestPathTree
from aqlite.engine.paths.kernels.search cimport Budget
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.storage.cache.neighbours cimport Neighbours


@cython.final
cdef class SpurSearch:
    cdef Neighbours forward
    cdef ShortestPathTree tree, hop_tree
    cdef Labels labels
    cdef VertexSet spoiled
    cdef Deviation deviation
    cdef double max_weight, key, rival_key
    cdef long long max_hops, work, unguided_work, tree_work
    cdef Py_ssize_t expanded, position
    cdef int hop_cost, label
    cdef bint running, empty

    cdef ShortestPathTree short_tree(self)

    @cython.locals(spur=int, weight=double)
    cdef begin(self, Deviation deviation, double key, double rival_key)

    cdef bint step(self, Budget budget) except -1

    cdef bint make_room(self, Py_ssize_t spare) except -1

    @cython.locals(hop_tree_size=Py_ssize_t)
    cdef Py_ssize_t size(self) noexcept

    cdef bint _is_short(self, ShortestPathTree tree) noexcept

    @cython.locals(side=Neighbours, tail=int, head=int, hops=int, degree=Py_ssize_t, stop=Py_ssize_t, item=Py_ssize_t,
                   edge=cython.longlong, key=double, head_key=double, remaining=double, ahead=double, step=double,
                   loss=double)
    cdef bint _expand(self, Budget budget) except -1

    cdef bint _within_hops(self, int vertex, int hops) noexcept

    @cython.locals(places=VertexSet)
    cdef _request(self, int vertex)

    @cython.locals(tree=ShortestPathTree, first=int, slot=int, hops=int, ending=WeightedPath)
    cdef _try_tree(self, Budget budget)
