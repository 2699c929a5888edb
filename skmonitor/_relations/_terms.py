"""Turn numbers, categories and missing values into terms that can be correlated.

A feature's values are divided into at most 64 cells, and a term gives each cell a score.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from .._series import Name, Series
from .._typing import Booleans, Floats

N_CELLS = 64  # The last is for missing values.
_CUT_LEVELS = ndtr(np.linspace(-2.6, 2.6, N_CELLS - 2))
_SAME = 1e-3  # Of the usual distance between cuts. Closer values differ only by rounding.
_FEWEST_ROWS, _LEAST_SHARE = 5, 0.01  # A flag needs so many rows, with it and without.
_MOST_LEVELS = 24  # Of one feature.
RESTLESS = 3.0  # The variance inflation from which a feature's correlations wander too.
_FEWEST_FOR_HEADING = 4  # Among fewer features, their own detectors find a shift as soon.
_NARROW = 32  # Up to so many features, a number also gets a bend or, with few values, levels.


@dataclass(frozen=True)
class Term:
    """One function of a feature.

    A "rank" is a number's normal score, and a "bend" is the square of that, for relations that are
    U-shaped. A "level" flags one `value`, and "missing" flags the lack of any.
    """

    series: Series
    kind: Literal["rank", "bend", "level", "missing"]
    value: float = 0.0


class Terms:
    """The terms of some series, each with mean 0 and variance 1 in a sample.

    The sample has the shape (n_series, n_rows). `may_be_missing` has the features whose missing
    values are watched.

    Attributes
    ----------
    each : list of Term
        Those of one series are adjacent.
    owners : ndarray of shape (n_terms,)
        The number of each term's series.
    cuts : ndarray of shape (n_series, 63)
        A value's cell is the number of its series' cuts that are below it.
    table : ndarray of shape (n_terms, 64)
        The scores of the cells. A missing value has 0, but in its own flag.
    """

    def __init__(
        self, series: Sequence[Series], sample: Floats, may_be_missing: Collection[Name]
    ) -> None:
        self.series, self.lines = list(series), np.array([each.line for each in series], np.int64)
        self.each: list[Term] = []
        self.cuts = np.empty((len(series), N_CELLS - 1))
        owners, table = [], []
        for owner, (one, values) in enumerate(zip(series, np.sort(sample), strict=True)):
            self.cuts[owner] = (_category_cuts if one.is_category else number_cuts)(values)
            counts = count_cells(values, self.cuts[owner])
            found = _terms_of(one, values, counts, is_narrow=len(series) <= _NARROW)
            if one.feature in may_be_missing and not one.adjustment:  # A season also leaves NaNs.
                found[Term(one, "missing")] = np.eye(N_CELLS)[-1]
            for term, scores in found.items():
                weights = counts * ((np.arange(N_CELLS) < N_CELLS - 1) | (term.kind == "missing"))
                # A term that is nearly constant would make a huge score of each exception.
                n_others = weights.sum() - weights[scores == scores[weights.argmax()]].sum()
                if n_others >= max(_FEWEST_ROWS, _LEAST_SHARE * len(values)):
                    self.each.append(term)
                    owners.append(owner)
                    table.append(standardised(scores, weights))
        self.owners, self.table = np.array(owners, np.int64), np.array(table)

    def are_calm(self, *stretches: Floats) -> Booleans:
        """Tell for each term whether it is calm in all these stretches, as most features are."""
        inflation = np.max([inflations(scores) for scores in stretches], axis=0)
        means = np.bincount(self.owners, inflation) / np.bincount(self.owners).clip(1)
        is_calm = np.maximum(means[self.owners], inflation / 2) < RESTLESS
        return is_calm & (len(set(self.owners[is_calm])) >= 0.75 * len(set(self.owners)))

    def are_in_heading(self, is_calm: Booleans) -> Booleans:
        """Tell which terms count toward a faint shift. A number's bend and levels add noise."""
        is_main = self.are("rank", "missing") | [each.series.is_category for each in self.each]
        return is_main & is_calm & (len(set(self.owners[is_calm])) >= _FEWEST_FOR_HEADING)

    def are(self, *kinds: str) -> Booleans:
        """Tell for each term whether it is of one of these kinds."""
        return np.array([each.kind in kinds for each in self.each])


def inflations(scores: Floats) -> Floats:
    """Estimate each line's variance inflation, from the means of at least 8 blocks of its rows."""
    length = min(scores.shape[1] // 8, 64)
    blocks = scores[:, scores.shape[1] % length :].reshape(len(scores), -1, length)
    return length * blocks.mean(axis=2).var(axis=1, ddof=1) / scores.var(axis=1).clip(1e-9)


def number_cuts(ordered: Floats) -> Floats:
    """Return cuts at evenly spaced normal scores of a sorted sample.

    Each lies midway between two values that clearly differ, so rounding moves none across it.
    """
    values = ordered[np.isfinite(ordered)].astype(float) / 2  # Halved, so that no sum overflows.
    if not len(values):
        return _padded(values)
    places = (_CUT_LEVELS * len(values)).astype(int)
    distinct = np.unique(values[[0, *places, -1]])
    usual = np.sort(np.diff(distinct, prepend=distinct[0]))[len(distinct) * 3 // 4]
    (steps,) = np.nonzero(np.diff(values) > _SAME * usual / len(values) ** 0.5)
    steps = steps[np.unique(steps.searchsorted(places).clip(max=len(steps) - 1))[: len(steps)]]
    return _padded(values[steps] + values[steps + 1])


def count_cells(ordered: Floats, cuts: Floats) -> Floats:
    """Return the number of a sorted sample's values in each cell."""
    return np.diff(np.concatenate([[0.0], ordered.searchsorted(cuts, "right"), [len(ordered)]]))


def normal_scores(counts: Floats) -> Floats:
    """Return the normal score of the middle rank of each cell."""
    n_present = counts[:-1].sum()
    return ndtri(
        (counts.cumsum().clip(max=n_present) - counts / 2 + 0.5).clip(0.5) / (n_present + 1)
    )


def standardised(scores: Floats, counts: Floats) -> Floats:
    """Give the scores of some cells mean 0 and variance 1. With no missing values, those get 0."""
    centred = scores - scores @ counts / counts.sum()
    centred[-1] *= counts[-1] > 0
    return centred / (np.sqrt(centred**2 @ counts / counts.sum()) or 1)


def _category_cuts(ordered: Floats) -> Floats:
    """Return cuts that give each of the commonest codes a cell, which has an odd number."""
    codes, counts = np.unique(ordered[~np.isnan(ordered)], return_counts=True)
    codes = np.sort(codes[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]])
    return _padded(np.column_stack([np.nextafter(codes, -np.inf), codes]).ravel())


def _padded(cuts: Floats) -> Floats:
    return np.concatenate([cuts, np.full(N_CELLS - 1 - len(cuts), np.inf)])


def _terms_of(
    series: Series, ordered: Floats, counts: Floats, is_narrow: bool
) -> dict[Term, Floats]:
    """Return the terms of a series' values, each with the scores of the cells."""
    terms, (levels,) = {}, np.nonzero(counts[:-1])
    if series.is_category:
        levels = levels[levels % 2 == 1]
        if len(levels) == 2 and counts[levels].sum() == counts[:-1].sum():
            levels = levels[[counts[levels].argmin()]]  # The other flag would mirror this one.
    else:
        terms[Term(series, "rank")] = scores = normal_scores(counts)
        if is_narrow and len(levels) > _MOST_LEVELS:
            terms[Term(series, "bend")] = scores**2
        if not is_narrow or series.adjustment or not 2 < len(levels) <= _MOST_LEVELS:
            return terms
    for cell in levels:
        middle = ordered[int(counts[:cell].sum() + counts[cell] // 2)]
        terms[Term(series, "level", float(middle))] = 1.0 * (np.arange(N_CELLS) == cell)
    return terms
