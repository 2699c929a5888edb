"""A feature before and after a change, compared within each segment, as Mantel and Haenszel do."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Integers
from .._engine import count_distinct, levels_of
from .._reference import MAX_LEVELS
from .._regime import Series
from .._statistics import likelihood_ratio

_RANK_CUTS = np.array([0.03, 0.2, 0.4, 0.6, 0.8, 0.97])
_FEWEST_ROWS = 10  # Keys with fewer make one stratum, since they could not be compared alone.

Mask = np.ndarray  # A flag for each segment.


class Sample(NamedTuple):
    """Some of one feature's rows."""

    values: Floats
    keys: Floats
    places: Integers  # Of their segments. Several keys may share the pool's.
    is_after: np.ndarray
    ordered: bool

    def where(self, flags: np.ndarray) -> Self:
        values, keys, places, is_after = (each[flags] for each in self[:4])
        return type(self)(values, keys, places, is_after, self.ordered)

    def as_one(self) -> Self:
        """With no regard to the keys."""
        return self._replace(keys=np.zeros(len(self.keys)), places=np.zeros_like(self.places))


def strata_of(keys: Floats) -> Integers:
    _, codes, counts = levels_of(keys)
    is_own = counts >= _FEWEST_ROWS
    return np.where(is_own, np.cumsum(is_own), 0)[codes]


@dataclass(frozen=True)
class Strata:
    """By segment and cell. Evidence is on the chi-square scale, for independent rows."""

    before: Floats  # Counts.
    after: Floats
    excess: Floats  # Of those after, over what the row's own key would give.
    weights: Floats  # By segment: the rows whose mean would vary as much as its move.

    @classmethod
    def of(cls, sample: Sample, n_segments: int) -> Self:
        strata = strata_of(sample.keys)
        cells, n_cells = _cells_of(sample, strata)
        n_rows, n_after = np.bincount(strata), np.bincount(strata, sample.is_after)
        surplus = sample.is_after - (n_after / np.maximum(n_rows, 1))[strata]

        def table(weights: np.ndarray) -> Floats:
            sums = np.bincount(sample.places * n_cells + cells, weights, n_segments * n_cells)
            return sums.reshape(n_segments, n_cells).astype(float)

        counts = table(~sample.is_after), table(sample.is_after)
        return cls(*counts, table(surplus), table(surplus**2).sum(axis=1))

    @property
    def degrees(self) -> int:
        return max(int(np.count_nonzero(self._totals)) - 1, 1)

    def evidence(self, among: Mask | None = None) -> float:
        """That these segments have moved, all in one way."""
        excess, weight = self._pooled(among)
        return float(excess @ self._scores(excess) / weight) if weight else 0.0

    def evidence_of_each(self) -> Floats:
        """Capped by the likelihood ratio, or one rare value would be much."""
        squares = self.excess**2 @ self._scores(np.ones(len(self._totals)))
        by_squares = squares / np.maximum(self.weights, 1e-9)
        return np.minimum(by_squares, likelihood_ratio(self.before, self.after))

    def following(self, leaders: Mask) -> "Following":
        """How the other segments have moved, in the way that these have."""
        (excess, weight), (others, other_weight) = self._pooled(leaders), self._pooled(~leaders)
        scores = self._scores(excess)
        variance = max(_variance(scores, each) for each in (self._totals, self.after.sum(axis=0)))
        if not min(weight, other_weight, variance) > 1e-9:
            return Following(0, 0, 0)
        lead, move = float(excess @ scores) / weight, float(others @ scores) / other_weight
        return Following(
            part=move / lead,
            evidence=max(move, 0) ** 2 * other_weight / _variance(scores, self._totals),
            of_gap=max(lead - move, 0) ** 2 / variance / (1 / weight + 1 / other_weight),
        )

    @property
    def _totals(self) -> Floats:
        return (self.before + self.after).sum(axis=0)

    def _scores(self, excess: Floats) -> Floats:
        """For each cell, the weight that shows such a move best."""
        return excess * self._totals.sum() / np.maximum(self._totals, 1)

    def _pooled(self, among: Mask | None) -> tuple[Floats, float]:
        chosen = slice(None) if among is None else among
        return self.excess[chosen].sum(axis=0), float(self.weights[chosen].sum())


class Following(NamedTuple):
    part: float  # Of the leaders' move.
    evidence: float  # That they have moved at all,
    of_gap: float  # and less than the leaders.


def _variance(scores: Floats, counts: Floats) -> float:
    shares = counts / max(counts.sum(), 1)
    return float(shares @ (scores - shares @ scores) ** 2)


def _cells_of(sample: Sample, strata: Integers) -> tuple[Integers, int]:
    """The commonest levels or, for a number with many values, its ranks within each stratum."""
    if not len(sample.values):
        return strata, 1
    if not sample.ordered or count_distinct(sample.values, MAX_LEVELS + 2) <= MAX_LEVELS + 1:
        return Series(0, ordered=False).cells(sample.values)
    distinct, codes = np.unique(sample.values, return_inverse=True)
    codes = strata * len(distinct) + codes
    _, ties, sizes = np.unique(codes, return_inverse=True, return_counts=True)
    n_rows = np.bincount(strata)
    ranks = (sizes.cumsum() - sizes / 2)[ties] - (n_rows.cumsum() - n_rows)[strata]
    return _RANK_CUTS.searchsorted(ranks / n_rows[strata]), len(_RANK_CUTS) + 1
