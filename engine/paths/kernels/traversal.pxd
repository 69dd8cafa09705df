cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.element_test cimport verdict_of_all
from aqlite.engine.paths.kernels.heap cimport Heap
from aqlite.engine.paths.kernels.search cimport Search
from aqlite.engine.paths.kernels.vertex_set cimport VertexSet
from aqlite.engine.paths.kernels.walks cimport Walks
from aqlite.query.casts cimport to_bool
from aqlite.storage.cache.arena cimport Arena
from aqlite.storage.cache.neighbours cimport Neighbours

cdef Py_ssize_t _SHALLOW, _MIN_GARBAGE, _TOUCHED


cdef class Seen(VertexSet):
    cdef double[::1] totals
    cdef int[::1] finals

    @cython.final
    cdef inline bint is_final(self, int vertex) noexcept

    @cython.final
    cdef int make_final(self, int vertex) except -1

    @cython.locals(slot=Py_ssize_t)
    cdef forget(self)

    cdef widen(self, Py_ssize_t capacity)
    cdef Py_ssize_t size(self) noexcept


cdef class Traversal(Search):
    cdef bint is_bfs, is_dfs, is_global, by_vertex, is_unique, weighted, prunes, counts, screens
    cdef double default_weight
    cdef readonly Walks walks
    cdef Seen seen
    cdef Heap heap
    cdef int[::1] stack, touched
    cdef long long[::1] tallies
    cdef list starts, tests
    cdef long long min_depth, max_depth
    cdef public Py_ssize_t wanted
    cdef readonly Py_ssize_t expanded
    cdef Py_ssize_t head, height, position, kept, requested, taken
    cdef int origin, current

    @cython.locals(walks=Walks, walk=int, vertex=int)
    cdef bint step(self) except -1

    @cython.locals(walks=Walks, numbers=list, upcoming=list, entry=Py_ssize_t, walk=int)
    cpdef list upcoming(self, Py_ssize_t limit)

    @cython.locals(walks=Walks, places=int[::1], entry=Py_ssize_t, walk=Py_ssize_t, queued=Py_ssize_t)
    cpdef collect_garbage(self)

    cpdef bint make_room(self, Py_ssize_t spare) except -1
    cpdef Py_ssize_t size(self) except -1

    @cython.locals(start=int, verdict=int)
    cdef bint _begin(self) except -1

    @cython.locals(walks=Walks, side=Neighbours, arena=Arena, walk=int, degree=Py_ssize_t, depth=Py_ssize_t,
                   first=Py_ssize_t, stop=Py_ssize_t, item=Py_ssize_t, verdict=int, vertex=int, edge=cython.longlong,
                   total=double, child=Py_ssize_t)
    cdef bint _extend(self) except -1

    @cython.locals(stored=double)
    @cython.final
    cdef inline double _weight(self, Py_ssize_t item) except -1

    @cython.locals(slot=int, number=cython.longlong)
    @cython.final
    cdef inline bint _repeats(self, int walk, int vertex, long long edge, double total) noexcept

    @cython.final
    cdef int _schedule(self, int walk) except -1

    @cython.locals(slot=int)
    cdef int _enter(self, int parent, Py_ssize_t depth, int vertex, long long edge, double total) except -1

    cdef bint _is_useless(self, int walk, int vertex) except -1
    cdef int _emit(self, int walk) except -1
    @cython.final
    cdef int _push(self, int walk, Py_ssize_t position) except -1
    @cython.final
    cdef bint _is_pruned(self, int walk) except -1

    @cython.locals(arena=Arena, count=Py_ssize_t, entry=Py_ssize_t)
    cdef int _touch_lists(self) except -1

    cdef _request_lists(self)

    @cython.locals(side=Neighbours, item=Py_ssize_t, vertex=int, edge=cython.longlong)
    cdef _request_verdicts(self, Py_ssize_t depth, Py_ssize_t first, Py_ssize_t degree)


cdef int _hashed(long long number) noexcept
