"""The values that a watch keeps, and the seasons that are taken out of them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._common import NEVER, Floats, cached_property
from .._engine import LevelSeason, RecentRows, Season
from .._reference import WINDOW
from .._seasons import Archive, Choice, Stretch, choose_season, choose_slow_season, must_wait, track
from .._settings import MIN_CYCLES, Settings
from .._statistics import nearest_quantiles

# However many rows a cycle of time holds, no more than this many are kept.
MOST_ROWS = 2**21
# New rows pay for the searches for a season: one for each row that a search looks at in vain, and
# this part of one if it finds a better profile.
_PRICE_OF_SUCCESS = 0.25
# They may be so many rows in debt, so that a change in a quiet stream gets several searches. No
# restart clears it.
_MOST_DEBT = 4 * WINDOW


@dataclass(frozen=True)
class Memory:
    raw: RecentRows  # As they came.
    adjusted: RecentRows  # As the tests see them. Without seasons, the same object.
    seasons: tuple[Season, ...] = ()
    archive: Archive | None = None  # If seasons are sought, and the rows have times.
    searches_paid_at: int = 0  # The position by which the rows will have paid for those so far.

    @classmethod
    def of(cls, rows: Floats, position: int, window: int) -> Self:
        recent = RecentRows(rows=rows[-window:], window=window, position=position)
        return cls(recent, recent)

    @property
    def position(self) -> int:
        return self.raw.position

    @property
    def rows_a_cycle(self) -> int:
        """Of the longest season, as far as its cycles are to be kept whole."""
        most = (WINDOW if self.archive and self.pace else MOST_ROWS) // (MIN_CYCLES + 1)
        return min(max((round(s.period / s.pace) for s in self.seasons), default=0), most)

    @property
    def pace(self) -> float:
        """The usual time a row, if a season follows the time; else 0."""
        return next((season.pace for season in self.seasons if season.timed), 0.0)

    @cached_property
    def seasons_by_column(self) -> dict[int, Season]:
        return {season.column: season for season in self.seasons}

    def resized(self, window: int) -> Self:
        if window == self.raw.window:
            return self
        raw = self._ring(self.raw.latest(window), window)
        adjusted = self._ring(self.adjusted.latest(window), window) if self.seasons else raw
        return replace(self, raw=raw, adjusted=adjusted)

    def fitting(self, settings: Settings) -> Self:
        """With room for the usual window, and for the cycles that a new profile needs."""
        return self.resized(usual_window(settings, self.rows_a_cycle))

    def with_better_seasons(
        self,
        stretch: Stretch,
        columns: list[int],
        regime_starts: tuple[int, ...],
        settings: Settings,
    ) -> Self:
        """With the same `seasons`, if nothing serves any column better than what it has."""
        memory, thinned = self._with_archive_searched(stretch, settings)
        present = self.adjusted.latest(len(stretch.rows)) if self.seasons else stretch.rows
        choices, has_searched = {}, False
        can_afford = self.searches_paid_at <= self.position + _MOST_DEBT
        for column in columns:
            current = self.seasons_by_column.get(column)
            choice, rest = None, (column, current, regime_starts, settings)
            if can_afford and not must_wait(stretch, current, regime_starts):
                choice, has_searched = choose_season(stretch, present, *rest), True
            if thinned and not choice:
                choice = choose_slow_season(thinned, stretch, *rest)
            if choice:
                choices[column] = choice
        if has_searched:
            memory = memory._charged(_PRICE_OF_SUCCESS if choices else 1)
        return memory._adopting(choices, stretch.rows, present) if choices else memory

    def archiving(self, stretch: Stretch) -> Self:
        return replace(self, archive=(self.archive or Archive()).extended(stretch))

    def next_archiving(self, position: int) -> int:
        """The first position, from this one on, at which the kept rows must be archived."""
        return position + -position % (WINDOW // 2) if self.archive else NEVER

    def next_tracking(self, position: int, n_skipped: int) -> int:
        """The first position, from this one on, at which to correct the periods in rows."""
        # A phase slips in proportion to its age.
        ages = [max(int(position + n_skipped - s.origin), 256) for s in self.seasons if not s.timed]
        if not ages:
            return NEVER
        due = position + -position % min(2 ** (min(ages).bit_length() - 3), WINDOW // 2)
        return due if due == position else self.next_tracking(due, n_skipped)

    def with_periods_tracked(self, stretch: Stretch, regime_start: int) -> Self:
        seasons = tuple(s if s.timed else track(s, stretch, regime_start) for s in self.seasons)
        return self if seasons == self.seasons else replace(self, seasons=seasons)

    def _with_archive_searched(
        self, stretch: Stretch, settings: Settings
    ) -> tuple[Self, Stretch | None]:
        """And the archive's rows, if they are due for a search."""
        if settings.period != "auto" or stretch.given_times is None:
            return self, None
        memory = self.archiving(stretch)
        if not (memory.archive and memory.archive.is_worth_searching(self.raw.size)):
            return memory, None
        return replace(memory, archive=memory.archive.searched()), memory.archive.stretch(stretch)

    def _charged(self, price_a_row: float) -> Self:
        paid_at = max(self.searches_paid_at, self.position) + round(self.raw.size * price_a_row)
        return replace(self, searches_paid_at=paid_at)

    def _adopting(self, choices: dict[int, Choice], rows: Floats, present: Floats) -> Self:
        """It keeps no older `rows`, since their phase is not known."""
        raw = self.raw if len(rows) == self.raw.size else self._ring(rows, self.raw.window)
        chosen = {**self.seasons_by_column, **{c: each.season for c, each in choices.items()}}
        seasons, adjusted = tuple(filter(None, chosen.values())), present.copy(order="F")
        for column, choice in choices.items():
            adjusted[:, column] = choice.values
        recent = self._ring(adjusted, self.raw.window) if seasons else raw
        return replace(self, raw=raw, adjusted=recent, seasons=seasons)

    def _ring(self, rows: Floats, window: int) -> RecentRows:
        return RecentRows(rows=rows, window=window, position=self.position)


def readjusted(sample: Floats, column: int, before: Memory, now: Memory) -> Floats:
    """Order statistics of older rows, under a new season. Their phases are not known, so each moves
    as the same quantile of the kept rows has. A season in shares leaves those as they were."""
    seasons = (each.seasons_by_column.get(column) for each in (before, now))
    is_finite = np.isfinite(sample)
    kept = (each.adjusted.latest(now.raw.size)[:, column] for each in (before, now))
    was, is_now = (np.sort(each[np.isfinite(each)]) for each in kept)
    if not (any(isinstance(each, LevelSeason) for each in seasons) and len(was) and len(is_now)):
        return sample
    ranks, moved = (
        ((np.arange(is_finite.sum()) + 0.5) / max(is_finite.sum(), 1)).tolist(),
        sample.copy(),
    )
    moved[is_finite] += nearest_quantiles(is_now, ranks) - nearest_quantiles(was, ranks)
    return np.sort(moved)


def usual_window(settings: Settings, rows_a_cycle: int = 0) -> int:
    given = round(settings.period) if isinstance(settings.period, float) else 0
    window = settings.segment_window or WINDOW
    return max(window, settings.warm_up, (MIN_CYCLES + 1) * max(rows_a_cycle, given))
