# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Hold the detector's state in C memory, and copy it to and from NumPy arrays."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.string cimport memcpy

import numpy as np


@cython.final
cdef class Table:
    """A matrix of floats that grows on demand, so that only the part in use takes memory."""

    def __dealloc__(self):
        PyMem_Free(self.data)

    cdef int resize(self, Py_ssize_t n_rows, Py_ssize_t n_columns) except -1:
        """Change the shape. Entries keep their row and column, and new ones are zero."""
        cdef double* data = <double*>PyMem_Calloc(n_rows * n_columns, sizeof(double))
        cdef size_t row_bytes = min(n_columns, self.n_columns) * sizeof(double)
        cdef Py_ssize_t row
        if data == NULL:
            raise MemoryError
        for row in range(min(n_rows, self.n_rows)):
            memcpy(data + row * n_columns, self.data + row * self.n_columns, row_bytes)
        PyMem_Free(self.data)
        self.data, self.n_rows, self.n_columns = data, n_rows, n_columns
        return 0

    cdef object to_array(self):
        """Return a copy of the entries."""
        raw = (<char*>self.data)[: self.n_rows * self.n_columns * sizeof(double)]
        return np.frombuffer(raw).reshape(self.n_rows, self.n_columns)

    cdef int load(self, array, Py_ssize_t n_columns) except -1:
        """Replace the entries by those of a matrix, which must have this many columns."""
        array = np.ascontiguousarray(array, np.float64)
        require(array.ndim == 2 and array.shape[1] == n_columns)
        self.resize(len(array), n_columns)
        return _copy_array(self.data, array)


cdef Table table_of(values):
    """Return a table whose one column has these values."""
    cdef Table table = Table()
    table.load(np.reshape(values, (-1, 1)), 1)
    return table


cdef object struct_to_array(const void* source, size_t n_bytes):
    """Copy a struct to an array of words. All its fields must be 8 bytes wide, to be portable."""
    return np.frombuffer((<const char*>source)[:n_bytes], np.uint64)


cdef int load_struct(void* target, size_t n_bytes, array) except -1:
    """Fill a struct from the array that `struct_to_array` made of it."""
    array = np.ascontiguousarray(array, np.uint64)
    require(array.nbytes == n_bytes)
    return _copy_array(target, array)


cdef int require(bint condition) except -1:
    """Refuse a saved state in which this condition does not hold."""
    if not condition:
        raise ValueError("The detector's saved state is damaged, or is of another version.")
    return 0


cdef int _copy_array(void* target, array) except -1:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    memcpy(target, view.buf, view.len)
    PyBuffer_Release(&view)
    return 0
