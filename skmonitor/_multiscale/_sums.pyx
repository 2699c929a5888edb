# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Keep the partial sums of the scores and classes, at geometrically spaced points of the past.

At each scale the values fall into blocks, and the sums at the latest few block ends are kept. So
the sum over a window of whole blocks is one subtraction, and memory grows with log(count).
"""

cimport cython
from libc.math cimport isnan
from libc.string cimport memcpy, memset

from ._cells cimport FIRST_BUCKET, LOCATION, LOW_TAIL, MAX_STATISTICS, N_SCORES, Cell
from ._storage cimport Table, load_struct, require, struct_to_array


@cython.final
cdef class Sums:
    """The partial sums of one series, since its cells were last learned."""

    def __init__(self):
        self.history = Table()

    cdef int clear(self, int n_statistics) except -1:
        """Forget all values, and sum this many statistics from now on."""
        self.n_sums = 2 * n_statistics
        memset(&self.totals, 0, sizeof(Totals))
        self.history.resize(0, self.n_sums)
        return self.history.resize(HISTORY, self.n_sums)

    cdef void add(self, const Cell* cell) noexcept:
        """Add a value that has been classified."""
        cdef Totals* totals = &self.totals
        cdef double step = cell.scores[<int>LOCATION] - totals.last_location
        cdef int k
        totals.squared_steps += 0 if isnan(step) else step * step
        totals.last_location = cell.scores[<int>LOCATION]
        for k in range(N_SCORES):
            totals.sums[2 * k] += cell.scores[k]
            totals.sums[2 * k + 1] += cell.scores[k] * cell.scores[k]
        if cell.tails:
            for k in range(LOW_TAIL, FIRST_BUCKET):
                totals.sums[2 * k] += cell.tails >> k & 1
                totals.sums[2 * k + 1] += (cell.tails & ~totals.last_tails) >> k & 1
        totals.sums[2 * cell.group] += 1
        totals.sums[2 * cell.group + 1] += cell.group != totals.last_group
        totals.last_tails, totals.last_group = cell.tails, cell.group
        totals.count += 1

    cdef int end_block(self) except -1:
        """Remember the sums at each scale whose block has just ended. Return how many did."""
        cdef int scale = 0
        while self.totals.count & block_size(scale) - 1 == 0:
            if self.history.n_rows < (scale + 1) * HISTORY:
                self.history.resize((scale + 1) * HISTORY, self.n_sums)
            memcpy(sums_before(self, scale, 0), self.totals.sums, self.n_sums * sizeof(double))
            scale += 1
        return scale

    cdef void restart(self, int scale, int n_blocks) noexcept:
        """Begin a new regime, which holds the latest blocks of a scale and the values since."""
        cdef const double* at_start = sums_before(self, scale, n_blocks)
        self.totals.start = (self.totals.count & -block_size(scale)) - n_blocks * block_size(scale)
        memcpy(self.totals.at_start, at_start, self.n_sums * sizeof(double))

    cdef void restart_now(self) noexcept:
        """Begin a new regime with the next value."""
        self.totals.start = self.totals.count
        memcpy(self.totals.at_start, self.totals.sums, sizeof(self.totals.sums))

    cdef dict get_state(self):
        """Return the state as named arrays."""
        return {
            "totals": struct_to_array(&self.totals, sizeof(Totals)),
            "history": self.history.to_array(),
        }

    cdef int set_state(self, state, int n_statistics) except -1:
        """Take the arrays that `get_state` returned."""
        cdef Totals* totals = &self.totals
        self.n_sums = 2 * n_statistics
        load_struct(totals, sizeof(Totals), state["totals"])
        self.history.load(state["history"], self.n_sums)
        require(0 <= totals.last_group < MAX_STATISTICS)
        require(self.history.n_rows <= MAX_SCALES * HISTORY)
        require(0 <= totals.start <= totals.count < block_size(self.history.n_rows // HISTORY))
        return 0
