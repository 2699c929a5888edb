"""Whether some rows show an order, and how much serial dependence a few leave possible."""

import math
from collections.abc import Sequence

import numpy as np

from .._common import Floats
from .._engine import levels_of
from ._dependence import own_dispersion, standard_scores
from ._quantiles import chi_square_point

# One value so many times in a row is a stuck feed, and no longer one visit.
_LONGEST_VISIT = 80
_FEWEST_SWITCHES = 3  # To be expected of independent values, for their lack to tell.
_SMALL_STEP = 0.55  # Of the usual one between independent values.
_HIGHEST_CORRELATION = 0.97
# In standard errors: how sure a correlation must be, which grows with the log of the rows,
_SURE_BY_LOG, _SUREST = 0.43, 3.0
# and how far above its estimate it may lie.
_UPPER = 1.5
_BLOCKS = 32
_CHANCE_OF_BLOCKS = 1e-4  # So small, since any one of a table's features may meet it.


def lag_correlation(values: Floats, *, ordered: bool) -> float:
    """Between neighbours: of their ranks or, without an order, of their being equal."""
    levels, _, counts = levels_of(values)
    if len(levels) < 2:
        return 0.0
    if ordered:
        ranks = standard_scores(values, ordered=True, most=1)[0]
        return float(ranks[1:] @ ranks[:-1] / len(values))
    return 1 - switch_rate(values) / float(1 - np.sum((counts / len(values)) ** 2))


def blocks_differ(values: Floats, *, ordered: bool) -> bool:
    """Whether long stretches differ more than chance allows, by Pearson's test of their scores."""
    if len(values) < _BLOCKS:
        return False
    blocks = np.array_split(standard_scores(values, ordered=ordered), _BLOCKS, axis=1)
    pearson = np.sum([block.sum(axis=1) ** 2 / block.shape[1] for block in blocks], axis=0)
    return bool(np.any(pearson > chi_square_point(_BLOCKS - 1, _CHANCE_OF_BLOCKS)))


def switch_rate(values: Floats) -> float:
    """The share of values that differ from the one before."""
    return np.count_nonzero(values[1:] != values[:-1]) / max(len(values) - 1, 1)


def highest_dispersion(parts: Sequence[Floats], shuffled: Floats, *, ordered: bool) -> float:
    """That the order within these parts leaves plausible; 1 if they show no dependence.

    `shuffled` holds independent values of the same kind.
    """
    n = sum(map(len, parts))
    yardstick = shuffled if n < 2 * _LONGEST_VISIT else None
    correlation = sum(len(part) / n * _correlation(part, yardstick, ordered) for part in parts)
    # A few rows get the benefit of the doubt, since they can show little.
    if correlation * math.sqrt(n) <= min(_SURE_BY_LOG * math.log(n + 1), _SUREST):
        return 1.0
    bias = len(parts) * (1 + 3 * correlation) / n
    error = math.sqrt(max(1 - correlation**2, 0) / n)
    highest = min(correlation + bias + _UPPER * error, _HIGHEST_CORRELATION)
    longest = max(parts, key=len)
    by_all_lags = own_dispersion(longest, ordered=ordered)
    by_all_lags *= 1 + _UPPER * math.sqrt(4 * by_all_lags / len(longest))
    return max((1 + highest) / (1 - highest), by_all_lags)


def _correlation(values: Floats, shuffled: Floats | None, ordered: bool) -> float:
    """A short part may be one visit or excursion, which shows only beside independent values."""
    estimates = [lag_correlation(values, ordered=ordered)]
    if shuffled is None or len(values) >= _LONGEST_VISIT:
        return estimates[0]
    if switch_rate(shuffled) * len(values) >= _FEWEST_SWITCHES:
        estimates.append(1 - switch_rate(values) / switch_rate(shuffled))
    if ordered and _usual_step(values) < _SMALL_STEP * _usual_step(shuffled):
        estimates.append(1 - (_usual_step(values) / _usual_step(shuffled)) ** 2)
    return max(estimates)


def _usual_step(values: Floats) -> float:
    steps = np.abs(np.diff(np.clip(values, -1e300, 1e300)))
    return float(np.median(steps)) if len(steps) else math.nan
