"""The values of one column or the flags of its gaps, and how two stretches of them differ."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import chdtrc

from .._common import Floats, Integers
from .._engine import (
    CellSequence,
    allowed_between,
    gap_flags,
    levels_of,
    occupied_cells,
    present_values,
)
from .._input import CATEGORY, Schema
from .._noise import Allowance, Figure
from .._reference import MAX_LEVELS, View
from .._settings import Settings
from .._statistics import cuts_of, own_dispersion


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
