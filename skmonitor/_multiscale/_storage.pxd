cimport cython


@cython.final
cdef class Table:
    cdef double* data  # Row by row.
    cdef Py_ssize_t n_rows, n_columns

    cdef int resize(self, Py_ssize_t n_rows, Py_ssize_t n_columns) except -1
    cdef object to_array(self)
    cdef int load(self, array, Py_ssize_t n_columns) except -1


cdef Table table_of(values)
cdef object struct_to_array(const void* source, size_t n_bytes)
cdef int load_struct(void* target, size_t n_bytes, array) except -1
cdef int require(bint condition) except -1
