# cython: auto_pickle=False
"""Define what the compiled loop over rows needs of a detector. `_detector.pxd` explains it."""


cdef class Detector:
    """The base class of the compiled detectors."""

    cdef bint take(self, const double* values) except -1:
        raise NotImplementedError

    cdef int read(self, Trace* trace) except -1:
        raise NotImplementedError
