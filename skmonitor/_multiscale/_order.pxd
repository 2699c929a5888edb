cimport cython
from libc.stdint cimport int64_t

from ._cells cimport Cells
from ._sums cimport Sums, Totals


@cython.final
cdef class Order:
    cdef Cells cells
    cdef Sums sums
    cdef Totals shuffled  # The totals at the end of a sample that may have been shuffled, or zeros.

    cdef void end_sample(self) noexcept
    cdef int64_t n_live(self) noexcept
    cdef double memory(self) noexcept
    cdef double least_inflation(self, int index, double window, double share) noexcept
    cdef bint expects_run(self, int64_t length) noexcept
    cdef double _correlation(self, bint of_location) noexcept
    cdef double _correlation_of_groups(self) noexcept
    cdef bint _is_stuck(self) noexcept
    cdef double _live_share(self, int statistic) noexcept
    cdef double _variance_of_change(self) noexcept
    cdef double _slow_share(self, bint of_location) noexcept
    cdef (double, double) _variances(self, int statistic) noexcept
