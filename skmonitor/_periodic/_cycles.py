"""Lay a feature's values round a cycle, and average them by phase."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from .._typing import Floats, Integers

FEWEST_CYCLES = 3
FOLDS = 6  # Cycles are dealt to so many folds in turn, and each fold is left out once.
_MOST_KNOTS = 2**14
_HALF_HOUR = 1.8e9  # In ticks of time. Finer knots would learn a timetable by heart.
_FINE_KNOTS = 64  # For rows at irregular times, or a period that is no whole number of them.
_LEAP = 20  # A step of so many times the usual one is a pause.
_FIRST_WIDTH = 0.6  # The standard deviation of the narrowest smoothing, in knots.


class Phases(NamedTuple):
    """Where some rows lie in a table that has a column for each knot of a cycle.

    Its first `FOLDS` lines were each learned without one fold, and its last from all the cycles.
    """

    lines: Integers | int
    knots: Integers  # The nearest,
    others: Integers  # and the next nearest,
    weights: Floats  # which has this weight.

    def read(self, table: Floats) -> Floats:
        """Return a table's value at each row, interpolated between the knots."""
        starts = self.lines * table.shape[1]
        near = table.take(starts + self.knots)
        if not self.weights.any():  # Evenly spaced rows lie on the knots.
            return near
        return near + self.weights * (table.take(starts + self.others) - near)


class Dial(NamedTuple):
    """A cycle of `length` ticks, with evenly spaced knots. One of them is at the tick `origin`."""

    length: float
    origin: float
    n_knots: int

    def phases(self, ticks: Floats, held_out: bool = False) -> Phases:
        """Place some rows. If `held_out`, each is to be read from the other cycles alone."""
        places = (ticks - self.origin) * self.n_knots / self.length
        nearest = np.rint(places)
        cycles, knots = np.divmod(nearest.astype(np.int64), self.n_knots)
        others = (knots + np.where(places < nearest, -1, 1)) % self.n_knots
        return Phases(cycles % FOLDS if held_out else FOLDS, knots, others, abs(places - nearest))


class Cycles:
    """The rows at some ticks, in order, seen as cycles of one length.

    Attributes
    ----------
    turns : ndarray
        How many cycles each row lies after the first. Those in a pause or up to a stray time do
        not count.
    count : float
        The cycles that the rows cover, with the last row's own stretch.
    """

    def __init__(self, ticks: Floats, length: float) -> None:
        self.ticks, self.length = ticks, length
        self.turns = (ticks - ticks[0]) / length
        if (self.turns[1:] - self.turns[:-1]).max(initial=0) >= 1:
            steps = np.diff(self.turns, prepend=0)
            self.turns -= np.cumsum(np.floor(steps) * (steps > _LEAP * np.median(steps)))
        self.count = float(self.turns[-1]) * len(ticks) / max(len(ticks) - 1, 1) + 1e-9
        self._windows: tuple[Integers, Integers] | None = None

    @property
    def are_enough(self) -> bool:
        """Whether there are enough cycles to learn from, and more than one row in each."""
        return FEWEST_CYCLES <= self.count < len(self.ticks) / 1.9

    def trend(self, values: Floats) -> Floats:
        """Return the mean over the cycle round each row, which holds no season."""
        if self._windows is None:
            starts = np.clip(self.turns - 0.5, 0, max(self.count - 1, 0)) - 1e-7
            self._windows = self.turns.searchsorted(starts), self.turns.searchsorted(starts + 1)
        first, last = self._windows
        sums = np.append(0, values.cumsum())
        return (sums[last] - sums[first]) / np.maximum(last - first, 1)


class Folding(Cycles):
    """Cycles with a dial, on which values are averaged by phase.

    Attributes
    ----------
    phases : Phases
        The rows' places, for reading each from the other cycles.
    """

    def __init__(self, ticks: Floats, length: float) -> None:
        super().__init__(ticks, length)
        self.dial = self._choose_dial()
        self.phases = self.dial.phases(ticks, held_out=True)

    def _choose_dial(self) -> Dial:
        """Return a knot for each row of a cycle, as far as the rows keep to the same phases."""
        steps = np.diff(self.ticks)
        step = np.median(steps)
        is_even = np.mean(np.abs(steps - step) < 0.1 * step) > 0.5
        rows = (
            self.length / step
            if is_even
            else min(len(steps) / self.count, self.length / _HALF_HOUR)
        )
        if not is_even or abs(rows - round(rows)) * self.count > 1:  # Rows fall at every phase.
            rows = max(rows, min(len(steps) / 8, _FINE_KNOTS))
        # In the middle of the rows, a period that is slightly off is still in phase.
        origin = float(self.ticks[len(steps) // 2])
        return Dial(self.length, origin, min(max(round(rows), 2), _MOST_KNOTS))

    def medians(self, values: Floats) -> Floats:
        """Return the median of each row's knot."""
        knots, order = self.phases.knots, values.argsort()
        order = order[knots[order].astype(np.int16).argsort(kind="stable")]
        counts = np.bincount(knots)
        starts = counts.cumsum() - counts
        low, high = (order[(starts + each // 2)[knots]] for each in (counts - 1, counts))
        return (values[low] + values[high]) / 2

    def sums(self, values: Floats) -> Floats:
        """Return the table of the sums of some values."""
        n_knots, phases = self.dial.n_knots, self.phases
        by_fold = np.bincount(phases.lines * n_knots + phases.knots, values, (FOLDS + 1) * n_knots)
        return by_fold.reshape(-1, n_knots).sum(axis=0) - by_fold.reshape(-1, n_knots)

    def smoothed(
        self, sums: Floats, counts: Floats, loss: Callable[[Floats], float], fewest_rows: float = 0
    ) -> Floats:
        """Return a table of means, smoothed round the cycle as far as lowers its held-out loss.

        Each mean is of at least `fewest_rows`. The overall one stands in for half a row more.
        """
        n_knots = self.dial.n_knots
        prior = 0.5 * counts[-1].sum() / len(self.ticks)
        overall = sums[..., -1:, :].sum(axis=-1, keepdims=True) / counts[-1].sum()
        best = overall + np.zeros_like(sums)
        least, n_worse, previous = loss(best), 0, math.inf
        narrowest = fewest_rows * n_knots / len(self.ticks) / math.sqrt(2 * math.pi)
        for width in 0, *(_FIRST_WIDTH * 2.0 ** np.arange(math.log2(n_knots / 4))):
            if max(width, 0.4) < narrowest:
                continue
            weights = _blurred(counts, width)
            extra = prior * (1 if fewest_rows else 1e-3) / max(2.5 * width, 1)
            means = (_blurred(sums, width) + extra * overall) / (weights + extra)
            if (found := loss(means)) < least:
                best, least = means, found
            n_worse, previous = n_worse + 1 if found > previous else 0, found
            if n_worse == 2:
                break
        return best


def _blurred(table: Floats, width: float) -> Floats:
    """Smooth round the cycle with a normal kernel, or for speed with two boxes if it is wide."""
    if width < 2:
        return gaussian_filter1d(table, width, mode="wrap") if width else table
    for _ in range(2):
        table = uniform_filter1d(table, 2 * round(1.2 * width) + 1, mode="wrap")
    return table


def clipped(values: Floats, part: float = 0.01) -> Floats:
    """Return the values with this part at each end drawn in."""
    margin = int(part * len(values))
    return values.clip(*np.sort(values)[[margin, -1 - margin]])
