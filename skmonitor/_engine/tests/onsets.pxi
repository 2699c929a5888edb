# Rare values, counted by the bursts that they come in. See docs/method.md.
#
# Needs tests/multiscale.pxi: HALF_SPENT
# Needs tests/test.pxi: ALARM, Reading, Sample, Test, WARNING

cdef enum:
    KEPT_ONSETS = 64
    ONSET_WINDOWS = 9
    SHORTEST_INCIDENT = 8  # A burst of fewer rare values is a spike.

cdef int[9] ONSETS_IN_WINDOW = [4, 6, 8, 11, 16, 22, 32, 45, 64]
# The length of a burst is taken to be geometric. Before any is seen, its law is known as well as
# from this many bursts. It is never known better than from the second number, since real bursts
# have heavier tails.
cdef double PRIOR_BURSTS = 4
cdef double MOST_BURSTS = 12
# A normal tail of a few rows in a thousand grows at this rate, in logs, as the level moves.
cdef double TAIL_DEPTH = 3


cdef struct Bursts:
    double rows  # The values so far.
    double calm_rows  # Those at which a burst could have begun.
    double last_rare  # The row of the latest rare value.
    double onsets
    double learned_onsets  # Those in the learning sample.
    double rare_rows  # In all the bursts.
    double size  # The rare values in the latest burst.
    double evidence  # At the latest rare value,
    double began  # and the row where what it is evidence of began.
    double onset_rows[KEPT_ONSETS]  # Rings of `rows` and `calm_rows` at the latest onsets.
    double onset_calm_rows[KEPT_ONSETS]


cdef inline double log_beta(double a, double b) noexcept nogil:
    return lgamma(a) + lgamma(b) - lgamma(a + b)


cdef double binomial_surprise(double successes, double trials, double chance) noexcept nogil:
    """A lower bound on minus the log of the chance of at least so many successes."""
    cdef double failures = trials - successes
    cdef double decay = failures / (successes + 1) * chance / (1 - chance)
    if not (chance < 1 and decay < 1):
        return 0
    cdef double log_choices = -log(trials + 1) - log_beta(successes + 1, failures + 1)
    return -log_choices - successes * log(chance) - failures * log1p(-chance) + log1p(-decay)


@cython.final
cdef class Onsets(Test):
    """Whether bursts of rare values begin too often, or one goes on too long.

    A value is rare if it is beyond `cut`: above it if `side` is 1, and below it if -1. A burst
    ends after `gap` ordinary values. `prior_extra` is the number of rare values, beyond their
    first, that PRIOR_BURSTS bursts are expected to hold. `bursts` is the struct of that name.
    """

    name = "onsets"

    cdef readonly double cut, side, gap, prior_extra
    cdef Bursts kept

    def __init__(self, *, cut, side, gap, prior_extra, bursts=None, **common):
        super().__init__(**common)
        self.cut, self.side, self.gap, self.prior_extra = cut, side, gap, prior_extra
        self.kept.last_rare = -INFINITY
        if bursts is not None:
            bursts = checked(bursts, (sizeof(Bursts) // 8,), "bursts")
            memcpy(&self.kept, doubles(bursts), sizeof(Bursts))
        require(0 <= self.kept.learned_onsets <= self.kept.onsets < MAX_COUNT, "onsets")
        self.threshold = self.alarm_level

    def state(self):
        self.catch_up()
        return dict(
            super().state(), cut=self.cut, side=self.side, gap=self.gap,
            prior_extra=self.prior_extra,
            bursts=np.array(<double[:sizeof(Bursts) // 8]><double*>&self.kept),
        )

    def learn(self, const double[:] values):
        """Take rows as normal, without testing them."""
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            self.add(&self.kept, values[i])
        self.kept.learned_onsets = self.kept.onsets
        self.kept.last_rare = -INFINITY  # A burst in the sample is normal, however long.

    @property
    def usual_surge(self):
        """How many times its usual rate a rare value may ordinarily have."""
        return self.surge()

    def changed_values(self, values):
        self.catch_up()
        return int(self.kept.rows - self.kept.began) + 1

    cdef int step(self, const Sample* now) except -1 nogil:
        self.catch_up()
        self.quiet_low, self.quiet_high = INFINITY, -INFINITY
        if self.add(&self.kept, now.values[0]):
            self.test(&self.kept)
            self.statistic = self.kept.evidence
            self.peak = max(self.peak, self.kept.evidence)
            if self.kept.evidence > self.alarm_level:
                return ALARM
        if self.current_evidence() > self.warning_level:
            return WARNING
        self.quiet_low = -INFINITY if self.side > 0 else self.cut
        self.quiet_high = self.cut if self.side > 0 else INFINITY
        return 0

    cdef inline double surge(self) noexcept nogil:
        return exp(TAIL_DEPTH * self.slow_stray())

    cdef inline void catch_up(self) noexcept nogil:
        cdef double last_unsettled = max(self.kept.rows, floor(self.kept.last_rare + self.gap))
        self.kept.rows += self.n_quiet
        self.kept.calm_rows += max(self.kept.rows - last_unsettled, 0.0)
        self.n_quiet = 0

    cdef bint would_alarm(self, const Sample* now) except -1:
        self.catch_up()
        cdef Bursts trial = self.kept
        if not self.add(&trial, now.values[0]):
            return False
        self.test(&trial)
        return trial.evidence > self.alarm_level

    cdef bint is_still_alarmed(self) except -1:
        self.kept.evidence = 0
        self.test(&self.kept)
        self.statistic = self.kept.evidence
        return self.kept.evidence > self.alarm_level

    cdef void measure(self, int64_t count, Reading* nearest) noexcept nogil:
        nearest.ratio = max(nearest.ratio, self.current_evidence() / self.alarm_level)

    cdef inline double current_evidence(self) noexcept nogil:
        """That of the latest rare value, until a quiet half as long as its stretch has followed."""
        cdef double quiet = self.kept.rows + self.n_quiet - self.kept.last_rare
        return self.kept.evidence if 2 * quiet <= self.kept.last_rare - self.kept.began else 0

    cdef inline bint add(self, Bursts* bursts, double value) noexcept nogil:
        """Count a value, and return whether it is rare."""
        bursts.rows += 1
        cdef bint calm = bursts.rows - bursts.last_rare > self.gap
        bursts.calm_rows += calm
        if not self.side * value > self.side * self.cut:
            return False
        cdef int64_t slot = <int64_t>bursts.onsets % KEPT_ONSETS
        if calm:
            bursts.onset_rows[slot], bursts.onset_calm_rows[slot] = bursts.rows, bursts.calm_rows
            bursts.onsets += 1
            bursts.size = 0
        bursts.size += 1
        bursts.rare_rows += 1
        bursts.last_rare = bursts.rows
        return True

    cdef void test(self, Bursts* bursts) noexcept nogil:
        # Each burst gets a part of alpha, as each row does in the multiscale test. Half of it goes
        # to its onset, and half to its length.
        cdef double number = max(bursts.onsets - bursts.learned_onsets, 1.0)
        cdef double age = HALF_SPENT + log(number), next_age = HALF_SPENT + log(number + 1)
        cdef double penalty = -log(0.5 * (HALF_SPENT / age - HALF_SPENT / next_age))
        cdef double evidence
        cdef int64_t slot = <int64_t>(bursts.onsets + KEPT_ONSETS - 1) % KEPT_ONSETS
        if bursts.size == 1:
            bursts.began = bursts.rows
            bursts.evidence = self.onset_surprise(bursts) - penalty
        elif bursts.size >= SHORTEST_INCIDENT:
            evidence = self.length_surprise(bursts) / (1 + log(self.surge())) - penalty
            if evidence > bursts.evidence:
                bursts.evidence, bursts.began = evidence, bursts.onset_rows[slot]

    cdef double onset_surprise(self, Bursts* bursts) noexcept nogil:
        """Given their number, the earlier onsets should be spread evenly over the calm rows."""
        cdef double best = 0, surge = self.surge(), value, recent_share
        cdef int64_t slot
        cdef int i, onsets
        for i in range(<int>ONSET_WINDOWS):
            onsets = ONSETS_IN_WINDOW[i]
            if onsets > bursts.onsets - bursts.learned_onsets:
                break
            slot = <int64_t>(bursts.onsets - onsets) % KEPT_ONSETS
            recent_share = (bursts.calm_rows - bursts.onset_calm_rows[slot]) / bursts.calm_rows
            recent_share *= surge / (1 + (surge - 1) * recent_share)
            # The trials include the learning value that set the cut, in place of this onset.
            value = binomial_surprise(onsets - 1, bursts.onsets, recent_share)
            if value > best:
                best, bursts.began = value, bursts.onset_rows[slot]
        # Nested windows pass their thresholds together, and count as half as many.
        return best - log(0.5 * ONSET_WINDOWS)

    cdef double length_surprise(self, const Bursts* bursts) noexcept nogil:
        """Minus the log of the beta-geometric chance of a burst so long."""
        cdef double earlier_bursts = bursts.onsets - 1
        cdef double endings = PRIOR_BURSTS + earlier_bursts
        cdef double extra = self.prior_extra + bursts.rare_rows - bursts.size - earlier_bursts
        cdef double discount = min(MOST_BURSTS / endings, 1.0)
        endings, extra = endings * discount, max(extra * discount, 1.0)
        return log_beta(endings, extra) - log_beta(endings, extra + bursts.size - 1)
