# Series that are derived from all the features of a row. See "Relations" in docs/method.md.
#
# Each looks where the earlier rows have strayed. So on independent rows that have not changed, its
# values are independent too, and an ordinary watch can test them.
#
# Needs base/stateful.pxi: Stateful
# Needs relations/terms.pxi: KNOTS, Predictions, Scores, checked_indices, normal_score
# Needs rows/season.pxi: seeded_uniform

# A mismatch gets noise of this width, which breaks its ties.
cdef double DITHER = 0.02
# A residual counts up to this many standard deviations in a product.
cdef double LARGEST_RESIDUAL = 4


cdef struct Scored:
    const double* scores
    const double* residuals
    int64_t position


cdef class Derived(Stateful):
    """One series. It keeps the `means` of some inputs over the `count` rows so far, and a moving
    average of their deviations for each of its `memories`, in rows."""

    cdef readonly Py_ssize_t n_inputs
    cdef Py_ssize_t n_terms, n_memories
    cdef int64_t count
    cdef readonly object averages
    cdef object memories, means, deviations
    cdef double* memory_of
    cdef double* mean_of
    cdef double* average_of
    cdef double* deviation_of

    def __init__(self, n_terms, n_inputs, *, memories, count=0, means=None, averages=None):
        self.n_terms, self.n_inputs, self.count = n_terms, n_inputs, count
        self.memories = checked(memories, (-1,), "memories")
        self.n_memories = len(self.memories)
        require(min(self.n_inputs, self.n_memories) > 0 and 0 <= self.count < MAX_COUNT, "inputs")
        self.means = checked_or_zeros(means, (n_inputs,), "means")
        self.averages = checked_or_zeros(averages, (self.n_memories, n_inputs), "averages")
        self.deviations = np.zeros(n_inputs)
        self.memory_of, self.mean_of = doubles(self.memories), doubles(self.means)
        self.average_of, self.deviation_of = doubles(self.averages), doubles(self.deviations)

    def state(self):
        return dict(
            memories=self.memories, count=self.count, means=self.means, averages=self.averages
        )

    cdef void fill(self, const Scored* row, double* inputs) noexcept nogil:
        pass

    cdef double project(self) noexcept nogil:
        """The series' value, from the deviations."""
        return NAN

    cdef void turn(self) noexcept nogil:
        """Follow the averages."""

    cdef double read(self, const Scored* row) noexcept nogil:
        """The value for a row. No state changes until `absorb`."""
        cdef double to_unit_variance = sqrt(self.count / (self.count + 1.0))
        self.fill(row, self.deviation_of)
        add_multiple_to(self.deviation_of, -1, self.mean_of, self.n_inputs)
        return to_unit_variance * self.project()

    cdef void absorb(self) noexcept nogil:
        cdef Py_ssize_t i, memory
        cdef double* averages
        cdef double rate
        for memory in range(self.n_memories if self.count else 0):
            averages, rate = self.average_of + memory * self.n_inputs, 1 / self.memory_of[memory]
            for i in range(self.n_inputs):
                averages[i] += rate * (self.deviation_of[i] - averages[i])
        self.count += 1
        add_multiple_to(self.mean_of, 1.0 / self.count, self.deviation_of, self.n_inputs)
        self.turn()


cdef class Focus(Derived):
    """The deviation of the one input that has lately strayed furthest, with the sign of that."""

    cdef Py_ssize_t leader

    def __init__(self, n_terms, n_inputs, **common):
        super().__init__(n_terms, n_inputs, **common)
        self.turn()

    cdef double project(self) noexcept nogil:
        return self.deviation_of[self.leader] * (-1 if self.average_of[self.leader] < 0 else 1)

    cdef void turn(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double furthest = fabs(self.average_of[self.leader])  # It seldom loses its lead.
        for i in range(self.n_inputs):
            if fabs(self.average_of[i]) >= furthest:
                if fabs(self.average_of[i]) > furthest or i < self.leader:
                    furthest, self.leader = fabs(self.average_of[i]), i


@cython.final
cdef class Mismatch(Focus):
    """An input is one feature's evidence of belonging to another row, as a normal score.

    `slots` has the input that each term adds to, or -1.
    """

    cdef readonly object slots
    cdef object knots
    cdef int64_t* slot_of
    cdef double* knots_of

    def __init__(self, *, slots, knots, **common):
        self.knots = checked(knots, (-1, KNOTS), "knots")
        self.slots = checked_indices(np.add(slots, 1), (-1,), len(self.knots) + 1, "slots") - 1
        self.slot_of, self.knots_of = integers(self.slots), doubles(self.knots)
        super().__init__(len(self.slots), len(self.knots), **common)

    def state(self):
        return dict(super().state(), slots=self.slots, knots=self.knots)

    def evidence_of(self, const double[:, ::1] scores, const double[:, ::1] residuals):
        """The inputs for some rows, before the knots make normal scores of them."""
        require(scores.shape[1] == residuals.shape[1] == self.n_terms, "terms")
        require(scores.shape[0] == residuals.shape[0], "rows")
        cdef double[:, ::1] evidence = np.empty((scores.shape[0], self.n_inputs))
        cdef Py_ssize_t i
        cdef Scored row
        for i in range(scores.shape[0]):
            row = Scored(&scores[i, 0], &residuals[i, 0], i)
            self.weigh(&row, &evidence[i, 0])
        return np.asarray(evidence)

    cdef void weigh(self, const Scored* row, double* evidence) noexcept nogil:
        """For normal scores this is twice a log likelihood ratio, up to a constant."""
        cdef Py_ssize_t i
        cdef double noise = DITHER * seeded_uniform(row.position, 0)
        for i in range(self.n_inputs):
            evidence[i] = noise
        for i in range(self.n_terms):
            if self.slot_of[i] >= 0:
                evidence[self.slot_of[i]] += (
                    row.residuals[i] * row.residuals[i] - row.scores[i] * row.scores[i]
                )

    cdef void fill(self, const Scored* row, double* inputs) noexcept nogil:
        cdef Py_ssize_t i
        self.weigh(row, inputs)
        for i in range(self.n_inputs):
            inputs[i] = normal_score(inputs[i], self.knots_of + i * KNOTS)


@cython.final
cdef class Products(Focus):
    """An input is the score of the first of some `pairs` of terms, times the second's residual."""

    cdef readonly object pairs
    cdef int64_t* terms

    def __init__(self, *, n_terms, pairs, **common):
        self.pairs = checked_indices(pairs, (-1, 2), n_terms, "pairs")
        self.terms = integers(self.pairs)
        super().__init__(n_terms, len(self.pairs), **common)

    def state(self):
        return dict(super().state(), n_terms=self.n_terms, pairs=self.pairs)

    cdef void fill(self, const Scored* row, double* inputs) noexcept nogil:
        cdef Py_ssize_t i
        cdef double residual
        for i in range(self.n_inputs):
            residual = row.residuals[self.terms[2 * i + 1]]
            residual = max(min(residual, LARGEST_RESIDUAL), -LARGEST_RESIDUAL)
            inputs[i] = row.scores[self.terms[2 * i]] * residual


@cython.final
cdef class Heading(Derived):
    """The whitened scores of some `terms`, projected on the way that they have lately gone.

    Whitening multiplies by `gain`, and adds the `axis_gains` along some orthonormal `axes`. The
    way is taken every `stride` rows and used from a stride later, so that a row does not meet its
    close neighbours, which may resemble it. `ways` has the one in use, and the next.
    """

    cdef readonly object terms
    cdef object axes, axis_gains, ways, pull
    cdef int64_t* term_of
    cdef double gain
    cdef Py_ssize_t n_axes, stride
    cdef double* axis_of
    cdef double* gain_of
    cdef double* way
    cdef double* pull_of

    def __init__(self, *, n_terms, terms, axes, axis_gains, gain, stride, ways=None, **common):
        self.terms = checked_indices(terms, (-1,), n_terms, "terms")
        self.axes = checked(axes, (-1, len(self.terms)), "axes")
        self.n_axes, n_inputs = self.axes.shape
        self.axis_gains = checked(axis_gains, (self.n_axes,), "gains")
        self.ways, self.pull = checked_or_zeros(ways, (2, n_inputs), "ways"), np.zeros(n_inputs)
        self.gain, self.stride = gain, stride
        require(self.stride > 0, "stride")
        self.axis_of, self.gain_of = doubles(self.axes), doubles(self.axis_gains)
        self.way, self.pull_of = doubles(self.ways), doubles(self.pull)
        self.term_of = integers(self.terms)
        super().__init__(n_terms, n_inputs, **common)

    def state(self):
        return dict(
            super().state(), n_terms=self.n_terms, terms=self.terms, axes=self.axes,
            axis_gains=self.axis_gains, gain=self.gain, stride=self.stride, ways=self.ways,
        )

    def whiten(self, scores):
        return self.gain * scores + (scores @ self.axes.T * self.axis_gains) @ self.axes

    def squared_lengths(self, scores):
        """The inner product of each row with itself whitened."""
        return self.gain * np.vecdot(scores, scores) + (scores @ self.axes.T) ** 2 @ self.axis_gains

    cdef void fill(self, const Scored* row, double* inputs) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_inputs):
            inputs[i] = row.scores[self.term_of[i]]

    cdef double project(self) noexcept nogil:
        return dot(self.way, self.deviation_of, self.n_inputs)

    cdef void turn(self) noexcept nogil:
        if self.count % self.stride:
            return
        cdef Py_ssize_t i, n = self.n_inputs
        cdef double* following = self.way + n
        cdef double along
        memcpy(self.way, following, n * sizeof(double))
        memset(following, 0, n * sizeof(double))
        memset(self.pull_of, 0, n * sizeof(double))
        for i in range(self.n_memories):  # Each with the same variance.
            add_multiple_to(self.pull_of, sqrt(self.memory_of[i]), self.average_of + i * n, n)
        cdef double length = sqrt(dot(self.pull_of, self.pull_of, n)) or 1
        add_multiple_to(following, self.gain / length, self.pull_of, n)
        for i in range(self.n_axes):
            along = dot(self.axis_of + i * n, self.pull_of, n) / length
            add_multiple_to(following, self.gain_of[i] * along, self.axis_of + i * n, n)


@cython.final
cdef class Deriver(Stateful):
    """From a row of the stream to a row of derived `series`."""

    cdef readonly Scores scores
    cdef readonly Predictions predictions
    cdef readonly tuple series
    cdef Py_ssize_t n_series
    cdef object addresses, room
    cdef void** series_pointers
    cdef double* score_of
    cdef double* residual_of
    cdef double* values

    def __init__(self, *, Scores scores not None, Predictions predictions not None, series):
        self.scores, self.predictions, self.series = scores, predictions, tuple(series)
        self.n_series = len(self.series)
        require(scores.n_terms == predictions.n_terms and self.n_series > 0, "terms")
        for each in self.series:
            require(isinstance(each, Derived) and (<Derived>each).n_terms == scores.n_terms, "series")
        self.addresses = addresses_of(self.series)
        self.series_pointers = pointers(self.addresses)
        self.room = np.zeros(2 * scores.n_terms + self.n_series)
        self.score_of = doubles(self.room)
        self.residual_of = self.score_of + scores.n_terms
        self.values = self.residual_of + scores.n_terms

    def state(self):
        return dict(scores=self.scores, predictions=self.predictions, series=self.series)

    def __deepcopy__(self, memo):
        # Only the series ever change.
        return Deriver(**dict(self.state(), series=deepcopy(self.series, memo)))

    def run(self, const double[:, ::1] rows, int64_t first_position):
        require(self.scores.last_column < rows.shape[1], "row width")
        cdef double[:, ::1] derived = np.empty((rows.shape[0], self.n_series))
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                self.read(&rows[i, 0], first_position + i)
                self.absorb()
                memcpy(&derived[i, 0], self.values, self.n_series * sizeof(double))
        return np.asarray(derived)

    cdef void read(self, const double* row, int64_t position) noexcept nogil:
        """Fill `values`. No state changes until `absorb`."""
        cdef Py_ssize_t i
        cdef Scored scored = Scored(self.score_of, self.residual_of, position)
        self.scores.fill(row, self.score_of, 0)
        self.predictions.fill(self.score_of, self.residual_of)
        for i in range(self.n_series):
            self.values[i] = (<Derived>self.series_pointers[i]).read(&scored)

    cdef void absorb(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_series):
            (<Derived>self.series_pointers[i]).absorb()
