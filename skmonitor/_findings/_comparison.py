"""Compare one feature before and after a change."""

from dataclasses import dataclass

import numpy as np

from .._common import Floats, Name, cached_property
from .._engine import count_distinct
from .._input import Schema
from .._noise import NoiseModel
from .._regime import Series, Summary
from .._statistics import Gap, kind_of_change, largest_gap, total_variation

# An alarm comes when chance adds to a change, by about this many standard errors. The second
# figure is for two values, whose gap is not the largest of many.
_SELECTION = 1.5
_SELECTION_OF_RATE = 0.5
_SURE = 3.0
# With this p-value the rows speak for themselves: that codes moved as numbers, or that the gaps
# changed and not the values.
_CLEAR_SHIFT = 1e-4


@dataclass
class Comparison:
    """One column of encoded rows, before and after a change."""

    column: int
    before: Floats
    after: Floats
    schema: Schema
    watches_gaps: bool
    noise: NoiseModel
    alarm_is_on_gaps: bool | None = None  # If a test of this column raised one.

    @property
    def name(self) -> Name:
        return self.schema.names[self.column]

    @cached_property
    def series(self) -> Series:
        """Its values or its gaps, whichever changed more clearly."""
        values, gaps = Series.of_column(self.column, self.schema), Series.of_gaps_in(self.column)
        values, gaps = values.under(self.noise), gaps.under(self.noise)
        if not (len(values.values(self.before)) and len(values.values(self.after))):
            return gaps
        if self.schema.holds_codes(self.column) and not self._moved_as_numbers(values):
            values = values._replace(ordered=False)
        has_gaps = gaps.values(self.before).any() or gaps.values(self.after).any()
        if not (self.watches_gaps and has_gaps):
            return values
        of_values, of_gaps = self._tail(values), self._tail(gaps)
        # A faint change is found in many more rows than these, which may not show it.
        if self.alarm_is_on_gaps is not None and min(of_values, of_gaps) > _CLEAR_SHIFT:
            return gaps if self.alarm_is_on_gaps else values
        return gaps if of_gaps < of_values else values

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        return self.series.values(self.before), self.series.values(self.after)

    @cached_property
    def gap(self) -> Gap:
        return (largest_gap if self.series.ordered else total_variation)(*self.samples)

    @property
    def effect(self) -> float:
        is_rate = count_distinct(np.concatenate(self.samples), 3) <= 2
        return self.gap.less(_SELECTION_OF_RATE if is_rate else _SELECTION)

    @cached_property
    def p_value(self) -> float:
        return self._tail(self.series)

    def is_surely_beyond(self, effect: float) -> bool:
        dispersion = Summary(self.series, self._rows).noise.between(*map(len, self.samples))
        return self.gap.less(_SURE * dispersion**0.5) >= effect

    def _moved_as_numbers(self, numbers: Series) -> bool:
        kind, _ = kind_of_change(numbers.values(self.before), numbers.values(self.after))
        return kind != "shape" and self._tail(numbers) < _CLEAR_SHIFT

    def _tail(self, series: Series) -> float:
        return Summary(series, self._rows).p_value_at(len(self.before))

    @cached_property
    def _rows(self) -> Floats:
        return np.concatenate([self.before, self.after])
