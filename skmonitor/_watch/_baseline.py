"""What a series was like at first, and whether a change has left it away from that."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._common import Floats, Integers, cached_property
from .._engine import cells_between
from .._findings import Breakage
from .._noise import NoiseModel, ladder_after
from .._reference import View
from .._regime import Regime
from .._statistics import likelihood_ratio, nearest_quantiles, rank_correlations

# On the chi-square scale. The largest of all the figures passes it in a few samples in a thousand.
_CLEAR = 17.0
# Location is the one figure that most changes move, so it needs less.
_CLEAR_IN_LOCATION = 9.0
# "Now" is this many of the latest rows, or a multiple of those that showed the last change.
LATEST_ROWS, _LATEST_MULTIPLE = 1000, 4
_QUANTILES = 0, 0.01, 0.05, 1 / 6, 1 / 3, 0.5, 2 / 3, 5 / 6, 0.95, 0.99, 1
_MOST_LEVELS = 20
# The variance of Fisher's transform of a rank correlation, times the rows (Fieller, 1957).
_FISHER_VARIANCE = 1.06


class Contrast(NamedTuple):
    """Some figures of some rows, on a scale that steadies their variance."""

    shifts: Floats  # From the baseline's figures.
    evidence: Floats  # For each shift, on the chi-square scale.


@dataclass
class Baseline:
    """Of one column's distribution or, if its view has several dimensions, of their dependence.

    An alarm may rest on a few rows, or on a tail. So rows are away if they differ clearly, and
    also for as long as they keep most of the shift that was plainest at the last change.
    """

    view: View
    ordered: bool
    counts_gaps: bool
    sample: Floats  # The view's values: for one column, its order statistics with their gaps.
    first: int  # The positions that the sample came from,
    end: int  # and that which follows them.
    changed_at: int | None = None  # The latest change point.
    figure: int = 0  # The plainest then,
    shift: float = 0.0  # and its shift, which is 0 after a recovery.
    rows_needed: int = 0  # To find it.
    breakage: Breakage | None = None  # The latest. Its cells may be too coarse to show that.

    @property
    def is_joint(self) -> bool:
        return self.sample.shape[1] > 1

    def is_left_by(self, regime: Regime) -> bool:
        """Whether a change has left the regime's latest rows away from it."""
        if self.changed_at is None:
            return False
        contrast = self._contrast(self._values(self._latest(regime)), regime.noise)
        return self._is_away(contrast) or self.breakage_now(regime) is not None

    def breakage_now(self, regime: Regime) -> Breakage | None:
        if self.breakage is None:
            return None
        as_they_came = regime.memory.raw.latest(len(self._latest(regime)))[:, self.view.columns[0]]
        schema = regime.schema.of_columns(self.view.columns)
        return self.breakage.as_in(as_they_came, schema, regime.position)

    def _latest(self, regime: Regime) -> Floats:
        return regime.rows[-max(LATEST_ROWS, _LATEST_MULTIPLE * self.rows_needed) :]

    def follow(self, before: Floats, after: Floats, change: int, noise: NoiseModel) -> bool:
        """Take note of a change, and say whether it was a recovery."""
        if change == self.changed_at:  # Each feature of a group asks.
            return not self.shift
        samples = self._values(before), self._values(after)
        self.changed_at, self.rows_needed = change, len(after)
        was, now = (self._contrast(values, noise) for values in samples)
        if was_away := self._is_away(was):
            kept = self._keeps_shift(was)
            self._note(was, self.figure if kept else int(was.evidence.argmax()))
        overshoots = was_away and now.shifts[self.figure] * self.shift < -(self.shift**2)
        if was_away and not (overshoots or self._is_away(now)):
            self.shift = 0.0
            return True
        self._note(now, int(now.evidence.argmax()))
        return False

    def _note(self, contrast: Contrast, figure: int) -> None:
        self.figure, self.shift = figure, float(contrast.shifts[figure])

    def _is_away(self, contrast: Contrast) -> bool:
        return self._keeps_shift(contrast) or bool(contrast.evidence.max() > _CLEAR)

    def _keeps_shift(self, contrast: Contrast) -> bool:
        shift = contrast.shifts[self.figure]
        return bool(self.shift) and not shift / self.shift < 0.5  # With no rows, it is NaN.

    def _values(self, rows: Floats) -> np.ndarray:
        return (
            self.view.values(rows) if self.is_joint else self._cells(rows[:, self.view.columns[0]])
        )

    def _contrast(self, values: np.ndarray, noise: NoiseModel) -> Contrast:
        shifts, evidence = self._plain_contrast(values)
        noises = [each.noise for each in noise.ladders if each.column in self.view.columns]
        if not noises:
            columns = values.T if self.is_joint else [values.astype(float)]
            noises = [ladder_after(column, ordered=self.ordered).noise for column in columns]
        dispersion = max(each.between(self.end - self.first, len(values)) for each in noises)
        return Contrast(shifts, evidence / dispersion)

    def _plain_contrast(self, values: np.ndarray) -> Contrast:
        if self.is_joint:
            return _contrast_of_correlations(self.sample, values)
        own = self._counts
        other = np.bincount(values, minlength=len(own))
        runs = _contrast_of_runs(own, other)
        if not (self.ordered and own[:-1].any() and other[:-1].any()):
            return Contrast(np.append(runs.shifts, np.nan), np.append(runs.evidence, 0))
        shift, evidence = _shift_in_location(own[:-1], other[:-1])
        evidence *= _CLEAR / _CLEAR_IN_LOCATION
        return Contrast(np.append(runs.shifts, shift), np.append(runs.evidence, evidence))

    @cached_property
    def _counts(self) -> Integers:
        return np.bincount(self._cells(self.sample[:, 0]), minlength=2 * len(self._marks) + 2)

    @cached_property
    def _marks(self) -> Floats:
        """The values that have a cell to themselves: some quantiles, or the commonest levels."""
        present = self.sample[~np.isnan(self.sample)]
        if self.ordered and len(present):
            return np.unique(nearest_quantiles(np.sort(present), _QUANTILES))
        levels, counts = np.unique(present, return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
        return np.sort(levels[commonest[counts[commonest] > 1]])

    def _cells(self, column: Floats) -> Integers:
        """Odd for the marks, and even for what lies between them. Gaps come last."""
        gaps, marks = np.isnan(column), self._marks
        below = cells_between(column, marks)
        cells = 2 * below + (np.append(marks, np.nan)[below] == column)
        if not self.ordered:
            cells *= cells % 2  # All other levels are one.
        return np.where(gaps, 2 * len(marks) + 1, cells) if self.counts_gaps else cells[~gaps]


def _contrast_of_runs(own: Integers, other: Integers) -> Contrast:
    """The figures are the shares of all runs of adjacent cells: tails, bands and single cells."""
    starts, ends = _runs_among(len(own))
    below = np.zeros((2, len(own) + 1))
    below[:, 1:] = own.cumsum(), other.cumsum()
    inside, totals = below.take(ends, axis=1) - below.take(starts, axis=1), below[:, -1:]
    angles = np.arcsin(np.sqrt(inside / np.where(totals, totals, np.nan)))
    was, now = np.array([inside, totals - inside]).transpose(1, 2, 0)
    return Contrast(angles[1] - angles[0], likelihood_ratio(was, now))


@cache
def _runs_among(n_cells: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(n_cells + 1, 1)


def _shift_in_location(own: Integers, other: Integers) -> tuple[float, float]:
    """That of the mean normal score, and its evidence."""
    n, m = own.sum(), other.sum()
    scores = ndtri((own.cumsum() - own / 2 + 0.5) / (n + 1))
    shift = float(scores @ (other / m - own / n))
    return shift, shift**2 * n * m / (n + m)


def _contrast_of_correlations(own: Floats, other: Floats) -> Contrast:
    pairs = np.triu_indices(own.shape[1], 1)
    if len(other) <= 3:
        return Contrast(np.full(len(pairs[0]), np.nan), np.zeros(len(pairs[0])))
    was, now = (np.arctanh(0.999 * rank_correlations(values)[pairs]) for values in (own, other))
    variance = _FISHER_VARIANCE * (1 / (len(own) - 3) + 1 / (len(other) - 3))
    return Contrast(now - was, (now - was) ** 2 / variance)
