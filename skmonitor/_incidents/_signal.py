"""Define what explaining starts from: a detector's signal, and the kept rows up to it."""

from collections.abc import Callable
from typing import NamedTuple

from .._series import KEPT_ROWS, History, Segment, Series
from .._typing import Floats

Inflation = Callable[[Series, int], float]


class Signal(NamedTuple):
    """A detector's alarm, before it is explained.

    Attributes
    ----------
    series : tuple of Series
        One, or the coordinates of the paper's detector. A series that comes again is lagged by one
        more row each time.
    position : int
        The row that raised it.
    window_start : int
        Roughly where its window begins. For the paper's detector, that is its change point.
    test : str
        "cusum" for the paper's detector, or else the `statistic` of a multiscale alarm.
    rose : bool or None
        Whether that statistic rose, if the detector knows.
    statistic, threshold : float
        The test's value, and the level that it passed.
    """

    series: tuple[Series, ...]
    position: int
    window_start: int
    test: str
    rose: bool | None
    statistic: float
    threshold: float

    @property
    def detector(self) -> str:
        """Which of a series' two detectors raised it."""
        return "cusum" if self.test == "cusum" else "multiscale"


class Rows:
    """The kept rows as they stood just before the position `end`.

    A history holds more rows or fewer, according to how they were chunked. This shows only those
    that it always holds. The first `offset` positions are those of the `fit` sample.
    """

    def __init__(self, history: History, end: int, inflation: Inflation, offset: int = 0) -> None:
        self.start, self.end, self.offset = max(end - KEPT_ROWS, history.start), end, offset
        self._history, self._inflation = history, inflation

    def values(self, series: Series, start: int, end: int) -> Floats:
        """Return a series at those of these positions that are kept, with its NaNs."""
        start = min(max(start, self.start), self.end)
        return self._history.values(series, start, max(start, end))

    def sample(self, series: Series, start: int, end: int) -> Floats:
        """Return a series at those of these positions that are kept, without its NaNs."""
        values = self.values(series, start, end)
        return values[values == values]

    def places(self, segment: Segment) -> Floats:
        """Return the place of each kept row's segment, among this one and its fellows."""
        return self._history.line(segment.line, self.start, self.end)

    def expected(self, series: Series, values: Floats, start: int) -> Floats:
        """Return some values of a series as they would have come in the rows from `start` on."""
        if series.adjustment is None:
            return values
        return series.adjustment.expected(values, self._history, max(start, self.start), self.end)

    def has_season(self, series: Series, start: int, end: int) -> bool:
        """Tell whether a series has a season that the kept rows among these do not belie."""
        own, start = series.adjustment, max(start, self.start)
        return bool(own and own.holds(self._history, start, max(start, end)))

    def last_cycle(self, series: Series, end: int) -> int:
        """Return the position one cycle of a series' season before `end`, as far as it is kept."""
        own = series.adjustment
        return own.last_cycle(self._history, self.start, max(self.start, end)) if own else end

    def is_misfit(self, series: Series, before: Floats, change: int, needs_proof: bool) -> bool:
        """Tell whether a change away from some values only shows that a season is outdated."""
        own = series.adjustment
        return bool(own and own.is_misfit(before, self._history, change, self.end, needs_proof))

    def indexes(self, *positions: int) -> tuple[int, ...]:
        """Return the nearest kept positions, as events count them."""
        return tuple(max(each, self.start) - self.offset for each in positions)

    def end_of(self, series: Series, start: int, n_rows: int) -> float:
        """Return the position by which a series has had so many rows since `start`, unpaused."""
        return self._history.end_of(series.feature, start, n_rows)

    def inflation(self, series: Series, window: int) -> float:
        """Return the factor by which dependence raises the variance of a window's mean."""
        return max(self._inflation(series, max(window, 1)), 1.0)
