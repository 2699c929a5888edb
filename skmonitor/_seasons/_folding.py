"""Means by phase, smoothed as far as the cycles that are left out bear that out."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._common import Floats, Integers
from .._engine import spread_round
from ._cycles import Cycles

# The first smoothing has this standard deviation, in knots. Each further one doubles it, and keeps
# the kernel close to a normal curve with a peak of 1.
_FIRST_WIDTH = 0.6
_FIRST_WEIGHTS, _DOUBLING_WEIGHTS = np.array([1, 0.25, 0]), np.array([6, 4, 1]) / 8
_PATIENCE = 2  # Once so many smoothings in a row have done worse, no wider one is tried.


class Smoothing(NamedTuple):
    # For each series, a row of knots for each fold left out, and a last one from all the folds.
    means: Floats
    loss: float
    gain: float  # In that loss, on a flat profile.


class Folding:
    """Sums by phase, from all cycles and from all but each fold. The last series counts rows."""

    def __init__(self, cycles: Cycles, by_fold: Floats) -> None:
        totals = by_fold.sum(axis=1, keepdims=True)
        self._sums = np.concatenate([totals - by_fold, totals], axis=1)
        self._knots, self._rows_a_knot = cycles.knots, len(cycles.ticks) / cycles.knots

    @classmethod
    def of_values(cls, cycles: Cycles, values: Floats, weights: Floats) -> "Folding":
        cells, shape = _cells(cycles)
        sums = [np.bincount(cells, each, math.prod(shape)) for each in (weights * values, weights)]
        return cls(cycles, np.array(sums, float).reshape(2, *shape))

    @classmethod
    def of_codes(cls, cycles: Cycles, codes: Integers, n_codes: int) -> "Folding":
        """A series of flags for each."""
        cells, shape = _cells(cycles)
        size = math.prod(shape)
        counts = np.bincount(codes * size + cells, minlength=(n_codes + 1) * size).astype(float)
        counts[-size:] = np.bincount(cells, minlength=size)
        return cls(cycles, counts.reshape(n_codes + 1, *shape))

    def best(
        self,
        loss_of: Callable[[Floats], float],
        priors: Floats,
        prior_rows: float,
        fewest_rows: float = 0,
    ) -> Smoothing:
        """The narrowest with the least loss, among those that average over so many rows.

        `prior_rows` rows with the values `priors` stand in where a phase has none.
        """

        def smoothing_of(sums: Floats) -> tuple[Floats, float]:
            means = sums[:-1] + prior_rows * priors[:, None, None]
            means *= 1 / (sums[-1] + prior_rows)
            return means, loss_of(means)

        best, least, n_worse = self._sums, math.inf, 0
        for means, loss in map(smoothing_of, self._smoothed(fewest_rows / self._rows_a_knot)):
            n_worse += 1
            if not loss >= least:
                best, least, n_worse = means, loss, 0
            if n_worse == _PATIENCE:
                break
        flat, flat_loss = smoothing_of(self._sums.sum(axis=2, keepdims=True).repeat(self._knots, 2))
        if not flat_loss >= least:
            best, least = flat, flat_loss
        return Smoothing(best, least, gain=flat_loss - least)

    def _smoothed(self, fewest_knots: float) -> Iterator[Floats]:
        """Ever wider, each from the one before."""
        sums = self._sums.copy()
        if fewest_knots <= 1:
            yield sums
        for doubling in range(math.ceil(math.log2(self._knots / 4))):
            weights = _DOUBLING_WEIGHTS if doubling else _FIRST_WEIGHTS
            spread_round(sums.reshape(-1, self._knots), weights, 2 ** max(doubling - 1, 0))
            if math.sqrt(2 * math.pi) * _FIRST_WIDTH * 2**doubling >= fewest_knots:
                yield sums


def _cells(cycles: Cycles) -> tuple[Integers, tuple[int, int]]:
    """Each row's place in a table of folds by knots, and the table's shape."""
    shape = int(cycles.folds.max()) + 1, cycles.knots
    return cycles.folds * cycles.knots + cycles.nearest_knots, shape
