# Copies of some stretches of memory, so that circuits can run ahead and be put back.

cdef extern from *:
    """
    #define fields_of(object) ((char*)(object) + sizeof(PyObject))
    #define size_of_fields(object) (Py_TYPE((PyObject*)(object))->tp_basicsize - sizeof(PyObject))
    """
    void* fields_of(void* instance) noexcept nogil
    Py_ssize_t size_of_fields(void* instance) noexcept nogil


cdef struct Stretch:  # Its copy follows it.
    void* start
    Py_ssize_t size


@cython.final
cdef class Backup:
    """Room that one batch's calls of `Engine.run` share. It holds nothing from one to the next."""

    cdef char* room
    cdef Py_ssize_t used, capacity

    def __dealloc__(self):
        PyMem_RawFree(self.room)

    cdef int keep(self, void* start, Py_ssize_t size) except -1 nogil:
        cdef Stretch stretch = Stretch(start, size)
        cdef Py_ssize_t needed = self.used + sizeof(Stretch) + size
        cdef void* larger
        if needed > self.capacity:
            larger = PyMem_RawRealloc(self.room, needed + needed // 4)
            if larger == NULL:
                with gil:
                    raise MemoryError
            self.room, self.capacity = <char*>larger, needed + needed // 4
        memcpy(self.room + self.used, &stretch, sizeof(Stretch))
        memcpy(self.room + self.used + sizeof(Stretch), start, size)
        self.used = needed
        return 0

    cdef inline int keep_doubles(self, double* start, Py_ssize_t n) except -1 nogil:
        return self.keep(start, n * sizeof(double))

    cdef inline int keep_fields(self, void* instance) except -1 nogil:
        """Until it is put back, none of them may come to refer to another object."""
        return self.keep(fields_of(instance), size_of_fields(instance))

    cdef void put_back(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """What was kept between two values of `used`."""
        cdef Stretch stretch
        while first < end:
            memcpy(&stretch, self.room + first, sizeof(Stretch))
            memcpy(stretch.start, self.room + first + sizeof(Stretch), stretch.size)
            first += sizeof(Stretch) + stretch.size
