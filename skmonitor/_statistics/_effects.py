"""How far apart two samples are, and in which way."""

import math
import statistics
from typing import Any, NamedTuple

import numpy as np

from .._common import Floats
from .._engine import count_distinct, levels_of, likelihood_ratios, pooled_ranks
from ._quantiles import centred_ranks, interpolated_quantile, nearest_quantiles


class Gap(NamedTuple):
    size: float
    error: float  # Its standard error, were the rows independent.

    def less(self, errors: float) -> float:
        return max(self.size - errors * self.error, 0.0)


def _variances(before: Any, after: Any, n_before: int, n_after: int) -> Any:
    """Of the differences between some shares."""
    return before * (1 - before) / n_before + after * (1 - after) / n_after


def largest_gap(before: Floats, after: Floats) -> Gap:
    """Between the distribution functions."""
    *_, (first, second) = pooled_ranks(np.sort(before), np.sort(after))
    return Gap(abs(first - second), math.sqrt(_variances(first, second, len(before), len(after))))


def level_shares(before: Floats, after: Floats) -> tuple[Floats, Floats, Floats]:
    """The levels, and their shares in each sample."""
    levels, codes, totals = levels_of(np.concatenate([before, after]))
    earlier, order = np.bincount(codes[: len(before)], minlength=len(levels)), levels.argsort()
    return levels[order], earlier[order] / len(before), (totals - earlier)[order] / len(after)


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
    before, after = np.sort(before), np.sort(after)
    # Ranks among the earlier rows would not tell a shift from a spread once it is large.
    ranks, ordered, _ = pooled_ranks(before, after)
    pooled, edge, n = np.concatenate([before, after]), len(before), len(ranks)
    size = edge * (n - edge) / n

    def contrast(scores: Floats) -> float:
        """The standardised difference of their means."""
        centred = scores - scores[0]  # So that a constant has no variance at all.
        centred -= centred.sum() / n
        variance = centred.dot(centred) / n
        return float(centred[edge:].sum() / math.sqrt(size * variance)) if variance else 0.0

    location = contrast(ranks)
    if count_distinct(pooled, 3) <= 2:
        return "up" if location > 0 else "down", location**2
    low, high = nearest_quantiles(ordered, (0.002, 0.998)).clip(-1e300, 1e300)
    clipped = pooled.clip(low, high) / (max(-low, high) or 1)  # Its square must not overflow.
    spread = contrast((ranks - 0.5) ** 2)
    by_moments = (
        contrast(clipped) ** 2 + 2 * size * _log_stretch(clipped[:edge], clipped[edge:]) ** 2
    )
    cells = np.minimum((ranks * 6).astype(np.int64), 5)
    omnibus = float(
        likelihood_ratio(*(np.bincount(c, minlength=6) for c in (cells[:edge], cells[edge:])))
    )
    if max(location**2, by_moments) < 0.48 * omnibus:
        return "shape", omnibus
    if location**2 >= 0.6 * spread**2:
        return "up" if location > 0 else "down", location**2
    return "wider" if spread > 0 else "narrower", spread**2


def _log_stretch(before: Floats, after: Floats) -> float:
    """The log of the ratio of two sorted samples' scales, as far as two measures agree on it."""
    scales = zip(_scales(before), _scales(after), strict=True)
    logs = [math.log((now + 1e-12) / (was + 1e-12)) for was, now in scales if was or now]
    return statistics.median([*logs, 0])


def _scales(ordered: Floats) -> tuple[float, float]:
    centred = ordered - ordered.sum() / len(ordered)
    low, high = (interpolated_quantile(ordered, level) for level in (0.1, 0.9))
    return math.sqrt(centred.dot(centred) / len(ordered)), high - low


def rank_correlations(values: Floats) -> Floats:
    """Of each column with each; 0 with itself and with a constant."""
    ranks = np.column_stack([centred_ranks(column) for column in values.T])
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-9)
    correlations = ranks.T @ ranks
    np.fill_diagonal(correlations, 0)
    return correlations


def likelihood_ratio(before: np.ndarray, after: np.ndarray) -> Floats:
    """Twice the log likelihood ratio for two samples of cell counts, along the last axis."""
    rows = (np.asarray(counts, float).reshape(-1, counts.shape[-1]) for counts in (before, after))
    return likelihood_ratios(*rows).reshape(before.shape[:-1])
