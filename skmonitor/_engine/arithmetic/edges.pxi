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


@cython.final
cdef class CellSequence:
    """Cell numbers in time order. A part is at least `shortest` of them long."""

    cdef Py_ssize_t n, n_cells, shortest, stride
    cdef int[:, ::1] totals  # Entry [c, i] counts cell c among the first i.
    cdef const double[::1] n_log_n

    def __init__(self, const int64_t[::1] cells, Py_ssize_t n_cells, Py_ssize_t shortest):
        cdef Py_ssize_t i, c
        self.n, self.n_cells, self.shortest = cells.shape[0], n_cells, shortest
        require(1 <= shortest and 2 * shortest <= self.n, "length")
        self.stride = max(shortest // 2, self.n // GRID, 1)
        self.totals, self.n_log_n = np.empty((n_cells, self.n + 1), np.intc), n_log_n(self.n)
        cdef int total
        for c in range(n_cells):
            total = self.totals[c, 0] = 0
            for i in range(self.n):
                total += cells[i] == c
                self.totals[c, i + 1] = total

    def partitions(self):
        """The borders (0, ..., n) of the best two parts and, if there is room, the best three."""
        cdef Py_ssize_t n = self.n, shortest = self.shortest, first, second
        cdef Py_ssize_t best_first = shortest, best_second = 2 * shortest
        cdef double head, value, best = -INFINITY
        edge = self.best_edge(0, n, shortest, n - shortest, self.stride)
        found = [(0, self.refined(0, edge, n), n)]
        if n < 3 * shortest:
            return found
        first = shortest
        while first <= n - 2 * shortest:
            second = self.best_edge(first, n, first + shortest, n - shortest, self.stride)
            value = self.fit(0, first) + self.fit(first, second) + self.fit(second, n)
            if value > best:
                best, best_first, best_second = value, first, second
            first += self.stride
        first = self.refined(0, best_first, best_second)
        second = self.refined(first, best_second, n)
        return [*found, (0, self.refined(0, first, second), second, n)]

    def locate(self, Py_ssize_t start, Py_ssize_t edge, Py_ssize_t end):
        """The likeliest edge near this one, however short it leaves a part."""
        require(0 <= start < edge < end <= self.n, "edge")
        cdef Py_ssize_t low = max(edge - self.shortest, start + 1)
        return self.best_edge(start, end, low, min(edge + self.shortest, end - 1), 1)

    def statistic(self, Py_ssize_t start, Py_ssize_t edge, Py_ssize_t end):
        """Twice the log likelihood ratio of two adjacent parts, capped by their Hellinger
        distance, which has the right tail for rare values that come in bursts."""
        require(0 <= start < edge < end <= self.n, "edge")
        cdef double before = edge - start, after = end - edge, distance = 0, gap
        cdef Py_ssize_t c
        for c in range(self.n_cells):
            gap = sqrt((self.totals[c, edge] - self.totals[c, start]) / before)
            gap -= sqrt((self.totals[c, end] - self.totals[c, edge]) / after)
            distance += gap * gap
        likelihood = 2 * (self.fit(start, edge) + self.fit(edge, end) - self.fit(start, end))
        return max(0.0, min(likelihood, 4 * distance * before * after / (before + after)))

    cdef inline double fit(self, Py_ssize_t start, Py_ssize_t end) noexcept:
        """The multinomial log likelihood of one part."""
        cdef double total = -self.n_log_n[end - start]
        cdef Py_ssize_t c
        for c in range(self.n_cells):
            total += self.n_log_n[self.totals[c, end] - self.totals[c, start]]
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

    cdef Py_ssize_t refined(self, Py_ssize_t start, Py_ssize_t edge, Py_ssize_t end) noexcept:
        cdef Py_ssize_t low = max(edge - self.stride, start + self.shortest)
        return self.best_edge(start, end, low, min(edge + self.stride, end - self.shortest), 1)
