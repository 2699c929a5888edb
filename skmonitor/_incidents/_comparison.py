"""Compare two samples of one series: how far apart they are, how surely, and in which way."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, xlogy

from .._typing import Floats

_CELLS = 8  # Of the test of the whole distribution.
_TAILS = np.array([0.01, 0.05, 0.95, 0.99])
SKETCH_SIZE = 1024
_SKETCH = np.linspace(0, 1, SKETCH_SIZE)
# A kind of change must account for this part of the weighted squared distance.
_EXPLAINED = 0.75


class Comparison:
    """Two samples with no NaN, as a table of their distinct values.

    Attributes
    ----------
    before, after : ndarray
        The samples, sorted.
    values : ndarray
        Their distinct values, in order.
    counts_before, counts_after : ndarray
        How often each value comes in each sample.
    gains : ndarray
        Each value's share after, less its share before.
    deviances : ndarray
        The evidence that each value's share has changed, on the chi-square scale.
    distance : float
        The Kolmogorov-Smirnov distance, or the total variation distance of categories.
    """

    def __init__(self, before: Floats, after: Floats, is_category: bool) -> None:
        self.before, self.after, self.is_category = np.sort(before), np.sort(after), is_category
        pooled = np.concatenate([self.before, self.after])
        pooled.sort(kind="stable")  # This merges the two runs.
        (edges,) = np.concatenate([[True], pooled[1:] != pooled[:-1], [True]]).nonzero()
        self.values, self._counts = pooled[edges[:-1]], edges[1:] - edges[:-1]
        places = self.values.searchsorted(self.after)
        self.counts_after = np.bincount(places, minlength=len(self.values))
        self.counts_before = self._counts - self.counts_after
        self.gains = self.counts_after / len(after) - self.counts_before / len(before)
        self._lead = self.gains.cumsum()  # The later distribution function, less the earlier.
        size = np.abs(self.gains).sum() / 2 if is_category else np.abs(self._lead).max()
        self.distance = min(float(size), 1.0)
        self._shares = self._counts / len(pooled)
        self._ranks = (edges[1:] + edges[:-1]) / (2 * len(pooled))
        self.deviances = np.zeros(len(self.values))
        if len(tied := (self._counts > 1).nonzero()[0]):
            self.deviances[tied] = self._deviance(self.counts_before[tied], self.counts_after[tied])

    @property
    def noise(self) -> float:
        """The scale of the distance between two such samples of one continuous distribution."""
        return math.sqrt(1 / len(self.before) + 1 / len(self.after))

    def clearest_cut(self) -> float:
        """Return the number at which the distribution functions differ by most standard errors."""
        scores = self._lead**2 / (self._ranks * (1 - self._ranks))
        return float(self.values[scores.argmax()])

    def distance_error(self) -> float:
        """Return the standard error of the distance, were the values independent."""
        if self.is_category:
            # Every category adds noise of one sign, and a third of that counts as an error too.
            bias = self.noise * np.sqrt(self._shares / (2 * math.pi)).sum()
            inside = self.gains > 0
        else:
            bias = 0.0
            inside = np.arange(len(self.values)) <= np.abs(self._lead).argmax()
        sizes = np.array([len(self.before), len(self.after)])
        counts = np.array([self.counts_before[inside].sum(), self.counts_after[inside].sum()])
        shares = (counts + 0.5) / (sizes + 1)
        return max(math.sqrt((shares * (1 - shares) / sizes).sum()), bias / 3)

    def p_value(self, inflation: float) -> float:
        """Test whether the samples differ, given the variance inflation of the later one's mean.

        This is Bonferroni's bound over tests of the whole distribution, of each tied value, and for
        numbers of their location, their spread and their tails.
        """
        n_tied = max(np.count_nonzero(self._counts > 1), 1)
        of_value = chdtrc(1, self.deviances.max() / inflation)
        if len(self.values) <= 2:
            return float(of_value)
        cells = self._cells()
        was, now = np.bincount(cells, self.counts_before), np.bincount(cells, self.counts_after)
        whole = _likelihood_terms(was, len(self.before), now, len(self.after)).sum()
        tails = [
            n_tied * of_value,
            chdtrc(max(np.count_nonzero(was + now) - 1, 1), whole / inflation),
        ]
        if not self.is_category:
            # A normal approximation fails on a rare value, and no part can exceed the whole.
            for scores in self._ranks, (self._ranks - 0.5) ** 2:
                tails.append(chdtrc(1, min(self._score_test(scores) ** 2, 1.2 * whole) / inflation))
            cuts = self.values[self._ranks[:-1].searchsorted(_TAILS)]
            outer = self._deviance(self.before.searchsorted(cuts), self.after.searchsorted(cuts))
            tails.append(len(_TAILS) * chdtrc(1, outer.max() / inflation))
        return min(len(tails) * float(min(tails)), 1.0)

    def rise(self) -> float:
        """Return Wilcoxon's standardised statistic, which is positive if numbers have risen."""
        return self._score_test(self._ranks)

    def kind(self) -> str:
        """Say how numbers have moved: "up", "down", "wider", "narrower" or "shape".

        A shift gives the difference between the distribution functions one sign throughout, and a
        change of spread gives it opposite signs in the two halves. The difference is squared and
        weighted as by Anderson and Darling, so that a tail counts.
        """
        lag = self.gains / 2 - self._lead
        terms = lag * np.abs(lag) * self._shares / (self._ranks * (1 - self._ranks))
        middle = self._ranks.searchsorted(0.5)
        lower, upper = terms[:middle].sum(), terms[middle:].sum()
        needed = _EXPLAINED * np.abs(terms).sum()
        if abs(upper + lower) >= needed:
            return "up" if upper + lower > 0 else "down"
        if abs(upper - lower) >= needed:
            return "wider" if upper > lower else "narrower"
        return "shape"

    def _cells(self) -> np.ndarray:
        """Give each value a cell: by its rank, or one for each of the commonest categories."""
        if not self.is_category:
            return (self._ranks * _CELLS).astype(int)
        cells = np.zeros(len(self.values), int)
        commonest = np.argsort(-self._counts, kind="stable")[: _CELLS - 1]
        cells[commonest] = 1 + np.arange(len(commonest))
        return cells

    def _score_test(self, scores: Floats) -> float:
        """Return the standardised rise of the mean score."""
        variance = self._shares @ (scores - self._shares @ scores) ** 2
        return float(self.gains @ scores) / (math.sqrt(variance) * self.noise) if variance else 0.0

    def _deviance(self, was: ArrayLike, now: ArrayLike) -> Floats:
        return deviance(was, len(self.before), now, len(self.after))


def deviance(was: ArrayLike, n_before: ArrayLike, now: ArrayLike, n_after: ArrayLike) -> Floats:
    """Return twice the log likelihood ratio for `was` of `n_before` against `now` of `n_after`."""
    others = np.subtract(n_before, was), n_before, np.subtract(n_after, now), n_after
    total = _likelihood_terms(was, n_before, now, n_after) + _likelihood_terms(*others)
    return np.maximum(total, 0)


def _likelihood_terms(
    was: ArrayLike, n_before: ArrayLike, now: ArrayLike, n_after: ArrayLike
) -> Floats:
    """Return each cell's term of twice the log likelihood ratio for two samples of counts."""
    both = np.add(was, now)
    apart = xlogy(was, np.divide(was, n_before)) + xlogy(now, np.divide(now, n_after))
    return 2 * (apart - xlogy(both, both / np.add(n_before, n_after)))


def quantiles(sample: Floats, levels: ArrayLike) -> Floats:
    """Return some quantiles of a sorted sample, as NumPy's method "nearest" does."""
    return sample[np.rint(np.multiply(levels, len(sample) - 1)).astype(int)]


def ordered(values: Floats) -> Floats:
    """Return the values that are not NaN, in order."""
    return np.sort(values[values == values])


def sketch(values: Floats) -> Floats:
    """Return evenly spaced order statistics of the values that are not NaN, with both extremes."""
    sample = ordered(values)
    return sample if len(sample) <= SKETCH_SIZE else quantiles(sample, _SKETCH)
