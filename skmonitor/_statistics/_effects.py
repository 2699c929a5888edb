"""How far apart two samples are, and in which way."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy
from scipy.stats import rankdata

from .._common import Floats


class Gap(NamedTuple):
    size: float
    error: float  # Its standard error, were the rows independent.

    def less(self, errors: float) -> float:
        return max(self.size - errors * self.error, 0.0)


def _variances(before: Floats, after: Floats, n_before: int, n_after: int) -> Floats:
    """Of the differences between some shares."""
    return before * (1 - before) / n_before + after * (1 - after) / n_after


def largest_gap(before: Floats, after: Floats) -> Gap:
    """Between the distribution functions."""
    values = np.union1d(before, after)
    first, second = (np.searchsorted(np.sort(s), values, "right") / len(s) for s in (before, after))
    at = np.abs(first - second).argmax()
    variance = _variances(first[at], second[at], len(before), len(after))
    return Gap(float(abs(first[at] - second[at])), math.sqrt(variance))


def level_shares(before: Floats, after: Floats) -> tuple[Floats, Floats, Floats]:
    """The levels, and their shares in each sample."""
    levels, codes = np.unique(np.append(before, after), return_inverse=True)
    first, second = np.split(codes, [len(before)])
    counts = (np.bincount(part, minlength=len(levels)) for part in (first, second))
    return levels, next(counts) / len(before), next(counts) / len(after)


def total_variation(before: Floats, after: Floats) -> Gap:
    """Less what two samples of one distribution would show, which is much with many levels."""
    _, first, second = level_shares(before, after)
    pooled = (first * len(before) + second * len(after)) / (len(before) + len(after))
    variances = _variances(pooled, pooled, len(before), len(after))
    gaps = np.sqrt(np.maximum((second - first) ** 2 - variances, 0))
    # The shares of rare levels are too noisy to judge one by one, so those that rose are pooled.
    gained = float(np.sum(gaps[second > first]))
    lost = float(np.sum(gaps[second < first]))
    rose = second > first
    variance = _variances(first[rose].sum(), second[rose].sum(), len(before), len(after))
    return Gap(min(max(lost, (gained + lost) / 2), 1.0), math.sqrt(max(float(variance), 0)) / 2)


def kind_of_change(before: Floats, after: Floats) -> tuple[str, float]:
    """ "up", "down", "wider", "narrower" or "shape", and the evidence on a chi-square scale."""
    pooled = np.append(before, after)
    _, codes, counts = np.unique(pooled, return_inverse=True, return_counts=True)
    # Ranks among the earlier rows would not tell a shift from a spread once it is large.
    ranks = ((np.cumsum(counts) - counts / 2) / len(pooled))[codes]

    size = len(before) * len(after) / len(pooled)

    def contrast(scores: Floats) -> float:
        """The standardised difference of their means."""
        difference = scores[len(before) :].mean() - scores[: len(before)].mean()
        return float(difference * math.sqrt(size) / scores.std()) if np.ptp(scores) else 0.0

    location = contrast(ranks)
    if len(counts) <= 2:
        return "up" if location > 0 else "down", location**2
    clipped = np.clip(pooled, *np.quantile(pooled, [0.002, 0.998], method="nearest"))
    clipped = np.clip(clipped, -1e300, 1e300)
    clipped /= np.abs(clipped).max() or 1  # Its square must not overflow.
    spread = contrast((ranks - 0.5) ** 2)
    stretch = _log_stretch(*np.split(clipped, [len(before)]))
    by_moments = contrast(clipped) ** 2 + 2 * size * stretch**2
    cells = np.split(np.minimum((ranks * 6).astype(np.int64), 5), [len(before)])
    omnibus = float(likelihood_ratio(*(np.bincount(c, minlength=6).astype(float) for c in cells)))
    if max(location**2, by_moments) < 0.48 * omnibus:
        return "shape", omnibus
    if location**2 >= 0.6 * spread**2:
        return "up" if location > 0 else "down", location**2
    return "wider" if spread > 0 else "narrower", spread**2


def _log_stretch(before: Floats, after: Floats) -> float:
    """The log of the ratio of their scales, as far as two measures of scale agree on it."""
    scales = np.array([[s.std(), np.ptp(np.quantile(s, [0.1, 0.9]))] for s in (before, after)])
    usable = scales.max(axis=0) > 0
    log_before, log_after = np.log(scales[:, usable] + 1e-12)
    return float(np.median([*(log_after - log_before), 0]))


def rank_correlations(values: Floats) -> Floats:
    """Of each column with each; 0 with itself and with a constant."""
    ranks = rankdata(values, axis=0) - (len(values) + 1) / 2
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-9)
    correlations = ranks.T @ ranks
    np.fill_diagonal(correlations, 0)
    return correlations


def likelihood_ratio(before: Floats, after: Floats) -> Floats:
    """Twice the log likelihood ratio for two samples of cell counts, along the last axis."""

    def fit(counts: Floats) -> Floats:
        total = counts.sum(axis=-1)
        return xlogy(counts, counts).sum(axis=-1) - xlogy(total, total)

    return 2 * (fit(before) + fit(after) - fit(before + after))
