cimport cython

cdef list _RULES, _STATES, _GROUPS
cdef dict _KEYWORDS, _BRACKETS, _START, _ACCEPT


@cython.final
cdef class Rule:
    cdef object name, build
    cdef Py_ssize_t size
    cdef tuple children
    cdef bint inlined, only_renames

    @cython.locals(base=Py_ssize_t, items=list)
    cdef reduce(self, list values)


cdef dict _state(Py_ssize_t number)
@cython.locals(actions=dict, number=Py_ssize_t, rule=Rule, _=Py_ssize_t)
cdef bint _advance(list states, list values, terminal) except -1


@cython.final
cdef class Parser:
    cdef str text
    cdef list states, values
    cdef set writing
    cdef Py_ssize_t offset, depth, count, next_measurement

    cdef read(self, stop)
    @cython.locals(start=Py_ssize_t)
    cdef scan(self)
    cdef token(self, terminal, written, start, end)
    cdef bint expects(self, terminal) except -1
    cdef shift(self, token)
    cdef tree(self)


@cython.locals(parser=Parser, states=list)
cpdef _accepted(text, stop)
@cython.locals(parser=Parser)
cpdef parse(text)
