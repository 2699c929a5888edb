# Recent windows of every length against all that came before them. See docs/method.md.

cdef enum:
    SLOTS = 16  # Level l keeps a snapshot every 2^l rows, the last SLOTS of them,
    SHORTEST = 9  # and tests the windows of 9, 11, 13 and 15 such steps.
    WINDOWS = 4
    FINEST = 2  # This level also tests 5 and 7 steps, in place of a finer one.
    MAX_LEVELS = 56

# Half of alpha is spent by the time log(k/m) reaches this.
cdef double HALF_SPENT = 3.0
# Margins on a variance that dependence has raised: for the noise of its estimate, which fades,
# and for the skew of short sums, which does not. Both were set by simulation.
cdef double NOISE = 3.0
cdef double SKEW = 0.25


cdef inline int64_t fewest_steps(int level) noexcept nogil:
    return 5 if level == FINEST else SHORTEST


cdef inline double count_term(double observed, double expected) noexcept nogil:
    return observed * log(observed / expected) if observed > 0 else 0


@cython.final
cdef class Multiscale(Test):
    """Window tests. A snapshot holds p whitened sums, then the counts of p cells of p + 1."""

    name = "multiscale"

    cdef Py_ssize_t p
    cdef double horizon_ratio
    cdef int64_t start, warn_until
    cdef Py_ssize_t levels
    cdef double spent, log_gamma
    cdef object snapshots_array, origin_array, dispersion_array
    cdef double* snapshots
    cdef double* dispersion
    # Caches: the statistic below which a level's windows do not matter, and its traced ratio.
    cdef double gates[MAX_LEVELS]
    cdef double ratios[MAX_LEVELS]
    cdef int64_t traced[MAX_LEVELS]

    def __init__(
        self, *, start, origin, dispersion, horizon_ratio, snapshots=None, warn_until=0, **common
    ):
        super().__init__(**common)
        self.dispersion_array = checked(dispersion, (-1,), "dispersion")
        self.p = len(self.dispersion_array)
        self.origin_array = checked(origin, (2 * self.p,), "origin")
        if snapshots is None:
            snapshots = np.empty((0, SLOTS, 2 * self.p))
        self.snapshots_array = checked(snapshots, (-1, SLOTS, 2 * self.p), "snapshots")
        self.levels = len(self.snapshots_array)
        self.start, self.warn_until = start, warn_until
        require(self.p >= 1 and FINEST + self.levels <= MAX_LEVELS, "snapshots")
        require(1 <= self.start < MAX_COUNT, "learning length")
        self.dispersion = doubles(self.dispersion_array)
        self.snapshots = doubles(self.snapshots_array)
        self.horizon_ratio = horizon_ratio
        require(self.horizon_ratio > 1, "horizon")
        self.spent = 1 - HALF_SPENT / (HALF_SPENT + log(self.horizon_ratio))
        self.log_gamma = lgamma(0.5 * self.p)

    def state(self):
        return dict(
            super().state(), start=self.start, origin=self.origin_array.copy(),
            snapshots=self.snapshots_array.copy(), dispersion=self.dispersion_array.copy(),
            horizon_ratio=self.horizon_ratio, warn_until=self.warn_until,
        )

    cdef bint fits(self, Sums sums) except -1:
        return sums is not None and sums.p == self.p and sums.of_cells and self.start <= sums.count

    cdef int step(self, const Sample* now) except -1 nogil:
        cdef int outcome = 0
        cdef double evidence
        if self.is_due(now.count):
            if self.p == USUAL_P:
                evidence = self.test(now.count, now.sums.whitened, True, USUAL_P)
                self.push(now.count, now.sums.whitened, USUAL_P)
            else:
                evidence = self.test(now.count, now.sums.whitened, True, self.p)
                self.push(now.count, now.sums.whitened, self.p)
            outcome = ALARM * (evidence > self.alarm_level)
        return outcome | WARNING * (now.count < self.warn_until)

    cdef bint would_alarm(self, const Sample* now) except -1:
        return self.test(now.count, now.sums.whitened, False, self.p) > self.alarm_level

    cdef void measure(self, int64_t count, Reading* nearest) noexcept nogil:
        nearest.ratio = max(nearest.ratio, self.ratio(count))

    cdef int add_levels(self, int64_t n) except -1:
        levels = min(int(n).bit_length() + 1, MAX_LEVELS - FINEST)
        snapshots = np.empty((levels, SLOTS, 2 * self.p))
        snapshots[:] = self.origin_array
        snapshots[:self.levels] = self.snapshots_array
        self.snapshots = doubles(snapshots)
        self.snapshots_array, self.levels = snapshots, levels
        return 0

    cdef int rewhiten(self, matrix, dispersion) except -1:
        self.dispersion_array[:] = dispersion
        for array in self.snapshots_array, self.origin_array:
            array[..., :self.p] = array[..., :self.p] @ matrix
        for level in range(<int>MAX_LEVELS):
            self.traced[level] = 0
        return 0

    cdef inline double* snapshot(self, int level, int64_t step, Py_ssize_t p) noexcept nogil:
        return self.snapshots + ((level - FINEST) * SLOTS + (step & (SLOTS - 1))) * 2 * p

    cdef double surprise(self, double x) noexcept nogil:
        """A lower bound, tight in the tail, on minus the log of the chi-square tail at x."""
        if x <= self.p:
            return 0
        return (
            0.5 * x - (0.5 * self.p - 1) * log(0.5 * x) + self.log_gamma
            + log(1 - max(self.p - 2, 0) / x)
        )

    cdef double boundary(self, double surprise) noexcept nogil:
        """The inverse of `surprise`, by Newton's method."""
        cdef double x = self.p + 2 * surprise + 2 * sqrt(self.p * surprise), step
        cdef double excess = max(self.p - 2, 0)
        for _ in range(30):
            step = (self.surprise(x) - surprise) / (
                0.5 - (0.5 * self.p - 1) / x + excess / (x * (x - excess))
            )
            x = max(x - step, 0.5 * (x + self.p))
            if fabs(step) < 1e-7 * x:
                break
        return x

    cdef double penalty(self, int level, int64_t k) noexcept nogil:
        """Minus the log of the part of alpha that one window gets. It grows with k."""
        cdef double age = HALF_SPENT + log(<double>k / self.start)
        cdef double per_row = HALF_SPENT / (age * age * k * self.spent)
        cdef double active_levels = max(1.0, log2((k - self.start) / <double>SHORTEST))
        return max(0.0, -log(per_row * (<int64_t>1 << level) / (active_levels * WINDOWS)))

    cdef double guarded(
        self, const double* then, const double* now, double j, double k
    ) noexcept nogil:
        """The quadratic form, capped by a quasi-likelihood ratio that holds for rare cells."""
        cdef double gap, ratio, inside, total, rest_inside = k - j, rest = k, size = j * (k - j) / k
        cdef double damped = 0, independent = 0, likelihood = 0, hellinger = 0
        cdef Py_ssize_t c
        for c in range(self.p):
            gap, ratio = then[c] - j / k * now[c], self.dispersion[c]
            independent += gap * gap * ratio
            if ratio < 1:  # Negative autocorrelation lowers the variance of long sums only.
                damped += gap * gap * ratio
            else:
                damped += gap * gap / (1 + (ratio - 1) * (NOISE / sqrt(ratio * k) + SKEW / ratio))
        if not independent > 0:
            return 0
        for c in range(self.p + 1):
            inside, total = rest_inside, rest
            if c < self.p:
                inside, total = now[self.p + c] - then[self.p + c], now[self.p + c]
            likelihood += 2 * count_term(inside, total * (k - j) / k)
            likelihood += 2 * count_term(total - inside, total * j / k)
            hellinger += 4 * size * (sqrt(inside / (k - j)) - sqrt((total - inside) / j)) ** 2
            rest_inside -= inside
            rest -= total
        # For events that come in bursts, the tail follows the Hellinger distance instead.
        ratio = damped / independent
        likelihood -= (1 - pow(ratio, 5)) * max(likelihood - hellinger, 0.0)
        return min(damped / size, likelihood * ratio)

    cdef inline bint is_due(self, int64_t k) noexcept nogil:
        return not (k - self.start) & ((1 << FINEST) - 1)

    cdef inline double test(
        self, int64_t k, const double* now, bint commit, Py_ssize_t p
    ) noexcept nogil:
        """The largest evidence among the windows due at k, if one passes its gate."""
        cdef int64_t n = k - self.start, step, steps
        cdef int level = FINEST
        cdef Py_ssize_t c
        cdef double* then
        cdef double best = -INFINITY, total, gap, j, fraction, inverse
        inverse = 1.0 / k
        while level < FINEST + self.levels and not n & ((<int64_t>1 << level) - 1):
            step = n >> level
            for steps in range(fewest_steps(level), SLOTS, 2):
                if steps > step:
                    break
                j = k - (steps << level)
                then, fraction, total = self.snapshot(level, step - steps, p), j * inverse, 0
                for c in range(p):
                    gap = then[c] - fraction * now[c]
                    total += gap * gap
                if total >= self.gates[level] * fraction * (k - j):
                    best = self.look_closer(level, then, now, j, k, commit, best)
            level += 1
        return best

    cdef double look_closer(
        self, int level, const double* then, const double* now, double j, int64_t k, bint commit,
        double best,
    ) noexcept nogil:
        cdef double penalty = self.penalty(level, k), value = self.guarded(then, now, j, k)
        cdef double evidence = self.surprise(value) - penalty
        if commit:
            self.peak = max(self.peak, evidence)
            if evidence > self.warning_level:
                self.warn_until = max(self.warn_until, k + (<int64_t>1 << level))
            if evidence > max(best, self.alarm_level):
                self.statistic = value
                self.threshold = self.boundary(self.alarm_level + penalty)
            self.gates[level] = (1 - SLACK) * self.boundary(
                min(self.peak, self.warning_level, self.alarm_level) + penalty
            )
        return max(best, evidence)

    cdef inline int push(self, int64_t k, const double* now, Py_ssize_t p) except -1 nogil:
        cdef int64_t n = k - self.start
        cdef int level = FINEST
        cdef Py_ssize_t c
        cdef double* slot
        if n >> (FINEST + self.levels):
            with gil:
                self.add_levels(n)
        while level < FINEST + self.levels and not n & ((<int64_t>1 << level) - 1):
            slot = self.snapshot(level, n >> level, p)
            for c in range(2 * p):
                slot[c] = now[c]
            level += 1
        return 0

    cdef double ratio(self, int64_t k) noexcept nogil:
        """The largest statistic over its threshold, each level as of its latest test."""
        cdef int64_t step, steps, end
        cdef int level
        cdef double largest = 0, value
        for level in range(FINEST, FINEST + self.levels):
            step = (k - self.start) >> level
            if step < fewest_steps(level):
                break
            if self.traced[level] != step:
                end, value = self.start + (step << level), 0
                for steps in range(fewest_steps(level), min(<int64_t>SLOTS, step + 1), 2):
                    value = max(value, self.guarded(
                        self.snapshot(level, step - steps, self.p),
                        self.snapshot(level, step, self.p), end - (steps << level), end,
                    ))
                value /= self.boundary(self.alarm_level + self.penalty(level, end))
                self.traced[level], self.ratios[level] = step, value
            largest = max(largest, self.ratios[level])
        return largest
