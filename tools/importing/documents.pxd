cimport cython

@cython.final
cdef class Documents:
    cdef readonly list homes
    cdef object _options, _edges, _report, _scratch, _from_home, _to_home, _key
    cdef set _known, _dropped, _names, _nulls, _doubtful, _named_homes
    cdef dict _ids, _met
    cdef list _ends, _unwanted

    @cython.locals(record=dict, ids=dict)
    cpdef list shape(self, batch)
    cdef bint _has_known_names(self, dict record) except -1
    cdef _set_key(self, line, dict record, column)
    cdef _name(self, line, column, value, code)
    cdef _end(self, line, column, value, home, dict ids)
