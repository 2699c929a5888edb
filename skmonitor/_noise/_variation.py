"""A watch's account of how its columns ordinarily vary. It outlives restarts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._common import NEVER, Floats
from .._engine import Season, Tally
from .._input import CATEGORY, Schema
from .._reference import Probe, marks_of
from .._seasons import WEEK
from ._allowance import Allowance, Figure
from ._scales import Inquiry, allowance_of

# An allowance holds for this part of the rows behind it, and at least for so many.
_LIFE, _SHORTEST_LIFE = 1 / 8, 2048


@dataclass
class Variation:
    tallies: list[Tally] = field(default_factory=list)
    # By column, for those that vary by more than their rows' own dispersion says.
    allowances: dict[int, Allowance] = field(default_factory=dict)
    vouched: bool = False  # Whether the `fit` sample had any.
    # A walk may have seemed to come back. So allowances are assessed again by this position.
    due: int = NEVER

    def begin(self, rows: Floats, columns: list[int], schema: Schema) -> None:
        """Anew, from rows that are taken as normal."""
        self.tallies, self.allowances = [], {}
        for column in columns:
            ordered = schema.kinds[column] != CATEGORY
            marks = marks_of(rows[:, column], ordered=ordered)
            self.tallies.append(Tally(column=column, ordered=ordered, marks=marks))
            self.tallies[-1].learn(rows[:, column])

    def follow(self, sample: Floats) -> None:
        """Take cells from a new learning sample, where that has moved far from the old ones."""
        for number, tally in enumerate(self.tallies):
            values = sample[:, tally.column]
            if tally.is_far_from(values):
                self.tallies[number] = tally.recut(marks_of(values, ordered=tally.ordered))
                self.tallies[number].learn(values)

    def forget_order(self, columns: set[int]) -> None:
        """For columns that have had no value."""
        self.tallies = [
            Tally(**each.state() | {"ordered": False}) if each.column in columns else each
            for each in self.tallies
        ]

    def assess(
        self,
        position: int,
        level: float,
        probes: list[Probe],
        seasons: Mapping[int, Season],
        rows_in_doubt: int,
    ) -> bool:
        """Bring the allowances up to date, and say whether there are or were any."""
        is_fit = position == 0
        inquiry = Inquiry(level, rows_in_doubt, is_fit, self.vouched)
        known, self.allowances = self.allowances, {}
        for tally in self.tallies:
            column = tally.column
            dispersions = partial(_dispersions, probes, column)
            week = _rows_a_week(seasons.get(column))
            if allowance := allowance_of(tally, inquiry, dispersions, known.get(column), week):
                self.allowances[column] = allowance
        self.vouched |= is_fit and bool(self.allowances)
        self.due = position + self._life() if self.allowances else NEVER
        return bool(known or self.allowances)

    def _life(self) -> int:
        n_rows = max(tally.counts.sum() for tally in self.tallies)
        return max(int(_LIFE * n_rows), _SHORTEST_LIFE)


def _rows_a_week(season: Season | None) -> float:
    return WEEK / season.pace if season and season.timed else 0.0


def _dispersions(probes: list[Probe], column: int) -> Floats:
    """For each figure, that which the probes allow for already."""
    own = [probe for probe in probes if column in probe.view.columns and not probe.sums.dormant]
    of_values, of_gaps = (
        max([1, *(p.largest_dispersion for p in own if (p.view.kind == "missing") == gaps)])
        for gaps in (False, True)
    )
    return np.array([of_values] * Figure.GAPS + [of_gaps], float)
