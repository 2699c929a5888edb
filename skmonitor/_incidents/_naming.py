"""Pick, from all the series of a wide table at once, those that may share a change."""

import numpy as np
from scipy.special import chdtri

from ._comparison import deviance
from ._regime import Regime
from ._signal import Rows

_LEVELS = np.array([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
_AGES_BACK, _FEWEST_BACK = 4, 256  # The rows before the change are so many times those after it.
_SCREEN = 0.6  # The part of the evidence that naming needs, which this rough test must show.
_SERIES_AT_ONCE = 256  # This bounds the memory.


def suspects(rows: Rows, regimes: list[Regime], change: int, level: float) -> list[Regime]:
    """Return those whose rows may differ across `change`, at this level of significance.

    Each series' distribution function is compared at a few of its earlier quantiles. That serves
    for categories too, in the arbitrary order of their codes.
    """
    first = max(change - max(_AGES_BACK * (rows.end - change), _FEWEST_BACK), rows.start)
    regimes = [each for each in regimes if max(each.start, first) < change]
    evidence = (
        _evidence(rows, regimes[i : i + _SERIES_AT_ONCE], first, change)
        for i in range(0, len(regimes), _SERIES_AT_ONCE)
    )
    needed = _SCREEN * chdtri(1, level)
    return [
        each
        for each, found in zip(regimes, np.concatenate([[], *evidence]), strict=True)
        if found > needed and found > needed * rows.inflation(each.series, rows.end - change)
    ]


def _evidence(rows: Rows, regimes: list[Regime], first: int, change: int) -> np.ndarray:
    """Return each series' largest deviance of the share below a quantile, or above it."""
    matrix = np.array([rows.values(each.series, first, rows.end) for each in regimes])
    starts = np.array([each.start for each in regimes])
    matrix[np.arange(first, rows.end) < starts[:, None]] = np.nan
    before, after = np.hsplit(matrix, [change - first])
    n_before, n_after = (np.sum(~np.isnan(side), axis=1, keepdims=True) for side in (before, after))
    places = np.rint(_LEVELS * (n_before - 1)).astype(int)
    cuts = np.take_along_axis(np.sort(before), places, axis=1)[:, :, None]
    was, now = (
        np.hstack([(side[:, None] < cuts).sum(axis=2), (side[:, None] > cuts).sum(axis=2)])
        for side in (before, after)
    )
    evidence = deviance(was, np.maximum(n_before, 1), now, np.maximum(n_after, 1)).max(axis=1)
    return evidence * (n_after[:, 0] > 0)
