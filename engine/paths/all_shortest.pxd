from aqlite.engine.paths.k_paths cimport KPaths


cdef class AllShortest(KPaths):
    cdef end_round(self)
