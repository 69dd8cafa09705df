cimport cython

cdef list _LENGTHS


@cython.final
cdef class Space:
    cdef readonly bytes prefix, summary, documents, edge_keys, outgoing, incoming, index_entries

    cpdef bytes document(self, str key)
