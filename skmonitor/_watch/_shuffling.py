"""A `fit` sample that shows no order may be shuffled, while the live rows are not."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common import Floats
from .._noise import floor_of_runs
from .._reference import WINDOW, Guard, relearning_guards
from .._regime import Regime, Series, series_in
from .._statistics import blocks_differ, highest_dispersion, lag_correlation

# A sample with a higher correlation between neighbours, beyond three standard errors, has an order.
_SHUFFLED_CORRELATION = 0.05
# So many live rows are enough for the tests that learn from the order of rows.
_ENOUGH_ROWS = 1000


@dataclass
class Shuffling:
    """The doubt lasts until a restart, or until the live rows alone can give the estimates."""

    doubted: bool = False
    shown: bool = False  # Whether the live rows have shown an order that the sample lacked.
    settled: bool = False  # Whether the guards have been set from them.
    suspect: int = 0  # The change point of the latest alarm that was looked into.
    is_waived: bool = False  # For a few of the rows, while all of them together show no order.

    @classmethod
    def of_sample(cls, regime: Regime) -> Self:
        # With lags, the user has asked to hear of a change in the order.
        if not regime.settings.reviews_regimes or regime.settings.lags or regime.seasons:
            return cls()
        for series in _series_of(regime):
            values = series.values(regime.rows)
            highest = _SHUFFLED_CORRELATION + 3 / math.sqrt(len(values) + 1)
            if abs(lag_correlation(values, ordered=series.ordered)) > highest:
                return cls()
            # The noise model errs toward variation, and finds some in one shuffle of a hundred.
            if regime.noise.varies(series.column) and blocks_differ(values, ordered=series.ordered):
                return cls()
        return cls(doubted=True)

    @property
    def lacks_rows(self) -> bool:
        """Whether too little is known of the live order to seek edges in it."""
        return self.shown and not self.settled

    def heed(self, regime: Regime, change: int | None, least: float) -> list[Guard] | None:
        """Assume the dispersion that the live rows show, or the `least`, until the noise model has
        enough of them. Return new guards, if they are needed."""
        self.suspect = self.suspect if change is None else max(change, 0)
        dispersion, was_shown = max(live_dispersion(regime, self.suspect), least), self.shown
        self.shown |= dispersion > 1
        self.doubted = regime.position < WINDOW
        if not self.shown:
            return None
        sample, *parts = _sample_and_sides(regime, self.suspect)
        live = np.concatenate(parts) if change is None else parts[0]
        was_settled, self.settled = self.settled, self.settled or len(live) >= _ENOUGH_ROWS
        for column in regime.columns:
            regime.noise.assume(column, None if self.settled else floor_of_runs(dispersion))
        if self.settled and not was_settled:
            return regime.guards_for(live)
        return None if was_shown else _fences(regime, np.concatenate([sample, parts[0]]))


def live_dispersion(regime: Regime, change: int) -> float:
    """The highest that the live rows leave plausible, on each side of a suspected change."""
    sample, *parts = _sample_and_sides(regime, change)
    # If values come in runs, so will gaps, though too few may have come to show it.
    return max(_dispersion(series, parts, sample) for series in _series_of(regime))


def _sample_and_sides(regime: Regime, change: int) -> list[Floats]:
    oldest = regime.position - len(regime.kept_rows)
    return np.split(regime.kept_rows, np.maximum([-oldest, max(change, 0) - oldest], 0))


def _series_of(regime: Regime) -> list[Series]:
    return series_in(regime.kept_rows, regime.columns, regime.schema, regime.settings, regime.noise)


def _dispersion(series: Series, parts: list[Floats], sample: Floats) -> float:
    values = [each for each in map(series.values, parts) if len(each)]
    if not values:
        return 1.0
    return highest_dispersion(values, series.values(sample), ordered=series.ordered)


def _fences(regime: Regime, rows: Floats) -> list[Guard]:
    """In some order, the sample's values could sustain any level that they reach."""
    columns, part = regime.single_columns, regime.assignment.feature_part
    in_order = [regime.reference.sketch]
    return relearning_guards(rows, in_order, columns, regime.schema, regime.settings, part)
