cimport cython
from libc.stdint cimport int64_t

from ._evidence cimport Evidence


cdef enum:
    N_STEP_SCALES = 3  # A level is one value, or the median of four levels of the scale below.
    N_SIDES = 16  # The latest sides that are kept. A power of two.


cdef struct Side:  # The few levels that end with one.
    double level  # The last of them.
    double low, high
    double middle  # The mean of the others.
    double step  # From the side that ends just before this one begins.


cdef struct StepScale:
    int64_t count  # The levels so far,
    int64_t start  # and their count at the latest restart.
    double n_ordinary  # The steps that were taken as ordinary. The next four describe those.
    double slope  # Their mean.
    double size  # Their mean absolute deviation,
    double record  # and the largest.
    double spread  # The mean range of a side.
    double lowest, highest  # The extremes of the levels before the latest step.
    Side sides[N_SIDES]


@cython.final
cdef class StepTest:
    cdef double log_alpha
    cdef StepScale scales[N_STEP_SCALES]

    cdef void add(self, double value, double resolution, Evidence* best) noexcept
    cdef Evidence look(self, double resolution) noexcept
    cdef void restart(self, Evidence alarm, bint is_between_known_values) noexcept
    cdef void forget_slow_scales(self) noexcept
