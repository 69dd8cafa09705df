cimport cython

@cython.locals(taken=list, line=str, size=Py_ssize_t, max_size=Py_ssize_t, max_rows=Py_ssize_t)
cpdef list take_lines(lines)

@cython.locals(columns=list, column=list, row=list, position=Py_ssize_t)
cpdef list to_columns(rows, Py_ssize_t width)

@cython.locals(records=list, record=dict, position=Py_ssize_t)
cpdef list to_records(Py_ssize_t count, list columns)
