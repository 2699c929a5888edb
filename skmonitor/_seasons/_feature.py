"""One column of a stretch: the periods that it shows, its profiles, and what they gain."""

from collections.abc import Iterator

import numpy as np

from .._common import Floats
from .._engine import LevelSeason, Season, count_distinct, present_values
from .._input import CATEGORY
from .._settings import MIN_CYCLES, MIN_ROWS
from .._statistics import standard_scores
from ._cycles import Cycles
from ._profiles import MOST_VALUES, Profile, level_profile, share_profile, spread_loss
from ._search import FALSE_SEASON, period_in_rows, repeats
from ._stretch import DAY, LARGEST_VALUE, WEEK, Period, Stretch

# In log likelihood a row, what a profile must gain on the one in use,
_WORTH_REPLACING = 0.1
# and on none, if the correlation between its neighbouring rows is below the second figure.
_WORTH_A_FLICKER, _FLICKERING = 1.0, -0.3
# The level for a wave at a period that is known already. A mistake only renews a profile.
_FALSE_REMAINDER = 0.01
_LEAST_RETURN = 0.5  # Of a profile's range: how far it must go against the trend.
_FEWEST_ROWS_A_CYCLE = 1.9  # The quickest wave has two, and its period is measured with an error.


class Feature:
    def __init__(self, stretch: Stretch, column: int) -> None:
        self.stretch, self.column = stretch, column
        self.ordered = stretch.kinds[column] != CATEGORY
        self.values = present_values(stretch.rows[:, column], limit=LARGEST_VALUE)
        self.usable: slice | np.ndarray = slice(None)  # The rows that hold those values.
        if len(self.values) < len(stretch.rows):
            self.usable = np.abs(stretch.rows[:, column]) <= LARGEST_VALUE
        self.varies = len(self.values) >= MIN_ROWS and count_distinct(self.values, 2) == 2
        self._cycles: dict[Period, Cycles] = {}

    @property
    def has_many_values(self) -> bool:
        """Or else its season lies in their shares."""
        most = min(MOST_VALUES, len(self.values) // 4)
        return self.ordered and count_distinct(self.values, most + 1) > most

    def latest(self, period: Period, regime_start: int) -> "Feature":
        return Feature(self.stretch.latest(period, regime_start), self.column)

    def cycles(self, period: Period) -> Cycles:
        if period not in self._cycles:
            whole = self.stretch.cycles(period)
            has_all = len(self.values) == len(self.stretch.rows)
            self._cycles[period] = (
                whole if has_all else Cycles.of(whole.ticks[self.usable], period.ticks)
            )
        return self._cycles[period]

    def likely_periods(self, current: Season | None, *, in_rows: bool) -> Iterator[Period]:
        """The plainest first."""
        scores = standard_scores(self.values, ordered=self.ordered, most=3)
        if not len(scores):
            return
        if self.stretch.is_timed:
            daily = self._repeats(Period(DAY, timed=True), scores)
            if daily:
                yield Period(DAY, timed=True)
            if daily or self._repeats(Period(WEEK, timed=True), scores):
                yield Period(WEEK, timed=True)
                return  # The rows' own period would only be that wave again, less sharply.
        if not in_rows or self.stretch.stride > 1:
            return
        ticks = self.stretch.ticks(timed=False)[self.usable]
        known = current.period if current and not current.timed else None
        if rows := period_in_rows(ticks, scores, self.values if self.ordered else None, known):
            yield Period(rows, timed=False)
            yield Period(7 * rows, timed=False)  # If that is a day, there may be a week.

    def profile(self, period: Period) -> Profile | None:
        if not self.varies or not self._covers(period):
            return None
        cycles, n_rows, stride = self.cycles(period), len(self.stretch.rows), self.stretch.stride
        common = {
            "column": self.column,
            "seed": self.stretch.seeds[self.column],
            "timed": period.timed,
            "period": period.ticks,
            "origin": cycles.origin,
            "pace": cycles.span / (n_rows - 1) / stride if period.timed else 1,
            "cycles": cycles.count,
            "learned_at": (self.stretch.first + n_rows) * stride,
        }
        if self.has_many_values:
            return level_profile(cycles, self.values, common)
        return share_profile(cycles, self.values, common, ordered=self.ordered)

    def only_flickers(self, profile: Profile, period: Period) -> bool:
        """A wave that turns at nearly every row averages out in any test's window. It is mostly a
        job that beats against the sampling, and so its phase wanders away from any profile."""
        if not isinstance(profile.season, LevelSeason):
            return False
        wave = self.values - profile.adjusted
        wave -= wave.mean()
        flickers = wave[1:] @ wave[:-1] < _FLICKERING * (wave @ wave)
        return bool(flickers) and not self.gains_by(profile, period, _WORTH_A_FLICKER)

    def only_climbs(self, profile: Profile, period: Period) -> bool:
        """Less its trend, a staircase is a saw. But a season comes back down, and stairs do not."""
        if not isinstance(profile.season, LevelSeason):
            return False
        cycles, levels = self.cycles(period), profile.season.state()["levels"]
        rise = cycles.rise(self.values)
        path = np.tile(levels, 2) + rise * np.arange(2 * len(levels)) / len(levels)
        path *= 1 if rise > 0 else -1
        largest_fall = np.max(np.maximum.accumulate(path) - path)
        return bool(largest_fall < _LEAST_RETURN * np.ptp(levels))

    def gains_by(self, profile: Profile, period: Period, margin: float = _WORTH_REPLACING) -> bool:
        """Over having no season. Shares get no profile unless they do."""
        if not isinstance(profile.season, LevelSeason):
            return True
        return profile.loss <= spread_loss(self.cycles(period), self.values) - margin

    def is_better_as_it_came(
        self, period: Period, adjusted: Floats, margin: float = _WORTH_REPLACING
    ) -> bool:
        """Whether the profile behind `adjusted`, which ends with its rows, puts a wave in."""
        if not (self.varies and self._covers(period)):
            return False
        own = self._own(adjusted)
        if not self.has_many_values:
            return self._shows_wave(period, own) and not self._shows_wave(period, self.values)
        cycles = self.cycles(period)
        return spread_loss(cycles, self.values) < spread_loss(cycles, own) - margin

    def improves(
        self, profile: Profile, period: Period, adjusted: Floats, current: Season, regime_start: int
    ) -> bool:
        """`adjusted` ends with its rows, less the `current` season."""
        if isinstance(profile.season, LevelSeason) and isinstance(current, LevelSeason):
            return (
                profile.loss
                < spread_loss(self.cycles(period), self._own(adjusted)) - _WORTH_REPLACING
            )
        return self.has_season_left(period, adjusted, current, regime_start)

    def has_season_left(
        self, period: Period, adjusted: Floats, current: Season, regime_start: int
    ) -> bool:
        """It is far cheaper to ask than a new profile, and shares have no other common scale."""
        learned_at = current.learned_at // self.stretch.stride
        if not self.varies or (learned_at > regime_start and current.period == period.ticks):
            return False
        return self._shows_wave(period, self._own(adjusted))

    def _shows_wave(self, period: Period, values: Floats) -> bool:
        scores = standard_scores(values, ordered=self.ordered)
        return any(repeats(self.cycles(period), each) < _FALSE_REMAINDER for each in scores)

    def _own(self, column: Floats) -> Floats:
        return column[len(column) - len(self.stretch.rows) :][self.usable]

    def _covers(self, period: Period) -> bool:
        most = len(self.stretch.rows) / _FEWEST_ROWS_A_CYCLE
        is_spanned = MIN_CYCLES <= self.stretch.cycles_of(period) <= most
        # A value that is alone in its cycle is its own trend, and shows no wave.
        return is_spanned and MIN_CYCLES - 1 < self.cycles(period).count < len(self.values)

    def _repeats(self, period: Period, scores: Floats) -> bool:
        if not self._covers(period):
            return False
        cycles = self.cycles(period)
        return any(repeats(cycles, each, n_harmonics=2) < FALSE_SEASON for each in scores)
