cimport cython
from libc.stdint cimport int64_t

from ._storage cimport Table


cdef enum Kind:
    NUMBER
    CATEGORY  # Its values are codes, whose order means nothing.
    ERROR  # A number of which only the location is tested.


cdef enum:
    # The statistics that are summed. First come the rank scores, which lie between 0 and 1.
    LOCATION = 0
    SPREAD = 1
    SKEW = 2
    N_SCORES = 3
    # Each of the others counts a class of values. A value may be in several of the next four.
    LOW_TAIL = 3
    HIGH_TAIL = 4
    EXTREME = 5  # Beyond nearly all of the sample.
    NOVEL = 6  # An outlier, or a category that the sample does not have.
    # Each value is in exactly one of the rest: a common value's own class, or else a hash bucket.
    FIRST_BUCKET = 7
    N_BUCKETS = 8
    FIRST_COMMON = FIRST_BUCKET + N_BUCKETS
    MAX_COMMON = 32
    MAX_STATISTICS = FIRST_COMMON + MAX_COMMON

    MAX_EDGES = 64  # Eight times eight, for the search.


cdef struct Cell:
    double scores[N_SCORES]
    int64_t tails  # A bit for each class from LOW_TAIL to NOVEL that its values are in.
    int64_t group  # Its class among the common values, or 0 if its values go to the buckets.


cdef struct Partition:
    double spread  # The interquartile range of the sample's distinct values,
    double resolution  # and the least difference between two of them.
    double edges[MAX_EDGES]  # Ascending, and padded with infinity.
    Cell cells[2 * MAX_EDGES]  # Cell 2i is the interval below edge i, and cell 2i + 1 is the edge.
    int64_t n_common
    double common[MAX_COMMON]  # The values that have a class of their own.
    double weights[MAX_STATISTICS]  # Each statistic's part of alpha. 0 if it is not tested.


@cython.final
cdef class Cells:
    cdef Kind kind
    cdef Partition partition
    cdef bytearray seen  # For categories: by hash, the sample's runs of a value, counted up to 2.

    cdef int n_statistics(self) noexcept
    cdef double denoise(self, double value) noexcept
    cdef Cell classify(self, double value, bint is_in_sample) noexcept
    cdef int64_t learn(self, Table sample) except -1
    cdef bint has_left(self, const double* values, Py_ssize_t n) noexcept
    cdef bint has_location(self) noexcept
    cdef bint is_flag(self) noexcept
    cdef bint is_special(self, int statistic) noexcept
    cdef dict get_state(self)
    cdef int set_state(self, state) except -1

    cdef int64_t _choose_common(self, const double* ascending, Py_ssize_t n) noexcept
    cdef void _choose_edges(self, const double* ascending, Py_ssize_t n) noexcept
    cdef void _describe_cells(self, const double* ascending, Py_ssize_t n) noexcept
    cdef void _share_alpha(self, const double* shares, const double* spans) noexcept
    cdef void _note_categories(self, const double* sample, Py_ssize_t n) noexcept
