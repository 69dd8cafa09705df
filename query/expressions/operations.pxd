cimport cython

from aqlite.query.casts cimport to_bool, to_number
from aqlite.storage.values.json_values cimport number
from aqlite.storage.values.order cimport compare, equal, identity

cdef Py_ssize_t _LONGEST_SCANNED


cdef class Operation:
    cdef tuple operands
    cdef readonly bint is_quick

    cpdef evaluate(self, row)

    @cython.final
    @cython.locals(operation=Operation)
    cdef inline operand(self, Py_ssize_t position, row)

    @cython.locals(first=Py_ssize_t, done=Py_ssize_t, position=Py_ssize_t)
    cpdef evaluate_many(self, list rows, list values, turn_ends)


cdef class Closure(Operation):
    cdef object function

    cpdef evaluate(self, row)


cdef class Constant(Operation):
    cdef object value

    cpdef evaluate(self, row)


cdef class Slot(Operation):
    cdef Py_ssize_t slot

    @cython.locals(slots=list)
    cpdef evaluate(self, row)


cdef class Bind(Operation):
    cdef str name

    cpdef evaluate(self, row)


cdef class Attribute(Operation):
    cdef str name

    @cython.locals(attributes=dict)
    cpdef evaluate(self, row)


cdef class Array(Operation):
    @cython.locals(position=Py_ssize_t)
    cpdef evaluate(self, row)


cdef class Object(Operation):
    cdef tuple names

    @cython.locals(position=Py_ssize_t)
    cpdef evaluate(self, row)


cdef class Not(Operation):
    cpdef evaluate(self, row)


cdef class Logical(Operation):
    cdef bint truth

    @cython.locals(position=Py_ssize_t)
    cpdef evaluate(self, row)


cdef class Ternary(Operation):
    cpdef evaluate(self, row)


cdef class Arithmetic(Operation):
    cdef str symbols

    @cython.locals(position=Py_ssize_t, symbol=Py_UCS4)
    cpdef evaluate(self, row)


cdef class Comparison(Operation):
    cdef int outcomes
    cdef bint is_negated

    @cython.locals(slots=list)
    cpdef evaluate(self, row)
    cpdef bint holds(self, left, right, context) except -1
    cdef bint _contains(self, list array, value, context) except -1
