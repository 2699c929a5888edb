"""A stream's position, and the times of its rows."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._common import Floats, Skips
from .._engine import RecentRows, present_values
from .._input import STAMP_WIDTH, Clock, Schema
from .._seasons import filled_in


@dataclass(frozen=True)
class Log:
    # The latest rows: whole until the watches begin, and from then on their stamps alone.
    recent: RecentRows
    # Stamps of older rows that may yet be named as a change point, a row each, and their positions.
    old_stamps: Floats = field(default_factory=lambda: np.empty((0, STAMP_WIDTH)))
    old_positions: Floats = field(default_factory=lambda: np.empty(0))
    skips: Skips = field(default_factory=Skips)

    @classmethod
    def of(cls, rows: Floats, position: int, window: int) -> Self:
        return cls(RecentRows(rows=rows[-window:], window=window, position=position))

    @property
    def position(self) -> int:
        return self.recent.position

    @property
    def rows(self) -> Floats:
        return self.recent.latest(self.recent.size)

    def with_rows(self, rows: Floats, window: int | None = None) -> Self:
        window = window or self.recent.window
        recent = RecentRows(rows=rows[-window:], window=window, position=self.position)
        return replace(self, recent=recent)

    def skipping(self, n_rows: int) -> Self:
        return replace(self, skips=self.skips.with_more(n_rows, self.position))

    def resized(self, window: int) -> Self:
        return self if window == self.recent.window else self.with_rows(self.rows, window)

    def widen(self, schema: Schema, wider: Schema) -> None:
        """Give the kept rows gaps for the features and the stamp that a later schema has."""
        if n_new := len(wider.names) - len(schema.names):
            self.recent.insert_gaps(len(schema.names), n_new)
        if wider.clock and not schema.clock:
            self.recent.insert_gaps(self.recent.width, STAMP_WIDTH)

    def stamped(self, stamps: Floats) -> Self:
        """With the last of these at the ends of the kept rows."""
        return self.with_rows(np.hstack([self.rows, stamps[len(stamps) - self.recent.size :]]))

    # Once the watches have begun.

    def local_times(self, n_rows: int) -> Floats | None:
        return self.recent.latest(n_rows)[:, 0] if self.recent.width else None

    def with_times_filled_in(self) -> Self:
        stamps = self.rows
        stamps[:, 0] = filled_in(stamps[:, 0])
        return self.with_rows(stamps)

    def keeping_stamps_of(self, positions: Floats) -> Self:
        known, stamps = self._stamps_of(np.unique(positions))
        return replace(self, old_positions=known, old_stamps=stamps)

    def latest_instants(self, n_rows: int) -> Floats:
        return Schema().instants(self.recent.latest(n_rows)[:, -STAMP_WIDTH:])

    def times_of(self, positions: list[int], clock: Clock | None) -> list[Any]:
        """The labels of some rows; None for one that had none."""
        if clock is None:
            return [None] * len(positions)
        matches = (self._stamps_of(np.array([position], float))[1] for position in positions)
        return [clock.label(found[0]) if len(found) else None for found in matches]

    def local_times_of(self, positions: list[int]) -> Floats:
        """Of those among these rising positions that have a known one."""
        return present_values(self._stamps_of(np.array(positions, float))[1][:, 0])

    def label_of(self, clock: Clock | None, local_time: float) -> Any:
        """At the offset from UTC that the latest row with a time had."""
        rests = present_values(self.rows[:, -1])
        offset = rests[-1] // 1000 * 1000 if len(rests) else 0
        return clock and clock.label(np.array([local_time, offset]))

    def _stamps_of(self, positions: Floats) -> tuple[Floats, Floats]:
        """Those of these rising positions whose stamps it has, and the stamps."""
        first = self.position - self.recent.size
        newer = positions[(first <= positions) & (positions < self.position)]
        rows = self.recent.since(int(newer[0]) if len(newer) else self.position)
        stamps = rows[(newer - self.position).astype(np.int64), -STAMP_WIDTH:]
        is_older = np.isin(self.old_positions, positions[positions < first], assume_unique=True)
        known = np.concatenate([self.old_positions[is_older], newer])
        return known, np.concatenate([self.old_stamps[is_older], stamps])
