cimport cython

cimport aqlite.engine.paths.kernels.arrays as arrays
from aqlite.engine.paths.kernels.k_paths.distance_index cimport LinkedBall
from aqlite.engine.paths.kernels.search cimport Budget

cdef int _TARGET


@cython.final
cdef class Barriers:
    cdef int[::1] heights, changed_slots, former_heights
    cdef Py_ssize_t changes

    cdef int lift(self, int slot, int height) except -1
    cdef void undo(self, Py_ssize_t changes) noexcept


@cython.final
cdef class BarrierDFS:
    cdef LinkedBall ball
    cdef Barriers barriers
    cdef int[::1] places, slots, links, marks
    cdef list vertices, edges
    cdef long long min_length, wasted
    cdef Py_ssize_t bound, depth, proven, suspect, probe_mark, probe_at, probe_link

    cdef bint finished(self) noexcept

    @cython.locals(ball=LinkedBall, link=int, slot=int, spare=Py_ssize_t)
    cdef step(self, Budget budget, list found)

    cdef Py_ssize_t size(self) except -1
    cdef int _enter(self, int slot, long long edge) except -1

    @cython.locals(slot=int)
    cdef int _leave(self) except -1

    cdef tuple _path(self, long long last_edge)

    @cython.locals(slot=int)
    cdef _bisect(self)

    @cython.locals(barriers=Barriers, link=Py_ssize_t, slot=int, spare=int)
    cdef _probe(self)
