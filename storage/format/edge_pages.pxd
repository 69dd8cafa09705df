cimport cython


@cython.locals(start=Py_ssize_t, size=Py_ssize_t, rows=dict)
cpdef dict page_rows(bytes page, Py_ssize_t width)

@cython.locals(position=Py_ssize_t, page=bytes, positions=list)
cpdef list has_sealed_pages(list heads)
