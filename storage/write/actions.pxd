cimport cython

from aqlite.storage.write.document_writer cimport DocumentWriter

@cython.locals(now=double)
cpdef apply_requests(DocumentWriter documents, str action, requests, options, list outcomes, double deadline)

@cython.locals(keys=list, body=dict)
cpdef list named_keys(requests)

@cython.locals(latest=dict, result=dict)
cpdef write_result(outcome, bint return_old=*, bint return_new=*)

cdef tuple _insert(DocumentWriter documents, body, options)
cdef tuple _remove(DocumentWriter documents, selector, options)
cdef tuple _overwrite(DocumentWriter documents, dict old, dict body, options, bint merge)
cdef dict _existing(DocumentWriter documents, selector, options)
cdef _check_document(value)
