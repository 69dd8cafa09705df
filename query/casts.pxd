cpdef bint to_bool(value) except -1
cpdef to_number(value)
