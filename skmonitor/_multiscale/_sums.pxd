cimport cython
from libc.stdint cimport int64_t

from ._cells cimport MAX_STATISTICS, Cell
from ._storage cimport Table


cdef enum:
    BLOCK = 4  # The values in a block of scale 0. Each further scale doubles that.
    MAX_SCALES = 40
    HISTORY = 8  # The block ends that are remembered at each scale. A power of two.
    # Statistic k has two sums. Sum 2k is of its score, or counts the values in its class. Sum
    # 2k + 1 is of the squared score, or counts the runs of values in the class.
    MAX_SUMS = 2 * MAX_STATISTICS


cdef struct Totals:
    int64_t count  # The values added.
    double sums[MAX_SUMS]
    int64_t start  # The count at which the current regime began,
    double at_start[MAX_SUMS]  # and the sums then.
    int64_t last_tails, last_group  # The latest value's classes, to tell where runs begin,
    double last_location  # and its location score, or NaN if the next is no neighbour of it.
    double squared_steps  # The sum of squared differences between neighbours' location scores.


@cython.final
cdef class Sums:
    cdef int n_sums
    cdef Totals totals
    cdef Table history  # A row for each scale and remembered block end.

    cdef int clear(self, int n_statistics) except -1
    cdef void add(self, const Cell* cell) noexcept
    cdef int end_block(self) except -1
    cdef void restart(self, int scale, int n_blocks) noexcept
    cdef void restart_now(self) noexcept
    cdef dict get_state(self)
    cdef int set_state(self, state, int n_statistics) except -1


cdef inline int64_t block_size(int scale) noexcept:
    return <int64_t>BLOCK << scale


cdef inline double* sums_before(Sums sums, int scale, int n_blocks) noexcept:
    """Return the sums as they were, this many blocks before the scale's latest block ended."""
    cdef int64_t block = (sums.totals.count // BLOCK >> scale) - n_blocks
    return sums.history.data + (scale * HISTORY + (block & HISTORY - 1)) * sums.n_sums
