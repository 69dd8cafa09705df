from aqlite.storage.values.json_values cimport copy_in

cdef _copy(request)
