"""Test whether a stretch of rows is one regime. See docs/method.md."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import chdtrc

from .._common import Floats, Integers, parts_of
from .._engine import (
    FENCE_TAIL,
    CellSequence,
    allowed_between,
    gap_flags,
    levels_of,
    occupied_cells,
    present_values,
)
from .._input import CATEGORY, Schema
from .._settings import Settings
from .._statistics import (
    central_range,
    chi_square_point,
    cuts_of,
    own_dispersion,
    possible_dispersion,
)
from ._allowance import Allowance, Figure
from ._categories import MAX_LEVELS
from ._shares import METHOD_SHARES
from ._view import View

SHORTEST_REGIME = 16
# An edge is the best of many places. They count as this many for each e-fold of the rows.
_PLACES = 12
# Parts that were chosen to differ look less dependent than they are. This makes up for it.
_SELECTION_MARGIN = 1.5
# Two parts are apart if the gap between them is some multiple of this, in widths of a part.
_GAP_MARGIN = 0.7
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


class Series(NamedTuple):
    """The values of one column, or the flags of its gaps."""

    column: int
    ordered: bool
    of_gaps: bool = False
    least_dispersion: Callable[[], float] = lambda: 1.0  # It is seldom needed.
    cuts: Floats | None = None  # By default, the quantiles of the values at hand.
    allowance: Allowance | None = None

    @classmethod
    def of_column(cls, column: int, schema: Schema) -> Self:
        return cls(column, ordered=schema.kinds[column] != CATEGORY)

    @classmethod
    def of_gaps_in(cls, column: int) -> Self:
        return cls(column, ordered=True, of_gaps=True)

    @classmethod
    def of_view(cls, view: View, schema: Schema) -> list[Self]:
        if view.kind == "missing":
            return [cls.of_gaps_in(column) for column in view.columns]
        return [cls.of_column(column, schema) for column in view.columns]

    def values(self, rows: Floats) -> Floats:
        return (gap_flags if self.of_gaps else present_values)(rows[:, self.column])

    def row_numbers(self, rows: Floats, n_values: int) -> Sequence[int]:
        """The row that holds each of its values."""
        if n_values == len(rows):
            return range(n_values)
        return np.flatnonzero(~np.isnan(rows[:, self.column])).tolist()

    def cells(self, values: Floats) -> tuple[Integers, int]:
        """Each value's cell, and the number of cells."""
        if self.ordered:
            cuts = cuts_of(np.sort(values)) if self.cuts is None else self.cuts
            return occupied_cells(values, cuts)
        _, codes, counts = levels_of(values)
        if len(counts) <= MAX_LEVELS + 1:
            return codes, len(counts)
        # Levels that tie for the last place all go to the pool: any choice among them would be by
        # their spelling or by their time.
        own_cell = counts > np.sort(counts)[-MAX_LEVELS - 1]
        return np.where(own_cell, np.cumsum(own_cell), 0)[codes], int(own_cell.sum()) + 1

    def allowed(self, n_before: Any, n_after: Any, figure: Figure = Figure.ALL_CELLS) -> Any:
        """What ordinary variation may add to a statistic between two stretches, or several."""
        if self.allowance is None:
            return 0.0
        table = self.allowance.tables[Figure.GAPS if self.of_gaps else figure]
        return allowed_between(table, n_before, n_after)

    def dispersion(self, parts: Sequence[Floats]) -> float:
        own = (own_dispersion(part, ordered=self.ordered) for part in parts)
        return max([self.least_dispersion(), *own])


def series_in(
    rows: Floats,
    columns: list[int],
    schema: Schema,
    settings: Settings,
    allowances: Mapping[int, Allowance],
) -> list[Series]:
    series = [Series.of_column(column, schema) for column in columns]
    if settings.missing == "category":
        gappy = [each.column for each in series if len(each.values(rows)) < len(rows)]
        series += [Series.of_gaps_in(column) for column in gappy]
    return [
        s._replace(allowance=allowances[s.column]) if s.column in allowances else s for s in series
    ]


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
    shares = METHOD_SHARES[settings.detector]
    rank_share = shares["split"] * accrued * part / len(series)
    gap_share = shares.get("fence", 0) * part / len(series)
    return [
        split
        for each in series
        for split in _splits_of(each, rows, earlier, settings.alpha, rank_share, gap_share)
    ]


def _splits_of(
    series: Series,
    rows: Floats,
    earlier: list[Floats],
    alpha: float,
    rank_share: float,
    gap_share: float,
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
    inherited: list[Floats] | None = None
    for borders in sequence.partitions():
        share = rank_share / 2 / places ** (len(borders) - 2)
        edges = borders[1:-1]
        statistics = [
            max(sequence.statistic(first, edge, end) - series.allowed(edge - first, end - edge), 0)
            for first, edge, end in zip(borders, edges, borders[2:], strict=False)
        ]
        dispersion = 1.0
        # Dependence can only lower a statistic, so it matters only where the p-value is below 1.
        if chdtrc(n_cells - 1, max(statistics)) < share:
            if inherited is None:
                inherited = [series.values(regime) for regime in earlier]
                inherited_dispersion = series.dispersion(inherited) if earlier else _doubt(cells)
            dispersion = max(inherited_dispersion, series.dispersion(parts_of(values, edges)))
        guarded = 1 + _SELECTION_MARGIN * (dispersion - 1)
        threshold = chi_square_point(n_cells - 1, alpha * share)
        located = map(sequence.locate, borders, edges, borders[2:])
        for edge, statistic in zip(located, statistics, strict=True):
            p_value = float(chdtrc(n_cells - 1, statistic / guarded)) / share
            row = row_numbers[edge]
            yield Split(series.column, row, statistic / guarded, threshold, p_value, dispersion)
    if gap_share and inherited is not None and series.ordered and n_cells > 2:
        threshold = _GAP_MARGIN * ((alpha * gap_share) ** (-1 / FENCE_TAIL) - 1)
        for edge, gap, parts in _gaps(values, inherited):
            gap /= series.allowance.leeway if series.allowance else 1
            p_value = (1 + gap / _GAP_MARGIN) ** -FENCE_TAIL / gap_share
            row = row_numbers[edge]
            yield Split(series.column, row, gap, threshold, p_value, series.dispersion(parts))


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


def _gaps(values: Floats, inherited: list[Floats]) -> Iterator[tuple[int, float, list[Floats]]]:
    """Edges where the values jump clear of their range, with the gap in widths and the parts.

    Ranks cannot tell a huge jump in a slow series from its wandering.
    """
    values = np.clip(values, -1e300, 1e300)
    ordered = np.sort(values)
    middle = ordered[SHORTEST_REGIME // 2] / 2 + ordered[-1 - SHORTEST_REGIME // 2] / 2
    sides = CellSequence((values > middle).astype(np.int64), 2, SHORTEST_REGIME)
    earlier_ranges = [central_range(regime) for regime in inherited if len(regime)]
    for borders in sides.partitions():
        parts = parts_of(values, borders[1:-1])
        ranges = [central_range(part) for part in parts]
        width = max(high - low for low, high in ranges + earlier_ranges)
        located = map(sides.locate, borders, borders[1:-1], borders[2:])
        for edge, (before, after) in zip(located, pairwise(ranges), strict=True):
            gap = max(min(after) - max(before), min(before) - max(after))
            if gap > 0 and width > 0:
                yield edge, min(gap / width, 1e12), parts


def tail_between(
    series: Series, earlier_rows: Floats, later_rows: Floats, matters_below: float = 0.1
) -> float:
    """The p-value for a change at a given place, from the cells' shares and from their mean.

    Dependence can only raise it, and is left out where it would not matter.
    """
    before, after = series.values(earlier_rows), series.values(later_rows)
    if not (len(before) and len(after)):
        return 1.0
    cells, n_cells = series.cells(np.concatenate([before, after]))
    if n_cells < 2:
        return 1.0
    sequence = CellSequence(cells, n_cells, 1)
    omnibus = sequence.statistic(0, len(before), len(cells))
    location = min(sequence.shift_statistic(len(before)), omnibus)
    omnibus = max(omnibus - series.allowed(len(before), len(after)), 0)
    figure = Figure.LOCATION if series.ordered else Figure.ALL_CELLS
    location = max(location - series.allowed(len(before), len(after), figure), 0)

    def tail(dispersion: float) -> float:
        tails = chdtrc(n_cells - 1, omnibus / dispersion), chdtrc(1, location / dispersion)
        return min(2 * float(min(tails)), 1.0)

    if_independent = tail(1)
    return (
        if_independent
        if if_independent > matters_below
        else tail(series.dispersion([before, after]))
    )
