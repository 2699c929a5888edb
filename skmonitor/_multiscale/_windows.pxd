cimport cython

from ._cells cimport Cells
from ._evidence cimport Evidence
from ._noise cimport Inflation, Noise
from ._order cimport Order
from ._sums cimport Sums


cdef struct Window:
    double size  # The values in it,
    double length  # and in the regime that ends with it.
    const double* before  # The sums where it begins,
    const double* after  # and where it ends.
    double price  # Minus the log of its part of alpha.
    bint only_looks  # Whether weak evidence is wanted too, and no state may change.


@cython.final
cdef class WindowTest:
    cdef Cells cells
    cdef Sums sums
    cdef Noise noise  # None if the values are taken as independent.
    cdef Order order
    cdef double log_alpha

    cdef Evidence test(self, int scale, double budget, bint only_looks) noexcept
    cdef double _known_inflation(self, int index, int scale) noexcept
    cdef int _lender(self, int index) noexcept
    cdef void _test_sum(self, int index, const Window* window, Evidence* best) noexcept
    cdef double _surprise(
        self, int index, const Window* window, double price, double least
    ) noexcept
    cdef Inflation _inflation(self, int index, const Window* window, double rest) noexcept


cdef double spent_by(double length) noexcept
