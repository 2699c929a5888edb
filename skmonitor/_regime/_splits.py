"""Test whether a stretch of rows is one regime. See docs/method.md."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._common import Floats, Integers, parts_of
from .._engine import CellSequence
from .._reference import METHOD_SHARES
from .._settings import Settings
from .._statistics import chi_square_point, possible_dispersion
from ._series import Series

SHORTEST_REGIME = 16
# An edge is the best of many places. They count as this many for each e-fold of the rows.
_PLACES = 12
# Parts that were chosen to differ look less dependent than they are. This makes up for it.
_SELECTION_MARGIN = 1.5
_LONE_BURST = 16


class Split(NamedTuple):
    column: int
    edge: int  # The first row after it, counted within the stretch.
    statistic: float
    threshold: float
    p_value: float  # The smallest alpha at which the statistic passes its threshold.
    dispersion: float  # Within the parts.

    @property
    def ratio(self) -> float:
        return self.statistic / self.threshold


def spent_by(n_rows: int) -> float:
    """The part of the split test's alpha that is spent once a regime is this long."""
    age = math.log(max(n_rows / SHORTEST_REGIME, 1))
    return age / (3 + age)


def find_splits(
    rows: Floats,
    earlier: list[Floats],
    series: list[Series],
    settings: Settings,
    part: float,
    accrued: float,
) -> list[Split]:
    """The likeliest edges in each series, significant or not.

    `earlier` holds the regimes before `rows`: what was ordinary in them is no change here.
    The series have this `part` of alpha together. Of the split test's, `accrued` may be used now.
    """
    share = METHOD_SHARES[settings.detector]["split"] * accrued * part / len(series)
    return [
        split for each in series for split in _splits_of(each, rows, earlier, settings.alpha, share)
    ]


def _splits_of(
    series: Series, rows: Floats, earlier: list[Floats], alpha: float, own_share: float
) -> Iterator[Split]:
    values = series.values(rows)
    if len(values) < 2 * SHORTEST_REGIME:
        return
    cells, n_cells = series.cells(values)
    if n_cells < 2:
        return
    sequence = CellSequence(cells, n_cells, SHORTEST_REGIME)
    places = _PLACES * math.log(len(values) / SHORTEST_REGIME)
    row_numbers = series.row_numbers(rows, len(values))
    least_dispersion: float | None = None
    for borders in sequence.partitions():
        share = own_share / 2 / places ** (len(borders) - 2)
        edges = borders[1:-1]
        statistics = [
            max(sequence.statistic(first, edge, end) - series.allowed(edge - first, end - edge), 0)
            for first, edge, end in zip(borders, edges, borders[2:], strict=False)
        ]
        dispersion = 1.0
        # Dependence can only lower a statistic, so it matters only where the p-value is below 1.
        if chdtrc(n_cells - 1, max(statistics)) < share:
            if least_dispersion is None:
                inherited = [series.values(regime) for regime in earlier]
                least_dispersion = series.dispersion(inherited) if earlier else _doubt(cells)
            dispersion = max(least_dispersion, series.dispersion(parts_of(values, edges)))
        guarded = 1 + _SELECTION_MARGIN * (dispersion - 1)
        threshold = chi_square_point(n_cells - 1, alpha * share)
        located = map(sequence.locate, borders, edges, borders[2:])
        for edge, statistic in zip(located, statistics, strict=True):
            p_value = float(chdtrc(n_cells - 1, statistic / guarded)) / share
            row = row_numbers[edge]
            yield Split(series.column, row, statistic / guarded, threshold, p_value, dispersion)


def _doubt(cells: Integers) -> float:
    """The least dispersion to assume where one run may be just a burst.

    That is so if the cells seldom switch, or if one run holds much of a rare value and its other
    runs allow for bursts.
    """
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    doubt = _LONE_BURST / (1 + len(starts) / 2)
    if cells.max() == 1:
        lengths = np.diff(starts, append=len(cells))
        rare_runs = min(lengths[::2], lengths[1::2], key=sum)
        longest, total = int(rare_runs.max()), int(rare_runs.sum())
        if 3 * longest >= total:
            possible = possible_dispersion(total - longest, len(rare_runs) - 1)
            doubt = max(doubt, min(possible, _LONE_BURST / 2))
    return max(doubt, 1.0)
