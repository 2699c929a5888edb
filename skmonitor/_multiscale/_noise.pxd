cimport cython
from libc.stdint cimport int64_t

from ._storage cimport Table
from ._sums cimport Sums


cdef enum:
    # Noise is kept for each sum, by its number. The sums of squared scores need none, and the first
    # of them lends its place to the noise of all the groups of values together.
    ALL_GROUPS = 1


cdef struct Inflation:
    double factor  # A variance, over that which independent values would give.
    double uncertainty  # The variance of the factor's logarithm.


@cython.final
cdef class Noise:
    cdef Table pairs  # For each scale and sum, a `Pairs`.
    cdef Table estimates  # For each sum, when it is next estimated, and an `Estimate` by scale.

    cdef int make_room(self, int n_sums, int n_scales) except -1
    cdef void forget(self, int index, int n_scales) noexcept
    cdef int measure(self, Sums sums, int scale) except -1
    cdef Inflation inflation(
        self, int index, double window, double length, double memory, int64_t count, bint may_store
    ) noexcept
    cdef double stored(self, int index, int scale, int64_t count) noexcept
    cdef double record(self, int index, double window, double count) noexcept
    cdef void expire(self) noexcept
    cdef dict get_state(self)
    cdef int set_state(self, state, int n_sums) except -1
    cdef double measured(self, int index, int scale) noexcept
    cdef int assume(self, int index, int scale, double factor, double n_pairs) except -1
