# The terms of a table over a stretch of rows, for correlations and shifts.
#
# Needs arithmetic/columns.pxi: count_distinct, present_values
# Needs arithmetic/ranks.pxi: Ranking


cdef struct TermFacts:
    double n_present
    double share  # Of the rows with the higher of its two values. A half if it has more.
    double is_flag  # Whether it has no more.


def standard_terms(const double[:, :] table, columns, kinds, levels):
    """A row for each term with mean 0 and variance 1, and 0 at the gaps; and a row of `TermFacts`.

    Ranks are those within these rows alone.
    """
    cdef Py_ssize_t n = table.shape[0], term, i, kept
    cdef float[:, ::1] scaled = np.zeros((len(columns), n), np.float32)
    facts = np.zeros((len(columns), sizeof(TermFacts) // 8))
    cdef TermFacts* fact = <TermFacts*>doubles(facts)
    cdef const double[:] column
    cdef double* score
    cdef int kind
    ranked_column = None
    for term in range(len(columns) if n else 0):
        require(0 <= columns[term] < table.shape[1], "column")
        column, kind = table[:, <Py_ssize_t>columns[term]], kinds[term]
        if kind in (LEVEL, GAP):
            fill_flags(column, kind == GAP, levels[term], &scaled[term, 0], fact + term)
            continue
        if ranked_column != columns[term]:
            ranked_column, values = columns[term], present_values(column)
            scores, n_distinct = Ranking(values).scores(), count_distinct(values, 3)
        fact[term].n_present, fact[term].share = len(values), 0.5
        if kind >= len(scores):
            continue
        if n_distinct == 2:
            fill_flags(column, False, values.max(), &scaled[term, 0], fact + term)
            continue
        score, kept = doubles(scores) + <Py_ssize_t>(kind * fact[term].n_present), 0
        for i in range(n):
            if not isnan(column[i]):
                scaled[term, i] = score[kept]
                kept += 1
    return np.asarray(scaled), facts


cdef void fill_flags(
    const double[:] column, bint of_gaps, double level, float* out, TermFacts* fact
) noexcept:
    cdef Py_ssize_t n = column.shape[0], n_gaps = 0, n_level = 0, i
    for i in range(n):
        n_gaps += column[i] != column[i]
        n_level += column[i] == level
    fact.is_flag, fact.n_present = 1, n if of_gaps else n - n_gaps
    fact.share = (n_gaps if of_gaps else n_level) / max(fact.n_present, 1.0)
    if not 0 < fact.share < 1:
        return
    cdef float low = -sqrt(fact.share / (1 - fact.share)), high = -1 / low
    cdef float[3] by_case = [low, low if of_gaps else high, high if of_gaps else 0]
    for i in range(n):
        out[i] = by_case[(column[i] == level) + 2 * (column[i] != column[i])]


def column_moments(const double[:, ::1] rows):
    """The sums over the rows of each column's values, their squares and fourth powers."""
    cdef Py_ssize_t width = rows.shape[1], i, c
    moments = np.zeros((3, width))
    cdef double* out = doubles(moments)
    cdef const double* row
    for i in range(rows.shape[0]):
        row = &rows[i, 0]
        for c in range(width):
            out[c] += row[c]
        for c in range(width):
            out[width + c] += row[c] * row[c]
        for c in range(width):
            out[2 * width + c] += (row[c] * row[c]) * (row[c] * row[c])
    return moments
