"""Describe a change in how the coordinates of a joint group go together."""

import math

import numpy as np
from scipy.special import chdtrc

from .._series import Series
from .._typing import Floats
from ._comparison import quantiles
from ._description import PICTURED
from ._event import FeatureChange
from ._signal import Rows

_FEWEST_ROWS = 4
_GRID = 32  # The joint distribution functions are compared at so many quantiles of each series.
# The variance of Fisher's transform of a rank correlation, times the rows (Fieller, 1957).
_FISHER_VARIANCE = 1.06


def describe_dependence(
    rows: Rows, group: tuple[Series, ...], first: int, change: int
) -> dict[Series, FeatureChange]:
    """Describe the pair of coordinates whose rank correlation changed most, for each of its series.

    A series that comes again in `group` is lagged by one more row. Return nothing if the rows are
    too few.
    """
    lags = [group[:i].count(series) for i, series in enumerate(group)]
    first = max(first, rows.start + max(lags))
    if len(group) < 2 or first >= change:
        return {}
    lines = [
        rows.values(s, first - lag, rows.end - lag) for s, lag in zip(group, lags, strict=True)
    ]
    before, after = (
        side[:, ~np.isnan(side).any(axis=0)]
        for side in np.hsplit(np.array(lines), [change - first])
    )
    if min(before.shape[1], after.shape[1]) < _FEWEST_ROWS:
        return {}
    was, now = _rank_correlations(before), _rank_correlations(after)
    shifts = np.triu(np.abs(np.arctanh(0.999 * now) - np.arctanh(0.999 * was)), 1)
    i, j = divmod(int(shifts.argmax()), len(group))
    variance = _FISHER_VARIANCE * (1 / (before.shape[1] - 3) + 1 / (after.shape[1] - 3))
    p_value = min(math.comb(len(group), 2) * float(chdtrc(1, shifts[i, j] ** 2 / variance)), 1.0)
    effect = _joint_distance(before[[i, j]], after[[i, j]])
    return {
        group[own]: FeatureChange(
            group[own].feature,
            "dependence",
            effect,
            {"correlation": float(was[i, j])},
            {"correlation": float(now[i, j])},
            p_value,
            _partners=() if group[own] == group[other] else (group[other].feature,),
            _samples=tuple(
                side[[own, other]].T[:: math.ceil(side.shape[1] / PICTURED)]
                for side in (before, after)
            ),
        )
        for own, other in ((i, j), (j, i))
    }


def _rank_correlations(lines: Floats) -> Floats:
    """Return Spearman's correlation of each line with each, which is 0 for a constant."""
    ranks = np.array(
        [
            ordered.searchsorted(line) + ordered.searchsorted(line, "right") - len(line)
            for line, ordered in zip(lines, np.sort(lines), strict=True)
        ]
    )
    scaled = ranks / np.maximum(np.linalg.norm(ranks, axis=1, keepdims=True), 1)
    return scaled @ scaled.T


def _joint_distance(before: Floats, after: Floats) -> float:
    """Return the largest difference between two bivariate distribution functions, on a grid."""
    levels = np.linspace(0, 1, _GRID)
    cuts = [quantiles(line, levels)[:, None] for line in np.sort(np.hstack([before, after]))]
    was, now = (
        (side[0] <= cuts[0]).astype(float) @ (side[1] <= cuts[1]).T / side.shape[1]
        for side in (before, after)
    )
    return float(np.abs(now - was).max())
