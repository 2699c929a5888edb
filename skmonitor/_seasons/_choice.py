"""Decide, for one column, whether to take out a season and which."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._engine import LevelSeason, Season, ShareSeason, count_distinct, present_values
from .._input import CATEGORY, MICROSECOND
from .._settings import MIN_CYCLES, MIN_ROWS, Settings
from .._statistics import standard_scores
from ._cycles import Cycles
from ._profiles import (
    MOST_VALUES,
    Profile,
    level_profile,
    share_profile,
    spread_loss,
)
from ._search import FALSE_SEASON, period_in_rows, repeats

DAY, WEEK = timedelta(days=1) / MICROSECOND, timedelta(weeks=1) / MICROSECOND
# In log likelihood a row, what a profile must gain on the one in use, and on a plainer period.
_WORTH_REPLACING = 0.1
_WORTH_PREFERRING = 0.03
# And on none, if the correlation between its neighbouring rows is below the second figure.
_WORTH_A_FLICKER, _FLICKERING = 1.0, -0.3
# A new profile waits for cycles with no change in them, unless they hold this many: then it is
# the old profile that raises the alarms.
_UNSETTLED = 3
LARGEST_VALUE = 1e150  # Beyond it, a square could overflow.


@dataclass(frozen=True)
class Period:
    ticks: float
    timed: bool

    @classmethod
    def of(cls, season: Season) -> "Period":
        return cls(season.period, season.timed)

    @classmethod
    def given(cls, settings: Settings) -> "Period | None":
        if isinstance(settings.period, timedelta):
            return cls(settings.period / MICROSECOND, timed=True)
        return cls(settings.period, timed=False) if isinstance(settings.period, float) else None


@dataclass(frozen=True)
class Stretch:
    """Evenly spaced rows of some features, as they came."""

    rows: Floats
    first: int  # The stream position of the first.
    kinds: str
    seeds: tuple[int, ...]  # For each column, that of the noise which its season adds.
    given_times: Floats | None = None  # Local, in microseconds; NaN for a row that had none.
    stride: int = 1  # If it holds only every so many rows. Its positions then count strides.

    @cached_property
    def times(self) -> Floats:
        assert self.given_times is not None
        return filled_in(self.given_times)

    @cached_property
    def is_timed(self) -> bool:
        """Not while its first rows are from before the stream had times: their phase is unknown."""
        if self.given_times is None:
            return False
        return not np.isnan(self.given_times[: 1 + len(self.rows) // 50]).all()

    def ticks(self, *, timed: bool) -> Floats:
        return (
            self.times if timed else np.arange(self.first, self.first + len(self.rows), dtype=float)
        )

    def cycles_of(self, period: Period) -> float:
        ticks = self.ticks(timed=period.timed)
        covered = len(ticks) > 1 and not np.isnan(ticks[0])
        return Cycles(ticks, period.ticks, 0).count + 1e-6 if covered else 0

    def latest(self, period: Period, regime_start: int) -> "Stretch":
        """The rows of the regime, or as many more as a profile needs."""
        turns = Cycles(self.ticks(timed=period.timed), period.ticks, 0).turns
        enough = np.argmax(turns > turns[-1] - (MIN_CYCLES + 0.05))
        start = max(min(regime_start - self.first, int(enough)), 0)
        times = None if self.given_times is None else self.given_times[start:]
        return replace(self, rows=self.rows[start:], first=self.first + start, given_times=times)


def rows_until_enough_cycles(stretch: Stretch, settings: Settings) -> int:
    """Of a given period. For a length of time, this is an estimate from the pace so far."""
    period, rows = Period.given(settings), len(stretch.rows)
    cycles = stretch.cycles_of(period) if period else MIN_CYCLES
    if cycles >= MIN_CYCLES:
        return 0
    return max(math.ceil(rows * MIN_CYCLES / max(cycles, 1e-6) - 1e-9) - rows, 1)


def is_out_of_reach(stretch: Stretch, settings: Settings, most_rows: int) -> bool:
    """Whether, at the pace so far, the cycles of a given period would take more rows than that."""
    n_rows = len(stretch.rows) + rows_until_enough_cycles(stretch, settings)
    return _has_pace(stretch, settings) and n_rows > most_rows


def waiting_text(stretch: Stretch, settings: Settings, most_rows: int) -> str:
    opening = f"It is waiting for {MIN_CYCLES} cycles of period={period_text(settings)}"
    if not _has_pace(stretch, settings):
        return f"{opening}, but the rows' time is missing or has stood still. Check that column."
    sentence = (
        f"{opening}, which is about {rows_until_enough_cycles(stretch, settings):,} more rows."
    )
    if not is_out_of_reach(stretch, settings, most_rows):
        return sentence
    return (
        f"{sentence} It gives up after {most_rows:,}. Leave the period out, thin the stream, or "
        "monitor means of blocks of rows."
    )


def _has_pace(stretch: Stretch, settings: Settings) -> bool:
    period = Period.given(settings)
    return bool(period and np.ptp(stretch.ticks(timed=period.timed)) > 0)


def period_text(settings: Settings) -> str:
    period = settings.period
    return repr(period) if isinstance(period, timedelta) else f"{period:g}"


def filled_in(times: Floats) -> Floats:
    """With those that are missing put between their neighbours."""
    missing = np.isnan(times)
    if missing.all() or not missing.any():
        return times
    (known,) = np.nonzero(~missing)
    return np.interp(np.arange(len(times)), known, times[known])


@dataclass(frozen=True)
class Choice:
    season: Season
    values: Floats  # The whole column, adjusted by it.


class _Candidate(NamedTuple):
    part: "_Feature"  # The rows that it was learned from.
    period: Period
    profile: Profile


def must_wait(stretch: Stretch, current: Season | None, regime_starts: tuple[int, ...]) -> bool:
    """Whether the cycles that would renew this profile hold a change, and not yet several."""
    if current is None:
        return False
    return _holds_changes(stretch.latest(Period.of(current), regime_starts[-1]), regime_starts)


def _holds_changes(stretch: Stretch, regime_starts: tuple[int, ...]) -> bool:
    return 0 < sum(start > stretch.first for start in regime_starts) < _UNSETTLED


def choose_season(
    stretch: Stretch,
    adjusted: Floats,
    column: int,
    current: Season | None,
    regime_starts: tuple[int, ...],
    settings: Settings,
) -> Choice | None:
    """A season that serves better than `current`, which gave `adjusted`; else None.

    `regime_starts` are the latest few, and end with that of the present regime.
    """
    feature = _Feature(stretch, column)
    if not feature.varies:
        return None
    given = Period.given(settings)
    periods = [given] if given else list(feature.likely_periods(current))
    if current and not periods:
        periods = [Period.of(current)]
    parts = dict.fromkeys(periods, feature)
    if current:
        # A level that changed does no harm to a first profile, but an old shape would to a new one.
        latest = {period: stretch.latest(period, regime_starts[-1]) for period in periods}
        parts = {
            p: _Feature(s, column)
            for p, s in latest.items()
            if not _holds_changes(s, regime_starts)
        }
    if isinstance(current, ShareSeason) and not feature.has_many_values:
        rest = adjusted[:, column], current, regime_starts[-1]
        if not any(part.has_season_left(period, *rest) for period, part in parts.items()):
            return None
    best: _Candidate | None = None
    for period, part in parts.items():
        profile = part.profile(period)
        if profile and not (given or current) and part.is_better_without(profile, period):
            continue
        if profile and (not best or profile.loss < best.profile.loss - _WORTH_PREFERRING):
            best = _Candidate(part, period, profile)
    if best is None:
        return None
    part, period, profile = best
    skipped = part.stretch.first - stretch.first
    if current and not part.improves(
        profile, period, adjusted[:, column], current, regime_starts[-1]
    ):
        return None
    ticks = stretch.ticks(timed=period.timed)
    values = profile.season.apply(stretch.rows[:, column], ticks, stretch.first)
    values[skipped:][part.usable] = profile.adjusted
    return Choice(profile.season, values)


def choose_slow_season(
    thinned: Stretch,
    stretch: Stretch,
    column: int,
    current: Season | None,
    regime_starts: tuple[int, ...],
    settings: Settings,
) -> Choice | None:
    """The same from `thinned` rows, for a day or a week. Its values are those of `stretch`."""
    if not (thinned.is_timed and stretch.is_timed) or (current and not current.timed):
        return None
    adjusted = thinned.rows.copy()
    if current:
        adjusted[:, column] = current.apply(adjusted[:, column], thinned.times, thinned.first)
    starts = tuple(start // thinned.stride for start in regime_starts)
    choice = choose_season(thinned, adjusted, column, current, starts, settings)
    if choice is None:
        return None
    values = choice.season.apply(stretch.rows[:, column], stretch.times, stretch.first)
    return Choice(choice.season, values)


class _Feature:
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

    def cycles(self, period: Period) -> Cycles:
        if period not in self._cycles:
            ticks = self.stretch.ticks(timed=period.timed)[self.usable]
            self._cycles[period] = Cycles(ticks, period.ticks, origin=ticks[len(ticks) // 2])
        return self._cycles[period]

    def likely_periods(self, current: Season | None) -> Iterator[Period]:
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
        if self.stretch.stride > 1:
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

    def is_better_without(self, profile: Profile, period: Period) -> bool:
        """A wave that turns at nearly every row averages out in any test's window. It is mostly a
        job that beats against the sampling, and so its phase wanders away from any profile."""
        if not isinstance(profile.season, LevelSeason):
            return False
        wave = self.values - profile.adjusted
        wave -= wave.mean()
        flickers = wave[1:] @ wave[:-1] < _FLICKERING * (wave @ wave)
        gain = spread_loss(self.cycles(period), self.values) - profile.loss
        return bool(flickers and gain < _WORTH_A_FLICKER)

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
        """The question for shares, which have no common scale."""
        learned_at = current.learned_at // self.stretch.stride
        if not self.varies or (learned_at > regime_start and current.period == period.ticks):
            return False
        scores = standard_scores(self._own(adjusted), ordered=self.ordered)
        return any(repeats(self.cycles(period), each) < 100 * FALSE_SEASON for each in scores)

    def _own(self, column: Floats) -> Floats:
        return column[len(column) - len(self.stretch.rows) :][self.usable]

    def _covers(self, period: Period) -> bool:
        ticks = self.stretch.ticks(timed=period.timed)
        cycles = self.stretch.cycles_of(period)
        return (
            MIN_CYCLES <= cycles <= len(ticks) / 1.9 and self.cycles(period).count > MIN_CYCLES - 1
        )

    def _repeats(self, period: Period, scores: Floats) -> bool:
        if not self._covers(period):
            return False
        cycles = self.cycles(period)
        return any(repeats(cycles, each, n) < FALSE_SEASON for each in scores for n in (1, 2))
