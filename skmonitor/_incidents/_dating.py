"""Estimate the first changed row, by the likelihood ratio of a few cells at every candidate."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._series import KEPT_ROWS, Series
from .._typing import Floats
from ._breakage import Breakage
from ._comparison import Comparison, quantiles
from ._signal import Rows

# On the chi-square scale. The true change point falls this far short of the likeliest in about one
# case in two hundred.
_SHORTFALL = 12.0
_SLACK = 4  # However plain a change is, it may reach some features a few rows before others.
_WINDOWS_BACK, _FEWEST_BACK = 4, 64  # A change is sought within so many windows, or rows.
_CONTEXT = 2048  # More rows before the earliest candidate would add little.
_CUTS = 0, 0.03, 0.2, 0.5, 0.8, 0.97, 1  # The quantiles between cells, for most tests.
_OF_ONE_VALUE = "bucket", "common value", "run"
_CATEGORIES = 6  # So many of those that changed most have cells of their own.
_X_LOG_X = xlogy(np.arange(KEPT_ROWS + 1), np.arange(KEPT_ROWS + 1))


class Date(NamedTuple):
    """A change point, and the earliest and the latest positions at which it might be."""

    change: int
    earliest: int
    latest: int

    @classmethod
    def around(cls, change: int, end: int) -> "Date":
        """Take a detector's word for it. Its error grows in step with the delay of its alarm."""
        return cls(change, change - (end - change) // 2, change + (end - change) // 2)

    @property
    def width(self) -> int:
        """The number of rows by which the date is uncertain."""
        return self.latest - self.earliest

    def overlaps(self, other: "Date") -> bool:
        """Tell whether both may be dates of one change."""
        return self.earliest <= other.latest and other.earliest <= self.latest


class Profile(NamedTuple):
    """The evidence for a change at the position `first` and at each later one."""

    first: int
    evidence: Floats

    def date(self) -> Date:
        """Return the likeliest position. Of equals it takes the last, whose row has a value."""
        (plausible,) = np.nonzero(self.evidence >= self.evidence.max() - _SHORTFALL)
        best = len(self.evidence) - 1 - self.evidence[::-1].argmax()
        places = best, plausible[0] - _SLACK, plausible[-1] + _SLACK
        return Date(*(self.first + int(each) for each in places))

    def pooled_with(self, others: list["Profile"]) -> "Profile":
        """Add the evidence of other series, among the positions that this one finds plausible."""
        positions = self.first + np.arange(len(self.evidence))
        more = sum(
            np.interp(positions, each.first + np.arange(len(each.evidence)), each.evidence, 0, 0)
            for each in others
        )
        is_plausible = self.evidence >= self.evidence.max() - _SHORTFALL
        return Profile(self.first, self.evidence + is_plausible * more)


def profile_of(rows: Rows, series: Series, start: int, guess: int, test: str) -> Profile | None:
    """Weigh the positions around a guess as the change point of a regime that began at `start`.

    The cells are those in which `test` would have seen a change. Return None if the kept rows do
    not show one, as when it is very faint or older than they are. A `fit` sample holds none.
    """
    window = rows.end - guess
    start = max(start, rows.start)
    if test == "step":  # The series may wander, so only the rows just before it are of use.
        start = max(start, guess - window)
    earliest = max(rows.end - max(_WINDOWS_BACK * window, _FEWEST_BACK), start + 1, rows.offset)
    start = max(start, earliest - _CONTEXT)
    if guess <= start:  # The detector's window reaches into the previous regime.
        guess = (start + rows.end) // 2
    before, after = rows.sample(series, start, guess), rows.sample(series, guess, rows.end)
    if not (len(before) and len(after)):
        return None
    values = rows.values(series, start, rows.end)
    cells = _cells(values, before, after, series.is_category, test)
    evidence = _split_evidence(cells, np.isnan(values), earliest - start)
    if evidence.max() < _SHORTFALL:
        return None
    is_abrupt = test in ("step", "run")
    return Profile(earliest, evidence / (1 if is_abrupt else rows.inflation(series, window)))


def profile_of_class(rows: Rows, series: Series, start: int, breakage: Breakage) -> Profile:
    """Weigh a regime's positions as that at which a class of values came in."""
    start = max(start, rows.start)
    values, earliest = rows.values(series, start, rows.end), max(start + 1, rows.offset)
    cells = breakage.flags(values).astype(int)
    return Profile(earliest, _split_evidence(cells, np.isnan(values), earliest - start))


def _cells(
    values: Floats, before: Floats, after: Floats, is_category: bool, test: str
) -> np.ndarray:
    """Give each value the number of a cell, such that the cells tell two rough samples apart."""
    if is_category or test in _OF_ONE_VALUE:
        table = Comparison(before, after, is_category)
        n_chosen = _CATEGORIES if test not in _OF_ONE_VALUE else 1
        cells = (is_category & (table.counts_before == 0)).astype(int)  # New categories share one.
        chosen = np.argsort(-table.deviances, kind="stable")[:n_chosen]
        cells[chosen] = 2 + np.arange(len(chosen))
        return cells[table.values[:-1].searchsorted(values)]
    before = np.sort(before)
    middle = quantiles(before, 0.5)
    if test == "step":
        return (values > middle / 2 + quantiles(np.sort(after), 0.5) / 2).astype(int)
    cuts = quantiles(before, _CUTS)
    # A value that equals a cut goes towards the middle, so the extremes stay inside.
    above, below = cuts[cuts >= middle], cuts[cuts <= middle]
    return above.searchsorted(values) + below.searchsorted(values, "right")


def _split_evidence(cells: np.ndarray, is_absent: np.ndarray, first: int) -> Floats:
    """Return twice the log likelihood ratio of a split before each row, from `first` on.

    Each further cell that the later rows fill adds about 1 by chance, which is taken off. It would
    draw the estimate towards earlier rows.
    """
    totals = np.bincount(cells[~is_absent])
    (used,) = np.nonzero(totals)
    totals = totals[used, None]
    is_in = (cells[first:] == used[:, None]) & ~is_absent[first:]
    later = is_in[:, ::-1].cumsum(axis=1)[:, ::-1]

    def log_likelihood(counts: np.ndarray) -> Floats:
        return _X_LOG_X[counts].sum(axis=0) - _X_LOG_X[counts.sum(axis=0)]

    ratio = log_likelihood(later) + log_likelihood(totals - later) - log_likelihood(totals)
    return 2 * ratio - np.maximum((later > 0).sum(axis=0) - 1, 0)
