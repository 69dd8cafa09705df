cimport cython

cpdef seek(iterator, bytes key, bint reverse)

@cython.locals(found=list, key=bytes, value=bytes)
cpdef list entries(iterator, bytes start, bytes stop, long long limit, bint reverse, long long room)
