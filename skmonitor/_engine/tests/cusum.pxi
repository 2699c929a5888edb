# The paper's detector: G(k) = max over j < k of |Z_j - (j/k) Z_k|, scaled.
#
# Needs base/backup.pxi: Backup
# Needs sums/history.pxi: COUNT, History, SUMS, squared_distance
# Needs sums/noise.pxi: Noise
# Needs sums/sums.pxi: Sums
# Needs tests/test.pxi: ALARM, Reading, Sample, Test, WARNING

# Where the noise has this many times the covariance's dispersion, the cusum only shows.
cdef double MOST_UNFORESEEN = 1.5


# G(k) <= reach + |e_k|, where e is the distance from `anchor`, the line of the last exact value,
# and reach is the largest |e_j| so far.
cdef struct GapBound:
    double* anchor
    double reach


cdef inline double tighten(
    GapBound* bound, History history, double k, const double* sums
) noexcept nogil:
    """Find G(k), and start the bound anew from it."""
    bound.reach = history.largest_gap(k, sums)
    memcpy(bound.anchor, history.slope, history.p * sizeof(double))
    return bound.reach


@cython.final
cdef class Cusum(Test):
    """The paper's test, whose levels are on the scale of its detector.

    With a share of 0 it raises nothing, and serves only to show the detector.
    """

    name = "cusum"

    cdef readonly History history
    cdef readonly double eta, gamma, horizon_ratio
    cdef public double dispersion  # The largest that the whitening of its sums allows for.
    cdef Sums sums  # None for a simulated path.
    cdef double start
    cdef object anchors_array
    cdef GapBound bound  # For alarms. While |e_k|² < calm, they need no attention.
    cdef double calm
    cdef GapBound shown_bound  # For readings, as long as every count has had one,
    cdef double shown_count, shown_scale  # and the count and a lower bound on the scale then.

    def __init__(self, *, History history not None, eta, gamma, horizon_ratio, **common):
        super().__init__(**common)
        self.history, self.start = history, history.entries[COUNT]
        self.eta, self.gamma, self.horizon_ratio = eta, gamma, horizon_ratio
        require(self.eta >= 0 and self.gamma >= 0 and self.horizon_ratio > 1, "threshold function")
        self.anchors_array = np.zeros(2 * history.p)
        self.bound = GapBound(doubles(self.anchors_array), INFINITY)
        self.shown_bound = GapBound(self.bound.anchor + history.p, INFINITY)
        self.threshold = self.alarm_level

    def state(self):
        return dict(
            super().state(), history=self.history, eta=self.eta, gamma=self.gamma,
            horizon_ratio=self.horizon_ratio,
        )

    cdef bint attach(self, Sums sums) except -1:
        self.sums = sums
        return sums is not None and sums.history is self.history

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        backup.keep_doubles(self.bound.anchor, self.history.p)
        return backup.keep_fields(<void*>self)

    cdef int step(self, const Sample* now) except -1 nogil:
        if not self.is_testing():
            self.bound.reach, self.calm = INFINITY, 0  # The bound misses this row.
            return 0
        cdef double value = self.test(now.count, now.sums.whitened)
        if value == 0:
            return 0
        self.statistic = value
        return WARNING * (value > self.warning_level) | ALARM * (value > self.alarm_level)

    cdef bint would_alarm(self, const Sample* now) except -1:
        cdef History history = self.history
        cdef double k = now.count, gap
        if not self.is_testing():
            return False
        if history.last()[COUNT] < k - 1:  # Dormant: the previous sum is zero, and the farthest.
            gap = fabs(now.sums.whitened[0]) * (k - 1) / k
        else:
            if history.overfull():
                history = History(**history.state())
            history.make_room()
            gap = history.largest_gap(k, now.sums.whitened)
            gap *= self.part_that_counts(history, k, now.sums.whitened)
        return gap / self.scale(k) > self.alarm_level

    @property
    def muted(self):
        return not self.is_testing()

    cdef inline bint is_testing(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double most = MOST_UNFORESEEN * max(self.dispersion, 1.0)
        for i in range(self.n_noises):
            if (<Noise>self.noise_pointers[i]).long_run > most or (<Noise>self.noise_pointers[i]).varies:
                return False
        return self.share > 0

    cdef bint is_still_alarmed(self) except -1:
        if not self.is_testing():
            return False
        cdef double* entry = self.history.last()
        self.statistic = self.history.largest_gap(entry[COUNT], entry + SUMS) / self.scale(entry[COUNT])
        self.statistic *= self.part_that_counts(self.history, entry[COUNT], entry + SUMS)
        return self.statistic > self.alarm_level

    cdef double lowest_peak(self) noexcept:
        self.calm = self.idle_until = 0
        return 0

    cdef void measure(self, int64_t count, Reading* nearest) noexcept nogil:
        cdef double* entry = self.history.last()
        cdef double value = 0
        if self.history.size > 1:
            if self.is_surely_below(nearest, entry[COUNT], entry + SUMS):
                return
            self.shown_scale = self.scale(entry[COUNT])
            value = tighten(&self.shown_bound, self.history, entry[COUNT], entry + SUMS)
            value /= self.shown_scale
        cdef double ratio = value / self.alarm_level
        if not ratio <= nearest.statistic / nearest.threshold:
            nearest.statistic, nearest.threshold = value, self.alarm_level
        if self.is_testing() and ratio > nearest.ratio:
            ratio *= self.part_that_counts(self.history, entry[COUNT], entry + SUMS)
            nearest.ratio = max(nearest.ratio, ratio)

    cdef inline bint is_surely_below(
        self, const Reading* nearest, double k, const double* sums
    ) noexcept nogil:
        """Among many groups, this spares most of them the search for their exact value."""
        cdef GapBound* bound = &self.shown_bound
        cdef double gap = sqrt(squared_distance(bound.anchor, k, sums, self.history.p))
        bound.reach = max(bound.reach, gap) if k <= self.shown_count + 1 else INFINITY
        self.shown_count = k
        cdef double ratio = (bound.reach + gap) * (1 + SLACK) / (self.shown_scale * self.alarm_level)
        if self.is_testing() and not ratio < nearest.ratio:
            return False
        return ratio < nearest.statistic / nearest.threshold

    cdef int rewhiten(self, matrix, inverse, dispersion) except -1:
        self.dispersion = max(dispersion)
        self.bound.reach, self.shown_bound.reach, self.calm = INFINITY, INFINITY, 0
        self.idle_until = 0
        return 0

    cdef inline double part_that_counts(
        self, History history, double k, const double* sums
    ) noexcept nogil:
        """Of the gap that `history` has just found."""
        cdef double* entry = history.entries + history.argmax * history.stride
        if self.sums is None:
            return 1
        return self.sums.part_that_counts(entry + SUMS, sums, entry[COUNT], k)

    cdef inline double scale(self, double k) noexcept nogil:
        """What G(k) is divided by. It grows with k, so a stale value errs on the safe side."""
        cdef double value = sqrt(self.history.p * k) * pow(k / self.start, self.eta)
        if self.gamma != 0:
            value *= max(pow((k - self.start) / k, self.gamma), 1e-10)
        return value

    cdef inline double test(self, double k, const double* sums) noexcept nogil:
        """The scaled detector, or 0 if a bound shows it to be no record, warning or alarm."""
        cdef double gap
        if self.history.p == USUAL_P:
            gap = squared_distance(self.bound.anchor, k, sums, USUAL_P)
        else:
            gap = squared_distance(self.bound.anchor, k, sums, self.history.p)
        if not gap < self.calm:
            return self.look_closer(k, sums, sqrt(gap))
        if self.sums is not None and self.sums.tabulated:
            self.idle_until = <int64_t>(k + self.rows_surely_calm(sqrt(gap)))
        return 0

    cdef double rows_surely_calm(self, double gap) noexcept nogil:
        cdef double slope = sqrt(dot(self.bound.anchor, self.bound.anchor, self.history.p))
        return min((sqrt(self.calm) - gap) / (self.sums.longest_step + slope), 1e9)

    cdef double look_closer(self, double k, const double* sums, double gap) noexcept nogil:
        cdef double scale = self.scale(k), value = 0
        cdef double lowest_of_interest = min(self.peak, self.warning_level, self.alarm_level)
        cdef double safe = lowest_of_interest * scale * (1 - SLACK)
        self.bound.reach = max(self.bound.reach, gap)
        if not self.bound.reach + gap < safe:
            value = tighten(&self.bound, self.history, k, sums) / scale
            value *= self.part_that_counts(self.history, k, sums)
            self.peak = max(self.peak, value)
        self.calm = max(0.0, min(self.bound.reach, safe - self.bound.reach)) ** 2
        return value


def path_peaks(
    const double[::1] times, const double[:, ::1] path, Py_ssize_t first, double eta, double gamma
):
    """The running maximum, from step `first` on, of the scaled detector of a given path."""
    require(0 < times.shape[0] == path.shape[0], "path")
    cdef History history = History(counts=times[:1], positions=[0], sums=path[:1], limit=0)
    cdef Cusum cusum = Cusum(
        history=history, eta=eta, gamma=gamma, horizon_ratio=INFINITY, share=1,
        alarm_level=INFINITY, warning_level=INFINITY, peak=0,
    )
    history.allocate(times.shape[0])
    peaks = np.zeros(times.shape[0])
    cdef double[::1] out = peaks
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, times.shape[0]):
            if i >= first:
                cusum.test(times[i], &path[i, 0])
            history.push(times[i], i, &path[i, 0], history.p)
            out[i] = cusum.peak
    return peaks
