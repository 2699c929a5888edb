# Put the features of a row on one scale, and take from each what the others predict.
#
# Needs base/stateful.pxi: Stateful

cdef enum:
    KNOTS = 17

# A term's knots are its quantiles at these normal scores.
cdef double OUTERMOST_SCORE = 2.6
KNOT_SCORES = np.linspace(-OUTERMOST_SCORE, OUTERMOST_SCORE, KNOTS)


cdef inline double normal_score(double value, const double* knots) noexcept nogil:
    """Linear between the knots, and flat beyond them. A tied value lies midway along its knots."""
    cdef int below = count_below(value, knots, 4) + (knots[15] < value) + (knots[16] < value)
    cdef int end = below
    cdef double place
    while end < KNOTS and knots[end] == value:
        end += 1
    if end > below:
        place = (below + end - 1) / 2.0
    elif below == 0 or below == KNOTS:
        place = max(below - 1, 0)
    else:
        place = (value - knots[below - 1]) / (knots[below] - knots[below - 1])
        place = below - 1 + (place if 0 <= place <= 1 else 0.5)  # A knot may be infinite.
    return OUTERMOST_SCORE * (place * (2.0 / (KNOTS - 1)) - 1)


cdef object checked_indices(values, tuple shape, Py_ssize_t end, str what):
    indices = checked(values, shape, what, np.int64)
    require(not indices.size or (0 <= indices.min() and indices.max() < end), what)
    return indices


@cython.final
cdef class Scores(Stateful):
    """Each term is a function of one of the `columns`, less its centre and over its scale.

    By its kind, that is the normal score or its square, or the flag of a gap or of the level which
    is its first knot. At a gap, the other kinds are 0.
    """

    cdef readonly Py_ssize_t n_terms, last_column
    cdef readonly object columns, kinds, knots
    cdef object centres, scales, factors
    cdef int64_t* column_of
    cdef int64_t* kind_of
    cdef double* knots_of
    cdef double* centre_of
    cdef double* factor_of

    def __init__(self, *, columns, kinds, knots, centres, scales):
        self.columns = checked_indices(columns, (-1,), MAX_COUNT, "columns")
        self.n_terms, self.last_column = len(self.columns), self.columns.max(initial=0)
        self.kinds = checked_indices(kinds, (self.n_terms,), GAP + 1, "kinds")
        self.knots = checked(knots, (self.n_terms, KNOTS), "knots")
        self.centres = checked(centres, (self.n_terms,), "centres")
        self.scales = checked(scales, (self.n_terms,), "scales")
        self.column_of, self.kind_of = integers(self.columns), integers(self.kinds)
        self.knots_of = doubles(self.knots)
        self.factors = 1 / self.scales
        self.centre_of, self.factor_of = doubles(self.centres), doubles(self.factors)

    def state(self):
        return dict(
            columns=self.columns, kinds=self.kinds, knots=self.knots, centres=self.centres,
            scales=self.scales,
        )

    def of(self, table, double at_gaps=0):
        cdef const double[:, ::1] rows = np.ascontiguousarray(table)
        require(self.last_column < rows.shape[1] and self.n_terms > 0, "row width")
        cdef double[:, ::1] scores = np.empty((rows.shape[0], self.n_terms))
        cdef Py_ssize_t i
        for i in range(rows.shape[0]):
            self.fill(&rows[i, 0], &scores[i, 0], at_gaps)
        return np.asarray(scores)

    cdef void fill(self, const double* row, double* scores, double at_gaps) noexcept nogil:
        cdef Py_ssize_t term, scored_column = -1
        cdef double value, score = 0
        for term in range(self.n_terms):
            value = row[self.column_of[term]]
            if self.kind_of[term] == GAP:
                value = isnan(value) != 0
            elif isnan(value):
                scores[term] = at_gaps
                continue
            elif self.kind_of[term] == LEVEL:
                value = value == self.knots_of[term * KNOTS]
            else:
                if scored_column != self.column_of[term]:  # Its two terms have the same knots.
                    scored_column = self.column_of[term]
                    score = normal_score(value, self.knots_of + term * KNOTS)
                value = score * score if self.kind_of[term] == BEND else score
            scores[term] = (value - self.centre_of[term]) * self.factor_of[term]


@cython.final
cdef class Predictions(Stateful):
    """Each term is predicted by its `partners` times their `weights`, which end at the first 0.
    What is left has the standard deviation in `spreads`."""

    cdef readonly Py_ssize_t n_terms
    cdef readonly object partners, weights, spreads
    cdef Py_ssize_t n_partners
    cdef int64_t* partners_of
    cdef double* weights_of
    cdef double* spread_of

    def __init__(self, *, partners, weights, spreads):
        self.weights = checked(weights, (-1, -1), "weights")
        self.n_terms, self.n_partners = self.weights.shape
        self.partners = checked_indices(partners, self.weights.shape, self.n_terms, "partners")
        self.spreads = checked(spreads, (self.n_terms,), "spreads")
        self.partners_of, self.weights_of = integers(self.partners), doubles(self.weights)
        self.spread_of = doubles(self.spreads)

    def state(self):
        return dict(partners=self.partners, weights=self.weights, spreads=self.spreads)

    def residuals_of(self, const double[:, ::1] scores):
        require(scores.shape[1] == self.n_terms > 0, "terms")
        cdef double[:, ::1] residuals = np.empty((scores.shape[0], self.n_terms))
        cdef Py_ssize_t i
        for i in range(scores.shape[0]):
            self.fill(&scores[i, 0], &residuals[i, 0])
        return np.asarray(residuals)

    cdef void fill(self, const double* scores, double* residuals) noexcept nogil:
        """In standard deviations. A gap has none."""
        cdef Py_ssize_t term, i
        cdef double left
        for term in range(self.n_terms):
            left = scores[term]
            if left != 0:
                for i in range(term * self.n_partners, (term + 1) * self.n_partners):
                    if self.weights_of[i] == 0:
                        break
                    left -= self.weights_of[i] * scores[self.partners_of[i]]
            residuals[term] = left / self.spread_of[term]
