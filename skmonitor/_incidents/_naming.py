"""Pick, from all the series of a wide table, those that may share a change."""

import numpy as np
from scipy.special import chdtri

from ._comparison import deviance, ordered, quantiles
from ._regime import Regime
from ._signal import Rows

_LEVELS = np.array([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
_AGES_BACK, _FEWEST_BACK = 4, 256  # The rows before the change are so many times those after it.
_SCREEN = 0.6  # The part of the evidence that naming needs, which this rough test must show.


def suspects(rows: Rows, regimes: list[Regime], change: int, level: float) -> list[Regime]:
    """Return those whose rows may differ across `change`, at this level of significance.

    Each series' distribution function is compared at a few of its earlier quantiles. That serves
    for categories too, in the arbitrary order of their codes.
    """
    first = change - max(_AGES_BACK * (rows.end - change), _FEWEST_BACK)
    counts = {}
    for regime in regimes:
        start = max(first, regime.start, rows.start)
        values = rows.values(regime.series, start, rows.end)
        if start >= change or values.min() == values.max():
            continue
        before, after = ordered(values[: change - start]), ordered(values[change - start :])
        if len(before) and len(after):
            cuts = quantiles(before, _LEVELS)
            cuts = np.concatenate([cuts, np.nextafter(cuts, -np.inf), [np.inf]])
            counts[regime] = before.searchsorted(cuts, "right"), after.searchsorted(cuts, "right")
    if not counts:
        return []
    was, now = np.swapaxes(list(counts.values()), 0, 1)  # The last count is of all values.
    evidence = deviance(was, was[:, -1:], now, now[:, -1:]).max(axis=1)
    needed = _SCREEN * chdtri(1, level)
    return [
        each
        for each, found in zip(counts, evidence, strict=True)
        if found > needed and found > needed * rows.inflation(each.series, rows.end - change)
    ]
