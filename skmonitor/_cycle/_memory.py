"""The rows that a stream keeps, and the seasons that it takes out of them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._common import Floats
from .._engine import RecentRows, Season
from .._input import Schema
from .._learning import WINDOW
from .._seasons import Stretch, choose_season, track
from .._settings import MIN_CYCLES, Settings

# However many rows a cycle of time holds, no more than this many are kept.
MOST_ROWS = 2**21


@dataclass(frozen=True)
class Memory:
    raw: RecentRows  # As they came.
    adjusted: RecentRows  # As the tests see them. Without seasons, the same object.
    seasons: tuple[Season, ...] = ()
    # Stamps of older rows that may yet be named as a change point, a row each, and their positions.
    old_stamps: Floats = field(default_factory=lambda: np.empty((0, 2)))
    old_positions: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, rows: Floats, position: int, window: int) -> Self:
        recent = RecentRows(rows=rows[-window:], window=window, position=position)
        return cls(recent, recent)

    @property
    def position(self) -> int:
        return self.raw.position

    @property
    def rows_a_cycle(self) -> int:
        """Of the longest season."""
        return min(max((round(s.period / s.pace) for s in self.seasons), default=0), MOST_ROWS // 4)

    @cached_property
    def seasons_by_column(self) -> dict[int, Season]:
        return {season.column: season for season in self.seasons}

    def stretch(self, schema: Schema, columns: list[int] | None = None) -> Stretch:
        """The raw rows. Given `columns`, the others may be left out."""
        rows = self.raw.latest(self.raw.size, columns)
        return Stretch(rows, self.position - len(rows), schema)

    def resized(self, window: int) -> Self:
        return self if window == self.raw.window else self._mapped(lambda rows: rows, window)

    def fitting(self, settings: Settings) -> Self:
        """With room for the usual window, and for the cycles that a new profile needs."""
        given = round(settings.period) if isinstance(settings.period, float) else 0
        cycles = (MIN_CYCLES + 1) * max(self.rows_a_cycle, given)
        return self.resized(max(WINDOW, settings.warm_up, cycles))

    def widened(self, schema: Schema, wider: Schema) -> Self:
        if (len(schema.names), schema.width) == (len(wider.names), wider.width):
            return self
        return self._mapped(lambda rows: schema.widen(rows, wider), self.raw.window)

    def stamped(self, stamps: Floats) -> Self:
        """With the last of these at the ends of the kept rows."""
        latest = stamps[len(stamps) - self.raw.size :]
        return self._mapped(lambda rows: np.hstack([rows, latest]), self.raw.window)

    def with_better_seasons(
        self, columns: list[int], regime_starts: tuple[int, ...], schema: Schema, settings: Settings
    ) -> Self:
        """Itself, if no column has a season that serves better than its present one."""
        if settings.period is None or not columns:
            return self
        stretch = self.stretch(schema)
        present = self.adjusted.latest(self.adjusted.size) if self.seasons else stretch.rows
        seasons, choices = dict(self.seasons_by_column), {}
        for column in columns:
            current = seasons.get(column)
            if choice := choose_season(stretch, present, column, current, regime_starts, settings):
                choices[column] = choice
        if not choices:
            return self
        adjusted = present.copy(order="F")
        for column, choice in choices.items():
            seasons[column], adjusted[:, column] = choice.season, choice.values
        raw, window = self.raw, self.raw.window
        if any(season.time_column >= 0 for season in seasons.values()):
            schema.local_times(stretch.rows)[:] = stretch.times  # The engine goes on from these.
            raw = RecentRows(rows=stretch.rows, window=window, position=self.position)
        recent = RecentRows(rows=adjusted, window=window, position=self.position)
        return replace(self, raw=raw, adjusted=recent, seasons=tuple(seasons.values()))

    def with_periods_tracked(self, regime_start: int, schema: Schema) -> Self:
        if all(season.time_column >= 0 for season in self.seasons):
            return self
        stretch = self.stretch(schema)
        seasons = tuple(
            s if s.time_column >= 0 else track(s, stretch, regime_start) for s in self.seasons
        )
        return self if seasons == self.seasons else replace(self, seasons=seasons)

    def keeping_stamps_of(self, positions: Floats, schema: Schema) -> Self:
        kept, stamps = self._all_stamps(schema)
        wanted = np.isin(kept, positions)
        return replace(self, old_positions=kept[wanted], old_stamps=stamps[wanted])

    def times_of(self, positions: list[int], schema: Schema) -> list[Any]:
        """The labels of some rows; None for one that had none."""
        if schema.clock is None:
            return [None] * len(positions)
        kept, stamps = self._all_stamps(schema)
        matches = (stamps[kept == position] for position in positions)
        return [schema.clock.label(found[0]) if len(found) else None for found in matches]

    def _all_stamps(self, schema: Schema) -> tuple[Floats, Floats]:
        stretch = self.stretch(schema)
        older = self.old_positions < stretch.first
        positions = np.append(self.old_positions[older], stretch.ticks(timed=False))
        return positions, np.vstack([self.old_stamps[older], schema.stamps(stretch.rows)])

    def _mapped(self, change: Callable[[Floats], Floats], window: int) -> Self:
        def rebuilt(recent: RecentRows) -> RecentRows:
            rows = change(recent.latest(window))
            return RecentRows(rows=rows, window=window, position=self.position)

        raw = rebuilt(self.raw)
        return replace(self, raw=raw, adjusted=rebuilt(self.adjusted) if self.seasons else raw)
