# Recent windows of every length against all that came before them. See docs/method.md.
#
# Needs base/backup.pxi: Backup
# Needs sums/history.pxi: squared_distance
# Needs sums/noise.pxi: ALL_CELLS, FIGURES, Noise, scale_of
# Needs sums/sums.pxi: Sums
# Needs tests/chi_square.pxi: ChiSquare, boundary, chi_square, surprise
# Needs tests/test.pxi: ALARM, Reading, Sample, Test, WARNING

cdef enum:
    SLOTS = 16  # Level l keeps a snapshot every 2^l rows, the last SLOTS of them,
    SHORTEST = 9  # and tests the windows of 9, 11, 13 and 15 such steps.
    WINDOWS = 4
    FINEST = 2  # This level also tests 5 and 7 steps, in place of a finer one.
    MAX_LEVELS = 56
    FINE_LEVELS = 5  # Their windows reach 960 rows.

# Half of alpha is spent by the time log(k/m) reaches this.
cdef double HALF_SPENT = 3.0
# The levels share alpha equally until they are this many. The fine ones then keep their parts,
# since most changes that matter are found there, and the others share what is left.
cdef double MOST_SHARERS = 7.5


cdef struct Statistic:
    ChiSquare law
    double cost  # Minus the log of its part of the test's share.
    double* direction  # A unit vector among the whitened sums.
    double dispersion  # Along that direction.


cdef struct Window:
    const double* then  # The snapshots at its two ends,
    const double* now
    double j  # and the counts there.
    double k


cdef struct LevelReading:  # A cache of one level's largest statistic over its threshold.
    int64_t step  # When it was measured.
    double ratio
    bint exact  # Otherwise it is an upper bound.
    double thresholds[FIGURES]  # Lower bounds, from when each was last needed. They only rise.


cdef struct LevelCache:
    double lowest_gate
    double gates[FIGURES]  # For each statistic, the value below which it cannot matter.
    LevelReading reading


cdef inline int64_t fewest_steps(int level) noexcept nogil:
    return 5 if level == FINEST else SHORTEST


cdef Py_ssize_t levels_for(int64_t n_rows) except -1:
    return min(int(n_rows).bit_length() + 1 - FINEST, MAX_LEVELS - FINEST)


cdef inline double count_term(double observed, double expected) noexcept nogil:
    return observed * log(observed / expected) if observed > 0 else 0


cdef inline void normalise(double* vector, Py_ssize_t p) noexcept nogil:
    cdef double squares = 0
    cdef Py_ssize_t c
    for c in range(p):
        squares += vector[c] * vector[c]
    for c in range(p):
        vector[c] /= sqrt(squares)


@cython.final
cdef class Multiscale(Test):
    """Window tests: an omnibus, and one along each of `directions`, in proportion to `weights`.

    The noise of its series gives their variance. If the points are joint, each whitened sum keeps at
    least its own `dispersion`, which no one series shows.

    A snapshot holds p whitened sums, then the counts of p cells of p + 1.
    """

    name = "multiscale"

    cdef readonly double alarm_window  # Its length in counts, while `alarmed`.
    cdef Sums sums
    cdef Py_ssize_t p, levels, capacity, n_statistics
    cdef int64_t start, warn_until
    cdef double horizon_ratio, spent
    cdef object snapshots_array, origin_array, dispersion_array, directions_array, weights_array
    cdef object bursts_array
    cdef double* bursts
    cdef double largest_dispersion
    cdef bint is_joint
    cdef int64_t revision  # Of its noises, when the readings were cached.
    cdef double* snapshots
    cdef double* dispersion
    cdef Statistic statistics[FIGURES]
    cdef object caches_array
    cdef LevelCache* caches  # For as many levels as there is room for.

    def __init__(
        self, *, start, origin, dispersion, directions, weights, horizon_ratio, bursts,
        is_joint, snapshots=None, warn_until=0, **common,
    ):
        super().__init__(**common)
        self.dispersion_array = checked(dispersion, (-1,), "dispersion")
        self.p = len(self.dispersion_array)
        self.origin_array = checked(origin, (2 * self.p,), "origin")
        self.directions_array = checked(directions, (-1, self.p), "directions")
        self.n_statistics = 1 + len(self.directions_array)
        self.weights_array = checked(weights, (self.n_statistics,), "weights")
        if snapshots is None:
            snapshots = np.empty((0, SLOTS, 2 * self.p))
        self.snapshots_array = checked(snapshots, (-1, SLOTS, 2 * self.p), "snapshots")
        self.levels = self.capacity = len(self.snapshots_array)
        self.start, self.warn_until, self.horizon_ratio = start, warn_until, horizon_ratio
        require(self.p >= 1 and FINEST + self.levels <= MAX_LEVELS, "snapshots")
        require(self.n_statistics <= FIGURES, "weights")
        require(1 <= self.start < MAX_COUNT, "learning length")
        require(self.horizon_ratio > 1, "horizon")
        self.dispersion = doubles(self.dispersion_array)
        self.snapshots = doubles(self.snapshots_array)
        self.forget_caches()
        self.spent = 1 - HALF_SPENT / (HALF_SPENT + log(self.horizon_ratio))
        self.is_joint = is_joint
        self.expect_bursts(bursts)
        self.describe_statistics()

    def state(self):
        return dict(
            super().state(), start=self.start, origin=self.origin_array.copy(),
            snapshots=self.snapshots_array[:self.levels].copy(),
            dispersion=self.dispersion_array.copy(),
            directions=self.directions_array.copy(), weights=self.weights_array,
            horizon_ratio=self.horizon_ratio, warn_until=self.warn_until,
            bursts=self.bursts_array, is_joint=self.is_joint,
        )

    def directions_and_thresholds(self, double window, double k):
        """The directions, and each statistic's threshold for a window that ends at count k."""
        cdef int level = max(<int>FINEST, <int>floor(log2(window / 8)))
        cdef double needed = self.alarm_level + self.penalty(level, k)
        return self.directions_array.copy(), [
            boundary(&self.statistics[i].law, needed + self.statistics[i].cost)
            for i in range(self.n_statistics)
        ]

    def expect_bursts(self, bursts):
        """Take each cell's count to have at least this dispersion."""
        self.bursts_array = checked(bursts, (self.p + 1,), "bursts")
        self.bursts = doubles(self.bursts_array)
        self.forget_readings()

    cdef bint attach(self, Sums sums) except -1:
        self.sums = sums
        return sums is not None and self.n_noises and sums.p == self.p and sums.of_cells and self.start <= sums.count

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        cdef int64_t n = self.sums.count - self.start
        cdef Py_ssize_t touched = 0
        if (n + n_rows) >> (FINEST + self.capacity - 1):
            with gil:
                self.allocate(levels_for(n + n_rows))
        while touched < self.levels and (n + n_rows) >> (FINEST + touched) != n >> (FINEST + touched):
            touched += 1
        backup.keep(self.caches, (FINEST + self.capacity) * sizeof(LevelCache))
        backup.keep_doubles(self.snapshots, touched * SLOTS * 2 * self.p)
        return backup.keep_fields(<void*>self)

    cdef int step(self, const Sample* now) except -1 nogil:
        cdef int outcome = 0
        cdef double evidence
        if not (now.count - self.start) & ((1 << FINEST) - 1):
            if self.p == USUAL_P:
                evidence = self.test(now.count, now.sums.whitened, True, USUAL_P)
                self.push(now.count, now.sums.whitened, USUAL_P)
            else:
                evidence = self.test(now.count, now.sums.whitened, True, self.p)
                self.push(now.count, now.sums.whitened, self.p)
            outcome = ALARM * (evidence > self.alarm_level)
        outcome |= WARNING * (now.count < self.warn_until)
        if not outcome:
            self.idle_until = self.start + ((now.count - self.start) | ((1 << FINEST) - 1)) + 1
        return outcome

    cdef bint would_alarm(self, const Sample* now) except -1:
        return self.test(now.count, now.sums.whitened, False, self.p) > self.alarm_level

    cdef bint is_still_alarmed(self) except -1:
        return self.test(self.sums.count, self.sums.now.whitened, True, self.p) > self.alarm_level

    cdef double lowest_peak(self) noexcept:
        # The gates were set for a higher one.
        memset(self.caches, 0, (FINEST + self.capacity) * sizeof(LevelCache))
        return -log(self.share)

    cdef int forget_caches(self) except -1:
        self.caches_array = np.zeros((FINEST + self.capacity, sizeof(LevelCache)), np.uint8)
        self.caches = <LevelCache*>start_of(self.caches_array)
        return 0

    cdef void forget_readings(self) noexcept nogil:
        cdef int level
        for level in range(FINEST + self.capacity):
            self.caches[level].reading.step = 0

    cdef void measure(self, int64_t count, Reading* nearest) noexcept nogil:
        """Each level counts as of its latest test."""
        cdef int64_t step
        cdef int level
        cdef LevelReading* reading
        if self.revision != self.noise_revision():
            self.revision = self.noise_revision()
            self.forget_readings()
        for level in range(FINEST, FINEST + self.levels):
            step = (count - self.start) >> level
            if step < fewest_steps(level):
                break
            reading = &self.caches[level].reading
            if reading.step != step:
                reading.step, reading.exact = step, False
                reading.ratio = self.largest_squares(level, step) / self.lowest_threshold(reading)
            if not (reading.exact or reading.ratio <= nearest.ratio):
                self.measure_level(level, reading, nearest.ratio)
            nearest.ratio = max(nearest.ratio, reading.ratio)

    cdef int rewhiten(self, matrix, inverse, dispersion) except -1:
        cdef Py_ssize_t p = self.p, i
        memcpy(self.dispersion, doubles(dispersion), p * sizeof(double))
        multiply_rows(self.snapshots, self.levels * SLOTS, 2 * p, matrix)
        multiply_rows(doubles(self.origin_array), 1, 2 * p, matrix)
        # A direction weighs the sums, so it changes in the opposite way.
        multiply_rows(doubles(self.directions_array), self.n_statistics - 1, p, inverse.T.copy())
        for i in range(1, self.n_statistics):
            normalise(self.statistics[i].direction, p)
        self.describe_statistics()
        self.forget_readings()
        return 0

    cdef int describe_statistics(self) except -1:
        cdef double* weights = doubles(self.weights_array)
        cdef double* directions = doubles(self.directions_array)
        cdef double ordinary_variance
        cdef Statistic* statistic
        cdef Py_ssize_t i, c
        self.largest_dispersion = max(self.dispersion_array.tolist())
        for i in range(self.n_statistics):
            require(weights[i] > 0, "weights")
            statistic = self.statistics + i
            statistic.law, statistic.cost = chi_square(1 if i else self.p), -log(weights[i])
            if i != ALL_CELLS:
                statistic.direction, ordinary_variance = directions + (i - 1) * self.p, 0
                for c in range(self.p):
                    ordinary_variance += statistic.direction[c] ** 2 / self.dispersion[c]
                statistic.dispersion = 1 / ordinary_variance
        return 0

    # Snapshots.

    cdef inline double* snapshot(self, int level, int64_t step, Py_ssize_t p) noexcept nogil:
        return self.snapshots + ((level - FINEST) * SLOTS + (step & (SLOTS - 1))) * 2 * p

    cdef inline int push(self, int64_t k, const double* now, Py_ssize_t p) except -1 nogil:
        cdef int64_t n = k - self.start
        cdef int level = FINEST
        if n >> (FINEST + self.levels):
            with gil:
                self.add_levels(n)
        while level < FINEST + self.levels and not n & ((<int64_t>1 << level) - 1):
            memcpy(self.snapshot(level, n >> level, p), now, 2 * p * sizeof(double))
            level += 1
        return 0

    cdef int add_levels(self, int64_t n) except -1:
        cdef Py_ssize_t levels = levels_for(n)
        if levels > self.capacity:
            self.allocate(levels)
        self.snapshots_array[self.levels:levels] = self.origin_array
        self.levels = levels
        return 0

    cdef int allocate(self, Py_ssize_t capacity) except -1:
        snapshots = np.empty((capacity, SLOTS, 2 * self.p))
        snapshots[:self.levels] = self.snapshots_array[:self.levels]
        self.snapshots = doubles(snapshots)
        self.snapshots_array, self.capacity = snapshots, capacity
        self.forget_caches()
        return 0

    # Testing.

    cdef inline double test(
        self, int64_t k, const double* now, bint commit, Py_ssize_t p
    ) noexcept nogil:
        """The largest evidence among the windows due at k, if one passes its gate."""
        cdef int64_t n = k - self.start, step, steps
        cdef int level = FINEST
        cdef Py_ssize_t i
        cdef Window window = Window(NULL, now, 0, k)
        cdef double best = -INFINITY, inverse = 1.0 / k, fraction, size, squares, most
        while level < FINEST + self.levels and not n & ((<int64_t>1 << level) - 1):
            step, most = n >> level, self.most_of_squares(level)
            for steps in range(fewest_steps(level), SLOTS, 2):
                if steps > step:
                    break
                window.then, window.j = self.snapshot(level, step - steps, p), k - (steps << level)
                fraction = window.j * inverse
                size = fraction * (k - window.j)
                squares = most * squared_distance(now, fraction, window.then, p)
                # No statistic exceeds the plain sum of squares, so most windows end here.
                if squares < self.caches[level].lowest_gate * size:
                    continue
                for i in range(self.n_statistics):
                    if squares >= self.caches[level].gates[i] * size:
                        best = self.look_closer(i, level, &window, commit, best)
            level += 1
        return best

    cdef double look_closer(
        self, Py_ssize_t i, int level, const Window* window, bint commit, double best
    ) noexcept nogil:
        cdef Statistic* statistic = self.statistics + i
        cdef double* gate = self.caches[level].gates + i
        cdef double value = self.value(i, window, gate[0])
        if value < gate[0]:
            return best
        cdef double penalty = self.penalty(level, window.k) + statistic.cost
        cdef double evidence = surprise(&statistic.law, value) - penalty, lowest_of_interest
        if commit:
            self.peak = max(self.peak, evidence)
            if evidence > self.warning_level:
                self.warn_until = max(self.warn_until, <int64_t>window.k + (<int64_t>1 << level))
            if evidence > max(best, self.alarm_level):
                self.statistic, self.alarm_window = value, window.k - window.j
                self.threshold = boundary(&statistic.law, self.alarm_level + penalty)
            lowest_of_interest = min(self.peak, self.warning_level, self.alarm_level)
            gate[0] = boundary(&statistic.law, lowest_of_interest + penalty)
            gate[0] *= 1 - 1e-5  # More than the error of `boundary`.
            self.note_lowest_gate(level)
        return max(best, evidence)

    cdef void note_lowest_gate(self, int level) noexcept nogil:
        cdef Py_ssize_t i
        cdef LevelCache* cache = self.caches + level
        cache.lowest_gate = INFINITY
        for i in range(self.n_statistics):
            cache.lowest_gate = min(cache.lowest_gate, cache.gates[i])

    cdef double largest_squares(self, int level, int64_t step) noexcept nogil:
        """A bound on every statistic of the windows that end at this step."""
        cdef double k = self.start + (step << level), largest = 0, j, squares
        cdef double* now = self.snapshot(level, step, self.p)
        cdef int64_t steps
        for steps in range(fewest_steps(level), min(<int64_t>SLOTS, step + 1), 2):
            j = k - (steps << level)
            squares = squared_distance(now, j / k, self.snapshot(level, step - steps, self.p), self.p)
            largest = max(largest, squares * k / (j * (k - j)))
        return largest * self.most_of_squares(level) * (1 + SLACK)

    cdef inline double most_of_squares(self, int level) noexcept nogil:
        """No statistic of this level's windows exceeds this multiple of the whitened squares."""
        cdef double shortest = min(fewest_steps(level) << level, self.start)
        cdef double most = self.largest_dispersion / (<Noise>self.noise_pointers[0]).lowest_from[scale_of(shortest)]
        return min(most, 1.0) if self.is_joint else most

    cdef inline double lowest_threshold(self, const LevelReading* reading) noexcept nogil:
        cdef double lowest = INFINITY
        cdef Py_ssize_t i
        for i in range(self.n_statistics):
            lowest = min(lowest, reading.thresholds[i])
        return lowest

    cdef void measure_level(self, int level, LevelReading* reading, double rival) noexcept nogil:
        """Exactly, if it passes the `rival` ratio."""
        cdef int64_t step = reading.step, steps
        cdef double k = self.start + (step << level), largest = 0, value, wanted, needed, threshold
        cdef Window window = Window(NULL, self.snapshot(level, step, self.p), 0, k)
        cdef Py_ssize_t i
        for i in range(self.n_statistics):
            threshold = reading.thresholds[i]
            wanted, value = max(largest, rival) * threshold, 0
            for steps in range(fewest_steps(level), min(<int64_t>SLOTS, step + 1), 2):
                window.then = self.snapshot(level, step - steps, self.p)
                window.j = k - (steps << level)
                value = max(value, self.value(i, &window, max(value, wanted)))
            if value >= wanted:
                needed = self.alarm_level + self.penalty(level, k) + self.statistics[i].cost
                threshold = max(boundary(&self.statistics[i].law, needed), 1e-3)
                reading.thresholds[i] = threshold * (1 - 1e-5)
            largest = max(largest, value / threshold)
        reading.ratio, reading.exact = largest, largest > rival

    cdef double penalty(self, int level, double k) noexcept nogil:
        """Minus the log of the part of alpha that one window gets. It grows with k."""
        cdef double age = HALF_SPENT + log(k / self.start)
        cdef double per_row = HALF_SPENT / (age * age * k * self.spent)
        # The finest level has half as many windows again as the others.
        cdef double doublings = log2(max(1.0, (k - self.start) / (SHORTEST << FINEST)))
        cdef double levels = 1.5 + floor(doublings), level_part = 1 / min(levels, MOST_SHARERS)
        if level >= FINEST + FINE_LEVELS and levels > MOST_SHARERS:
            level_part = (1 - (FINE_LEVELS + 0.5) * level_part) / (levels - FINE_LEVELS - 0.5)
        return max(0.0, -log(per_row * (<int64_t>1 << level) * level_part / WINDOWS))

    cdef double value(self, Py_ssize_t i, const Window* window, double wanted) noexcept nogil:
        """A statistic's quadratic form, capped by a quasi-likelihood ratio that holds for rare
        cells. Below `wanted`, the cap is not worth working out."""
        cdef Statistic* statistic = self.statistics + i
        cdef double fraction = window.j / window.k, gap, squared, damped = 0, independent = 0
        cdef double dispersion = self.dispersion_of(i, window)
        cdef Py_ssize_t c
        if i == ALL_CELLS:
            for c in range(self.p):
                gap = window.then[c] - fraction * window.now[c]
                squared = gap * gap * self.dispersion[c]
                independent += squared
                damped += squared / max(dispersion, self.dispersion[c] if self.is_joint else 1)
        else:
            gap = 0
            for c in range(self.p):
                gap += statistic.direction[c] * (window.then[c] - fraction * window.now[c])
            independent = gap * gap * statistic.dispersion
            damped = independent / dispersion
        if not independent > 0:
            return 0
        cdef double quadratic_form = damped / (fraction * (window.k - window.j))
        if quadratic_form <= wanted:
            return quadratic_form
        cdef double part = self.sums.part_that_counts(window.then, window.now, window.j, window.k) ** 2
        return part * min(quadratic_form, self.quasi_likelihood(window, independent / damped))

    cdef inline double dispersion_of(self, int figure, const Window* window) noexcept nogil:
        """That of the noisiest series that it reads."""
        cdef double largest = 1, length = window.k - window.j
        cdef Py_ssize_t i
        for i in range(self.n_noises):
            largest = max(
                largest, (<Noise>self.noise_pointers[i]).dispersion_between(figure, window.j, length)
            )
        return largest

    cdef inline int64_t noise_revision(self) noexcept nogil:
        cdef int64_t total = 0
        cdef Py_ssize_t i
        for i in range(self.n_noises):
            total += (<Noise>self.noise_pointers[i]).revision
        return total

    cdef double quasi_likelihood(self, const Window* window, double dispersion) noexcept nogil:
        """Twice the log likelihood ratio of the cell counts, over their dispersion."""
        cdef double j = window.j, k = window.k, size = j * (k - j) / k
        cdef double inside, total, rest_inside = k - j, rest = k, likelihood = 0, hellinger = 0
        cdef double gain, largest_gain = 0, of_bursts = 1  # Of the cell that has moved most.
        cdef Py_ssize_t c, cell, base_cell = self.sums.base_cell
        for c in range(self.p + 1):
            cell, inside, total = base_cell, rest_inside, rest
            if c < self.p:
                cell, total = c + (c >= base_cell), window.now[self.p + c]
                inside = total - window.then[self.p + c]
            likelihood += 2 * count_term(inside, total * (k - j) / k)
            likelihood += 2 * count_term(total - inside, total * j / k)
            gain = sqrt(inside / (k - j)) - sqrt((total - inside) / j)
            hellinger += 4 * size * gain**2
            if fabs(gain) > largest_gain:
                largest_gain, of_bursts = fabs(gain), self.bursts[cell]
            rest_inside -= inside
            rest -= total
        dispersion = max(dispersion, of_bursts)
        # For events that come in bursts, the tail follows the Hellinger distance instead.
        return min(likelihood, hellinger + (likelihood - hellinger) / dispersion**2) / dispersion
