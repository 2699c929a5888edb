# The likeliest places to cut a sequence of cells in two, or in three.

cdef enum:
    GRID = 48  # Edges are first sought among about this many places, and then refined.
    TABULATED = 16384

cdef object n_log_n_table = np.zeros(1)


cdef object n_log_n(Py_ssize_t largest):
    global n_log_n_table
    table = n_log_n_table
    if len(table) <= largest:
        n = np.arange(max(largest, TABULATED) + 1.0)
        table = n * np.log(np.maximum(n, 1))
        if largest <= TABULATED:
            n_log_n_table = table
    return table


def likelihood_ratios(const double[:, :] before, const double[:, :] after):
    """Twice the log likelihood ratio for two samples, for each row of their cell counts."""
    require(before.shape[0] == after.shape[0] and before.shape[1] == after.shape[1], "counts")
    ratios, table = np.empty(before.shape[0]), n_log_n(TABULATED)
    cdef double* out = doubles(ratios)
    cdef const double* known = doubles(table)
    cdef Py_ssize_t row, c
    cdef double gain, n_before, n_after
    for row in range(before.shape[0]):
        gain = n_before = n_after = 0
        for c in range(before.shape[1]):
            gain += cost_of_pooling(before[row, c], after[row, c], known)
            n_before, n_after = n_before + before[row, c], n_after + after[row, c]
        out[row] = 2 * (gain - cost_of_pooling(n_before, n_after, known))
    return ratios


cdef inline double cost_of_pooling(double first, double second, const double* known) noexcept:
    return x_log_x(first, known) + x_log_x(second, known) - x_log_x(first + second, known)


cdef inline double x_log_x(double x, const double* known) noexcept:
    return known[<int>x] if 0 <= x <= TABULATED and x == <int>x else x * log(x)


@cython.final
cdef class CellSequence:
    """Cell numbers in time order, under `n_cells`."""

    cdef Py_ssize_t n, n_cells
    cdef Py_ssize_t shortest, stride  # Of the search in hand: its shortest part, and its first grid.
    cdef object totals_array, table
    cdef int* totals  # A row for each i, which counts the cells among the first i.
    cdef const double* n_log_n

    def __init__(self, const int64_t[::1] cells, Py_ssize_t n_cells):
        self.n, self.n_cells = cells.shape[0], n_cells
        require(self.n >= 1, "length")
        self.totals_array, self.table = np.empty((self.n + 1, n_cells), np.intc), n_log_n(self.n)
        self.totals, self.n_log_n = <int*>start_of(self.totals_array), doubles(self.table)
        cdef int* totals = self.totals
        cdef Py_ssize_t i, c, n = self.n
        cdef int total
        for c in range(n_cells):
            total = totals[c] = 0
            for i in range(n):
                total += cells[i] == c
                totals[(i + 1) * n_cells + c] = total

    def partitions(self, Py_ssize_t shortest):
        """The borders (0, ..., n) of the best two parts and, if there is room, the best three."""
        cdef Py_ssize_t n = self.n, first, second
        require(2 <= 2 * shortest <= n, "length")
        self.shortest, self.stride = shortest, max(shortest // 2, n // GRID, 1)
        edge = self.best_edge(0, n, shortest, n - shortest, self.stride)
        found = [(0, self.refined(0, edge, n), n)]
        if n < 3 * shortest:
            return found
        first, second = self.best_two_edges()
        first = self.refined(0, first, second)
        second = self.refined(first, second, n)
        return [*found, (0, self.refined(0, first, second), second, n)]

    def locate(self, Py_ssize_t start, Py_ssize_t edge, Py_ssize_t end, Py_ssize_t reach):
        """The likeliest edge near this one, however short it leaves a part."""
        require(0 <= start < edge < end <= self.n, "edge")
        cdef Py_ssize_t low = max(edge - reach, start + 1)
        return self.best_edge(start, end, low, min(edge + reach, end - 1), 1)

    def statistic(self, Py_ssize_t start, Py_ssize_t edge, Py_ssize_t end):
        """Twice the log likelihood ratio of two adjacent parts, capped by their Hellinger
        distance, which has the right tail for rare values that come in bursts."""
        require(0 <= start < edge < end <= self.n, "edge")
        cdef double before = edge - start, after = end - edge, distance = 0, gap
        cdef Py_ssize_t c
        for c in range(self.n_cells):
            gap = sqrt(self.count(c, start, edge) / before) - sqrt(self.count(c, edge, end) / after)
            distance += gap * gap
        likelihood = 2 * (self.fit(start, edge) + self.fit(edge, end) - self.fit(start, end))
        return max(0.0, min(likelihood, 4 * distance * before * after / (before + after)))

    def likelihood_ratios(self):
        """Twice the log, for an edge before each cell and after the last."""
        ratios = np.empty(self.n + 1)
        cdef double* out = doubles(ratios)
        cdef double whole = self.fit(0, self.n)
        cdef Py_ssize_t edge
        for edge in range(self.n + 1):
            out[edge] = 2 * (self.fit(0, edge) + self.fit(edge, self.n) - whole)
        return ratios

    def shift_statistic(self, Py_ssize_t edge):
        """The squared difference between the mean cells on each side, over its variance."""
        require(0 < edge < self.n, "edge")
        cdef double earlier = 0, total = 0, squares = 0, n = self.n
        cdef Py_ssize_t c
        for c in range(self.n_cells):
            earlier += c * self.count(c, 0, edge)
            total += c * self.count(c, 0, self.n)
            squares += c * c * self.count(c, 0, self.n)
        cdef double shift = (total - earlier) / (n - edge) - earlier / edge
        return shift**2 / (squares / n - (total / n) ** 2) * edge * (n - edge) / n

    cdef inline int count(self, Py_ssize_t cell, Py_ssize_t start, Py_ssize_t end) noexcept:
        return self.totals[end * self.n_cells + cell] - self.totals[start * self.n_cells + cell]

    cdef inline double fit(self, Py_ssize_t start, Py_ssize_t end) noexcept:
        """The multinomial log likelihood of one part."""
        cdef double total = -self.n_log_n[end - start]
        cdef Py_ssize_t c
        for c in range(self.n_cells):
            total += self.n_log_n[self.count(c, start, end)]
        return total

    cdef Py_ssize_t best_edge(
        self, Py_ssize_t start, Py_ssize_t end, Py_ssize_t low, Py_ssize_t high, Py_ssize_t stride
    ) noexcept:
        cdef Py_ssize_t edge = high, best_edge = high
        cdef double value, best = -INFINITY
        while edge >= low:
            value = self.fit(start, edge) + self.fit(edge, end)
            if value > best:
                best, best_edge = value, edge
            edge -= stride
        return best_edge

    cdef (Py_ssize_t, Py_ssize_t) best_two_edges(self) noexcept:
        cdef Py_ssize_t first = self.shortest, last = self.n - self.shortest, i
        cdef Py_ssize_t best_first = first, best_second = 2 * first
        cdef double head, value, best = -INFINITY
        cdef double tails[2 * GRID]  # A stride is rounded down.
        for i in range((last - first) // self.stride + 1):
            tails[i] = self.fit(last - i * self.stride, self.n)
        while first + self.shortest <= last:
            head = self.fit(0, first)
            for i in range((last - first - self.shortest) // self.stride + 1):
                value = head + self.fit(first, last - i * self.stride) + tails[i]
                if value > best:
                    best, best_first, best_second = value, first, last - i * self.stride
            first += self.stride
        return best_first, best_second

    cdef Py_ssize_t refined(self, Py_ssize_t start, Py_ssize_t edge, Py_ssize_t end) noexcept:
        cdef Py_ssize_t low = max(edge - self.stride, start + self.shortest)
        return self.best_edge(start, end, low, min(edge + self.stride, end - self.shortest), 1)
