cimport cython

cdef int _USES, _UNREAD, _WEIGHTED, _DEAD, _MOVES_PER_PUT, _SMALL_WORDS, _MOVE_SLOTS

cdef Py_ssize_t _MAPPED_BYTES

cpdef zeros(zero, Py_ssize_t size, Py_ssize_t width)
cpdef Py_ssize_t entry_words(Py_ssize_t degree, bint weighted) noexcept
cdef long long _hash(long long key) noexcept


@cython.final
cdef class Arena:
    cdef int[::1] ints
    cdef long long[::1] longs
    cdef double[::1] doubles
    cdef object words
    cdef int[::1] index, old_index
    cdef Py_ssize_t head, tail, end, live_words, unmoved
    cdef long long slots
    cdef bint wrapped
    cdef readonly Py_ssize_t capacity, entries
    cdef public long long hits, evictions

    @cython.locals(at=Py_ssize_t)
    cdef Py_ssize_t find(self, long long table, int vertex) noexcept

    @cython.locals(state=int)
    cdef void use(self, Py_ssize_t at) noexcept

    @cython.locals(last=Py_ssize_t, sink=int, item=Py_ssize_t, at=Py_ssize_t)
    cdef int touch(self, long long table, int[::1] vertices, Py_ssize_t first, Py_ssize_t stop) noexcept

    @cython.locals(degree=Py_ssize_t, size=Py_ssize_t, at=Py_ssize_t, edges_at=Py_ssize_t, item=Py_ssize_t)
    cpdef bint put(self, long long table, int vertex, int[::1] vertices, long long[::1] edges, double[::1] weights,
                   Py_ssize_t start=*, Py_ssize_t stop=*) except -1

    @cython.locals(vertex=int, at=Py_ssize_t)
    cpdef discard(self, long long table, vertices)

    cdef Py_ssize_t _size(self, Py_ssize_t at) noexcept

    @cython.locals(moves=int)
    cdef Py_ssize_t _reserve(self, Py_ssize_t size) except -1

    @cython.locals(at=Py_ssize_t, size=Py_ssize_t, word=Py_ssize_t)
    cdef int _pass_tail(self, bint may_move) noexcept

    @cython.locals(hole=Py_ssize_t, slot=Py_ssize_t, home=Py_ssize_t)
    cdef void _remove(self, Py_ssize_t at) noexcept

    cdef Py_ssize_t _home(self, long long key) noexcept

    @cython.locals(slot=Py_ssize_t)
    cdef Py_ssize_t _slot(self, long long key) noexcept

    cdef _new_index(self, Py_ssize_t slots)

    cdef _grow_index(self)

    @cython.locals(at=Py_ssize_t, _=Py_ssize_t)
    cdef void _move_slots(self, Py_ssize_t count) noexcept

    @cython.locals(slot=Py_ssize_t, at=Py_ssize_t)
    cdef Py_ssize_t _find_in_old_index(self, long long key) noexcept

    cdef _grow_ring(self, Py_ssize_t least)

    cdef _view_words(self)
