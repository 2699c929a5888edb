cimport cython
from libc.stdint cimport int64_t

from ._evidence cimport Evidence
from ._sums cimport Sums


cdef struct Run:
    double value
    int64_t length  # How many times it has come.
    int64_t is_interrupted  # 1 if the latest value was another, which the run may yet survive.
    int64_t is_unusual  # 1 if that value was not the regime's usual one during this run.
    int64_t longest, second  # The two longest earlier runs that were unusual and not reported.
    int64_t count  # The values in this run and all earlier ones.


@cython.final
cdef class RunTest:
    cdef double log_alpha
    cdef Run run

    cdef void add(self, double value, Sums sums, Evidence* found) noexcept
    cdef void restart(self) noexcept
    cdef Evidence look(self, Sums sums) noexcept
