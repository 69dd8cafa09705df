cimport cython

from aqlite.storage.write.edge_buffer cimport EdgeBuffer
from aqlite.storage.format.keys cimport Space

cdef Py_ssize_t _INDEXED_EDGE_BYTES
cdef dict _DOCUMENT_HEAD, _EDGE_HEAD


@cython.final
cdef class DocumentWriter:
    cdef readonly object collection
    cdef readonly bint changed
    cdef public EdgeBuffer edges
    cdef public dict stored_entries
    cdef public object validator
    cdef object _writer, _pack, _last_key, _generator
    cdef long long _count, _named_edges
    cdef Space _keys
    cdef str _id_prefix
    cdef tuple _carried
    cdef bint _is_indexed, _is_graphs, _user_keys
    cdef dict _changes, _current, _numbers
    cdef list _revisions
    cdef Py_ssize_t _size, _entries

    cpdef dict get(self, str key)
    @cython.locals(document=dict, old=dict, packed=bytes)
    cpdef dict put(self, str key, dict body, str revision=*)

    cdef _write(self, bytes key, bytes value)

    cdef _check_end(self, dict body, str end)

    cdef _carry_new_attributes(self, dict edge)
