"""The values of one column, or the flags of its gaps."""

from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Integers
from .._engine import (
    Ladder,
    gap_flags,
    levels_of,
    occupied_cells,
    present_values,
)
from .._input import CATEGORY, Schema
from .._noise import NoiseModel
from .._reference import MAX_LEVELS
from .._settings import Settings
from .._statistics import cuts_of


class Series(NamedTuple):
    column: int
    ordered: bool
    of_gaps: bool = False
    cuts: Floats | None = None  # By default, the quantiles of the values at hand.
    ladder: Ladder | None = None  # By default, that of the values at hand.

    @classmethod
    def of_column(cls, column: int, schema: Schema) -> Self:
        return cls(column, ordered=schema.kinds[column] != CATEGORY)

    @classmethod
    def of_gaps_in(cls, column: int) -> Self:
        return cls(column, ordered=True, of_gaps=True)

    def values(self, rows: Floats) -> Floats:
        return (gap_flags if self.of_gaps else present_values)(rows[:, self.column])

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

    def under(self, model: NoiseModel) -> Self:
        return self._replace(ladder=model.ladder_of(self.column, of_gaps=self.of_gaps))


def series_in(
    rows: Floats,
    columns: list[int],
    schema: Schema,
    settings: Settings,
    noise: NoiseModel,
) -> list[Series]:
    series = [Series.of_column(column, schema) for column in columns]
    if settings.missing == "category":
        gappy = [each.column for each in series if len(each.values(rows)) < len(rows)]
        series += [Series.of_gaps_in(column) for column in gappy]
    return [each.under(noise) for each in series]
