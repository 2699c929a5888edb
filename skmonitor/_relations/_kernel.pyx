# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""Work out the three measures row by row, so that no result depends on the length of a batch."""

cimport cython
from libc.math cimport NAN, copysign, fabs, fmod, sqrt
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    STRIDE = 8  # The averages are brought up to date once in so many rows.
    MISSING = 63  # The last cell.

cdef double FAST = 64, SLOW = 256  # The memories of the two moving averages, in rows.
cdef double LEAST_FACTOR = 0.5, LARGEST_RESIDUAL = 4  # In a product.
cdef double DITHER = 0.01, GOLDEN_RATIO = 0.6180339887498949


def score(terms, const double[:, :] values):
    """Turn values of shape (n_series, n_rows) into single-precision scores, a line a term."""
    cdef const int64_t[::1] owners = terms.owners
    cdef const double[:, ::1] cuts = terms.cuts, table = terms.table
    cdef float[:, ::1] scores = np.empty((len(owners), values.shape[1]), np.float32)
    cdef int64_t[::1] cells = np.empty(values.shape[1], np.int64)
    cdef Py_ssize_t i, row
    for i in range(len(owners)):
        for row in range(len(cells) if i == 0 or owners[i] != owners[i - 1] else 0):
            cells[row] = _cell(values[owners[i], row], &cuts[owners[i], 0])
        for row in range(len(cells)):
            scores[i, row] = table[i, cells[row]]
    return np.asarray(scores)


@cython.final
cdef class Meter:
    """Hold the arrays of a `Measures`. Getting at them takes longer than measuring a row does."""

    cdef const int64_t[::1] lines, owners, slots, factors, numbers
    cdef const int64_t[:, ::1] partners
    cdef const double[:, ::1] cuts, table, weights, slot_cuts, slot_table
    cdef const double[::1] spreads, gains
    cdef int64_t[::1] leaders
    cdef double[:, ::1] state
    cdef double[::1] way, room

    def __init__(self, measures):
        terms = measures.terms
        self.lines, self.owners, self.slots = terms.lines, terms.owners, measures.slots
        self.factors, self.numbers = measures.factors, measures.numbers
        self.partners, self.weights = measures.partners, measures.weights
        self.cuts, self.table = terms.cuts, terms.table
        self.slot_cuts, self.slot_table = measures.cuts, measures.table
        self.spreads, self.gains = measures.spreads, measures.gains
        self.leaders, self.state, self.way = measures.leaders, measures.state, measures.way
        self.room = np.empty(len(self.gains) + len(self.owners) + len(self.numbers))


def measure(measures, history, Py_ssize_t start, Py_ssize_t end, Py_ssize_t heading_line):
    """Advance a `Measures` over the rows at these positions, and write three adjacent lines."""
    cdef Meter m = measures.meter
    cdef double[:, ::1] matrix = history.matrix
    cdef Py_ssize_t n_terms = len(m.owners), n_slots = len(m.slot_cuts), n_numbers = len(m.numbers)
    cdef Py_ssize_t n_lines = len(matrix), n_inputs = len(m.gains), products_at = n_terms + n_slots
    cdef double* inputs = &m.room[0]
    cdef double* scores = inputs  # They come first.
    cdef double* residuals = inputs + n_inputs
    cdef double* clipped = residuals + n_terms
    cdef double* sums = &m.state[0, 0]
    cdef double* means = &m.state[1, 0]
    cdef double* fast = &m.state[2, 0]
    cdef double* slow = &m.state[3, 0]
    cdef int64_t count = measures.count
    cdef Py_ssize_t column, i, j, line, cell = 0, out = n_lines + heading_line
    cdef bint is_empty
    cdef double value, size, dither
    for column in range(start - history.start, end - history.start):
        is_empty = True
        for i in range(n_terms):
            if i == 0 or m.owners[i] != m.owners[i - 1]:
                line = m.lines[m.owners[i]]
                cell = _cell(matrix[line + n_lines * (line < 0), column], &m.cuts[m.owners[i], 0])
                is_empty &= cell == MISSING
            scores[i] = m.table[i, cell]
        if is_empty:  # As in a pause.
            continue
        for i in range(n_terms, products_at):
            inputs[i] = 0
        for i in range(n_terms):
            value = scores[i]
            for j in range(m.weights.shape[1] if value else 0):
                if m.weights[i, j] == 0:
                    break
                value -= m.weights[i, j] * scores[m.partners[i, j]]
            residuals[i] = value = value / m.spreads[i]
            if m.slots[i] >= 0:
                inputs[n_terms + m.slots[i]] += value * value - scores[i] * scores[i]
        for i in range(n_slots):
            inputs[n_terms + i] = m.slot_table[i, _cell(inputs[n_terms + i], &m.slot_cuts[i, 0])]
        for j in range(n_numbers):
            clipped[j] = min(max(residuals[m.numbers[j]], -LARGEST_RESIDUAL), LARGEST_RESIDUAL)
        for i in range(m.factors.shape[0]):
            value = scores[m.factors[i]]
            for j in range(n_numbers):
                inputs[products_at + i * n_numbers + j] = value * clipped[j]

        count += 1
        dither = DITHER * fmod(count * GOLDEN_RATIO, 1)  # Ties would look like a flood of a value.
        if count > 2 * STRIDE:  # By then there are averages to follow.
            value = 0
            for i in range(n_terms):
                value += m.way[i] * (inputs[i] - means[i])
            matrix[out, column] = value + dither if value else NAN
            if (i := m.leaders[0]) >= 0:
                matrix[out + 1, column] = copysign(1, fast[i]) * (inputs[i] - means[i]) + dither
            if (i := m.leaders[1]) >= 0:
                # Only rows with a large factor count, or a rare category's would be drowned.
                size = fabs(scores[m.factors[(i - products_at) // n_numbers]])
                value = copysign(1, slow[i]) * (inputs[i] - means[i]) / size + dither
                matrix[out + 2, column] = value if size > LEAST_FACTOR else NAN
        for i in range(n_inputs):
            sums[i] += inputs[i]
        if count % STRIDE == 0:
            _average(sums, means, fast, slow, n_inputs, count // STRIDE)
            _point(&m.way[0], fast, slow, &m.gains[0], n_terms)
            m.leaders[0] = _leader(fast, &m.gains[0], n_terms, products_at)
            m.leaders[1] = _leader(slow, &m.gains[0], products_at, n_inputs)
    measures.count, measures.end = count, end


cdef inline Py_ssize_t _cell(double value, const double* cuts) noexcept:
    """Return how many of the 63 cuts are below a value. They all are for NaN."""
    cdef Py_ssize_t cell = 0, power
    for power in range(5, -1, -1):
        cell += <Py_ssize_t>(not value <= cuts[cell + (1 << power) - 1]) << power
    return cell


cdef void _average(
    double* sums, double* means, double* fast, double* slow, Py_ssize_t n, int64_t n_strides
) noexcept:
    """Move a stride's sums into the means, and into the averages of the deviations from those."""
    cdef double deviation, weight = 1.0 / n_strides, scale = sqrt(1 - weight)
    cdef Py_ssize_t i
    for i in range(n):
        deviation, sums[i] = sums[i] / STRIDE - means[i], 0
        means[i] += weight * deviation
        fast[i] += STRIDE / FAST * (scale * deviation - fast[i])
        slow[i] += STRIDE / SLOW * (scale * deviation - slow[i])


cdef void _point(
    double* way, const double* fast, const double* slow, const double* gains, Py_ssize_t n
) noexcept:
    """Point a unit vector the way that the averages have gone. Each has the same variance in it."""
    cdef double length = 0
    cdef Py_ssize_t i
    for i in range(n):
        way[i] = gains[i] * (fast[i] + sqrt(SLOW / FAST) * slow[i])
        length += way[i] * way[i]
    for i in range(n if length else 0):
        way[i] /= sqrt(length)


cdef Py_ssize_t _leader(
    const double* averages, const double* gains, Py_ssize_t first, Py_ssize_t end
) noexcept:
    """Return the input among these that has lately strayed furthest, or -1 if none has."""
    cdef double furthest = 0
    cdef Py_ssize_t i, leader = -1
    for i in range(first, end):
        if gains[i] * fabs(averages[i]) > furthest:
            furthest, leader = gains[i] * fabs(averages[i]), i
    return leader
