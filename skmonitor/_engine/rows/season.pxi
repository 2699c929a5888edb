# Take a season out of a value. What is left has the value's units, or its levels.
#
# Needs base/stateful.pxi: Stateful


cdef inline double seeded_uniform(int64_t position, int64_t seed) noexcept nogil:
    """A number in [0, 1) that depends on its place alone, by the SplitMix64 mixer."""
    cdef uint64_t bits = (<uint64_t>position + (<uint64_t>seed << 44)) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return ((bits ^ (bits >> 31)) >> 11) / 9007199254740992.0


cdef class Season(Stateful):
    """A profile at evenly spaced knots round a cycle, the first of them at `origin`.

    It counts *ticks*: microseconds of local time if it is `timed`, and else rows, paused ones too.
    `pace` is the usual number of ticks a row. Seasons with different `seed`s add unrelated noise.
    """

    cdef readonly Py_ssize_t column, seed
    cdef readonly bint timed
    cdef readonly double origin, pace, period
    cdef readonly double cycles  # How many it was learned from.
    cdef readonly int64_t learned_at  # A stream position.
    cdef Py_ssize_t knots

    def __init__(self, *, column, seed, timed, period, origin, pace, cycles, learned_at):
        self.column, self.seed, self.timed, self.learned_at = column, seed, timed, learned_at
        self.period, self.origin, self.pace, self.cycles = period, origin, pace, cycles
        require(self.column >= 0 and self.cycles >= 1, "season")
        require(self.period > 0 and self.pace > 0, "period")

    def state(self):
        return dict(
            column=self.column, seed=self.seed, timed=self.timed, period=self.period,
            origin=self.origin, pace=self.pace, cycles=self.cycles, learned_at=self.learned_at,
        )

    def apply(self, const double[:] values, const double[:] ticks, int64_t first_position):
        """Some consecutive values of its column, adjusted."""
        require(ticks.shape[0] == values.shape[0], "ticks")
        cdef double[::1] adjusted = np.empty(values.shape[0])
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            adjusted[i] = self.adjusted_at(values[i], ticks[i], first_position + i)
        return np.asarray(adjusted)

    cdef inline double place(self, double tick) noexcept nogil:
        """The phase in knots: at least 0, and below their number."""
        cdef double cycles = (tick - self.origin) / self.period
        cdef double place = (cycles - floor(cycles)) * self.knots
        return place if 0 <= place < self.knots else 0

    cdef inline void adjust(self, double* row, int64_t position, int64_t skipped, double time) noexcept nogil:
        cdef double tick = time if self.timed else position + skipped
        row[self.column] = self.adjusted_at(row[self.column], tick, position)

    cdef inline double adjusted_at(self, double value, double tick, int64_t position) noexcept nogil:
        if isnan(value):
            return value
        return self.adjusted(value, self.place(tick), seeded_uniform(position, self.seed))

    cdef double adjusted(self, double value, double place, double uniform) noexcept nogil:
        return value


@cython.final
cdef class LevelSeason(Season):
    """A season in the level and the spread of a number.

    Noise of width `dither` is added, so that a signal without any does not show every slight
    error of the profile as a change.
    """

    cdef object levels, scales
    cdef double centre, dither
    cdef double* level_knots
    cdef double* scale_knots

    def __init__(self, *, levels, scales, centre, dither, **common):
        super().__init__(**common)
        self.levels = checked(levels, (-1,), "levels")
        self.knots, self.centre, self.dither = len(self.levels), centre, dither
        self.scales = checked(scales, (self.knots,), "scales")
        require(self.knots >= 1, "levels")
        self.level_knots, self.scale_knots = doubles(self.levels), doubles(self.scales)

    def state(self):
        return dict(
            super().state(), levels=self.levels, scales=self.scales, centre=self.centre,
            dither=self.dither,
        )

    cdef double adjusted(self, double value, double place, double uniform) noexcept nogil:
        cdef double residual = value - at_place(self.level_knots, self.knots, place)
        residual /= at_place(self.scale_knots, self.knots, place)
        return self.centre + residual + self.dither * (uniform - 0.5)


@cython.final
cdef class ShareSeason(Season):
    """A season in the shares of a few `values`.

    A value is spread over its slice of its phase's distribution, and read off again from the
    `overall` one. Both are cumulative, from 0 to 1. Other values pass unchanged, or with `pools`
    count as the last of `values`.
    """

    cdef object values_array, shares_array, overall_array
    cdef double* values
    cdef double* shares
    cdef double* overall
    cdef Py_ssize_t n_values
    cdef bint pools

    def __init__(self, *, values, shares, overall, pools, **common):
        super().__init__(**common)
        self.values_array = checked(values, (-1,), "values")
        self.n_values, self.pools = len(self.values_array), pools
        self.shares_array = checked(shares, (-1, self.n_values + 1), "shares")
        self.overall_array = checked(overall, (self.n_values + 1,), "overall shares")
        self.knots = len(self.shares_array)
        require(self.knots >= 1 and self.n_values >= 1, "shares")
        self.values, self.shares = doubles(self.values_array), doubles(self.shares_array)
        self.overall = doubles(self.overall_array)

    def state(self):
        return dict(
            super().state(), values=self.values_array, shares=self.shares_array,
            overall=self.overall_array, pools=self.pools,
        )

    cdef double adjusted(self, double value, double place, double uniform) noexcept nogil:
        cdef Py_ssize_t last = self.n_values - 1, before = 0, after = 0
        while before < last and self.values[before] != value:
            before += 1
        if self.values[before] != value and not self.pools:
            return value
        cdef Py_ssize_t knot = <Py_ssize_t>(place + 0.5)
        cdef double* shares = self.shares + (knot if knot < self.knots else 0) * (last + 2)
        cdef double rank = shares[before] + uniform * (shares[before + 1] - shares[before])
        for knot in range(1, last + 1):
            after += rank >= self.overall[knot]
        return value if after == before else self.values[after]
