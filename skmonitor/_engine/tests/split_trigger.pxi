# A cheap sign that the rows so far may hold an edge, so that the split test is seldom run for none.
#
# Needs tests/test.pxi: ALARM, Sample, Test

cdef enum:
    FIRST_VALUES = 16  # They set three cuts.
    TRIGGER_CELLS = 7  # Between the cuts, and on them.
    MOST_EDGES = 64
    FIRST_BLOCK = 8

cdef double TRIGGER_LEVEL = 22.0  # Of Pearson's statistic. The split test needs well over that.


cdef struct TriggerState:
    int64_t count, block, n_edges, next_look
    double first[FIRST_VALUES]
    double cuts[3]
    float totals[TRIGGER_CELLS]
    float before[MOST_EDGES][TRIGGER_CELLS]  # The totals at the end of each block.


cdef inline void count_in_cell(TriggerState* state, double value) noexcept nogil:
    cdef int i, cell = 0
    for i in range(3):
        cell += (value > state.cuts[i]) + (value >= state.cuts[i])
    state.totals[cell] += 1


cdef void begin_cells(TriggerState* state) noexcept nogil:
    cdef double values[FIRST_VALUES]
    cdef int i
    memcpy(values, state.first, sizeof(values))
    for i in range(3):
        state.cuts[i] = select(values, FIRST_VALUES, 0.2 + 0.3 * i)
    for i in range(<int>FIRST_VALUES):
        count_in_cell(state, state.first[i])
    for i in range(1, TRIGGER_CELLS, 2):  # A cut's own value would make a rare cell that has passed.
        if state.totals[i]:
            state.totals[i] -= 1
            state.totals[i - 1] += 1
    state.block, state.n_edges, state.next_look = FIRST_BLOCK, 2, 2 * FIRST_VALUES


cdef void end_block(TriggerState* state) noexcept nogil:
    cdef int i
    if state.n_edges == MOST_EDGES:
        for i in range(MOST_EDGES // 2):
            memcpy(state.before[i], state.before[2 * i], sizeof(state.totals))
        state.block, state.n_edges = 2 * state.block, MOST_EDGES // 2
    memcpy(state.before[state.n_edges], state.totals, sizeof(state.totals))
    state.n_edges += 1


cdef bint has_edge(const TriggerState* state) noexcept nogil:
    cdef int edge, cell
    cdef double share, squares, excess
    cdef double weights[TRIGGER_CELLS]
    for cell in range(<int>TRIGGER_CELLS):
        weights[cell] = 1 / (state.totals[cell] + 1.0)
    for edge in range(2, state.n_edges - 1):
        share, squares = edge * state.block / <double>state.count, 0
        for cell in range(<int>TRIGGER_CELLS):
            excess = state.before[edge][cell] - share * state.totals[cell]
            squares += excess * excess * weights[cell]
        if squares > TRIGGER_LEVEL * share * (1 - share):
            return True
    return False


cdef inline bint add_to_trigger(TriggerState* state, double value) noexcept nogil:
    state.count += 1
    if state.count <= FIRST_VALUES:
        state.first[state.count - 1] = value
        if state.count < FIRST_VALUES:
            return False
        begin_cells(state)
    else:
        count_in_cell(state, value)
    if state.count == state.n_edges * state.block:
        end_block(state)
    if state.count < state.next_look:
        return False
    state.next_look += max(<int64_t>FIRST_BLOCK, state.count // 8)
    return has_edge(state)


@cython.final
cdef class SplitTrigger(Test):
    """Its alarm only asks for a review. It is never saved, since its `values` give it anew."""

    name = "split"

    cdef TriggerState kept

    def __init__(self, const double[:] values):
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            add_to_trigger(&self.kept, values[i])

    cdef int step(self, const Sample* now) except -1 nogil:
        return ALARM * add_to_trigger(&self.kept, now.values[0])

    cdef bint would_alarm(self, const Sample* now) except -1:
        cdef TriggerState trial = self.kept
        return add_to_trigger(&trial, now.values[0])
