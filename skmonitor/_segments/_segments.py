"""Which segments are watched alone, and which are pooled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._common import NEVER, Floats, Integers
from .._engine import Router, levels_of
from .._input import Schema
from .._settings import Settings
from .._watch import Watch, Watches, no_times
from ._segment import POOL, Segment, assignments_for, settings_of_segments

MOST_SEGMENTS = 256
_FEWEST_ROWS = 20  # Among the kept ones, for a segment to leave the pool.
_CENSUS_ROWS = 128  # Of the pool, between the looks for such segments.
# The pool has this part of the segments' alpha. Another has the second figure times its share of
# the rows when it came, or half of what is left if that is less.
_POOL_WEIGHT, _WEIGHT_OF_ALL = 0.05, 0.85
# This part is set aside, so that each place keeps a share however little the others have left.
_RESERVE = 0.05


@dataclass
class Segments:
    """Call `steer` whenever a segment's watches have changed."""

    column: int  # That of `by`.
    pool: Segment
    by_key: dict[float, Segment]
    is_overfull: bool = False  # Whether there have been more than can be watched alone.
    # By column, the latest row at which a segment had a change of its own.
    own_changes: dict[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._keys = sorted(self.by_key)
        self.all = [*(self.by_key[key] for key in self._keys), self.pool]
        self._router = Router(self.column, self._keys, [each.branch for each in self.all])
        for segment in self.all:
            self.steer(segment)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.column, self.pool, self.by_key, self.is_overfull, self.own_changes)

    @classmethod
    def after(
        cls,
        rows: Floats,
        watches: Watches,
        schema: Schema,
        names: dict[float, str],
        *,
        is_fit: bool,
    ) -> Self:
        """From the first learning sample, and the watches of all its rows."""
        founder = _Founder(rows, watches, schema, names, is_fit)
        keys = _common_keys(founder.keys)[:MOST_SEGMENTS]
        pool = founder.segment(POOL, _POOL_WEIGHT, ~np.isin(founder.keys, keys))
        is_overfull = len(levels_of(founder.keys)[0]) > MOST_SEGMENTS
        return cls(founder.column, pool, founder.joined({}, keys), is_overfull)

    @property
    def watches(self) -> Iterator[Watch]:
        return (watch for segment in self.all for watch in segment.watches)

    def router_after(self, watches: Watches, schema: Schema) -> Router:
        """For the row that follows the latest."""
        self._router.follow(watches.latest_rows(1, len(schema.names))[0])
        return self._router

    def segment_of(self, key: float) -> Segment:
        return self.by_key.get(key, self.pool)

    def drifted_in(self, column: int) -> list[Segment]:
        """Those that a change has left away from their own baselines."""
        return [s for s in self.all if any(w.has_drifted(0) for w in s.watches.sharing([column]))]

    def p_value(self, column: int) -> float:
        watches = (watch for each in self.all for watch in each.watches.sharing([column]))
        return min((watch.p_value() for watch in watches), default=1.0)

    def places_of(self, keys: Floats) -> Integers:
        """Each key's place in `all`."""
        known = np.append(self._keys, np.nan)
        places = known[:-1].searchsorted(keys)
        return np.where(known[places] == keys, places, len(self._keys))

    def change_candidates(self) -> Floats:
        return np.concatenate([[0], *(each.change_candidates() for each in self.all)])

    def follow(self, schema: Schema, settings: Settings) -> None:
        """Those of the stream, where a type has been decided late."""
        of_segments = settings_of_segments(settings)
        for watch in self.watches:
            watch.follow(schema, of_segments)

    def relearn(self, columns: list[int]) -> None:
        for segment in self.all:
            segment.watches.relearn(columns)
            self.steer(segment)

    def pause(self, columns: list[int]) -> None:
        for segment in self.all:
            for watch in segment.watches.sharing(columns):
                watch.pause(no_times)
            self.steer(segment)

    def resume(self, of_all_rows: Watches) -> None:
        """Before those. While `by` was paused, the segments have heard of no change."""
        since = of_all_rows.watch_of(self.column).progress.paused_at
        if since is not None:
            changed = (w for w in of_all_rows if w.progress.last_alarm >= max(since, 1))
            self.relearn([watch.assignment.columns[0] for watch in changed])
        for segment in self.all:
            for watch in segment.watches:
                watch.resume()
            self.steer(segment)

    def steer(self, segment: Segment) -> None:
        position = segment.positions.position
        census = position + _CENSUS_ROWS - position % _CENSUS_ROWS
        segment.steer(census if segment.is_pool else NEVER)

    def with_newcomers(self, watches: Watches, schema: Schema, names: dict[float, str]) -> Self:
        """After a row of the pool. When there is no room, one that has gone makes way."""
        if self.pool.positions.position % _CENSUS_ROWS:
            return self
        n_rows = min(watch.n_rows_in_place for watch in watches)
        keys = watches.watch_of(self.column).memory.raw.latest(n_rows)[:, 0]
        newcomers = [key for key in _common_keys(keys) if key not in self.by_key]
        present = set(levels_of(keys)[0].tolist())
        self.is_overfull |= len(present) > MOST_SEGMENTS
        gone = [key for key in self.by_key if key not in present]
        n_free = MOST_SEGMENTS - len(self.by_key)
        newcomers = newcomers[: n_free + len(gone)]
        if not newcomers:
            return self
        leavers = gone[: max(len(newcomers) - n_free, 0)]
        by_key = {key: each for key, each in self.by_key.items() if key not in leavers}
        founder = _Founder(
            watches.latest_rows(n_rows, len(schema.names)), watches, schema, names, is_fit=False
        )
        by_key = founder.joined(by_key, newcomers)
        self.pool.watches.relearn(range(len(schema.names)))
        return replace(self, by_key=by_key)


def _common_keys(keys: Floats) -> list[float]:
    """The commonest first."""
    distinct, _, counts = levels_of(keys)
    ranked = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= _FEWEST_ROWS)]
    return [key for key in distinct[ranked].tolist() if key == key]


@dataclass
class _Founder:
    """Makes segments from the latest rows of the stream."""

    rows: Floats
    watches: Watches
    schema: Schema
    names: dict[float, str]
    is_fit: bool

    def __post_init__(self) -> None:
        self.settings, end = self.watches[0].settings, self.watches[0].position
        self.column = self.schema.column_of(self.settings.by, "by")
        self.keys, self.positions = self.rows[:, self.column], np.arange(end - len(self.rows), end)
        self.table = self.schema, settings_of_segments(self.settings)

    def joined(self, by_key: dict[float, Segment], keys: list[float]) -> dict[float, Segment]:
        """With a new segment for each of these keys."""
        by_key = dict(by_key)
        for key in keys:
            left = 1 - _POOL_WEIGHT - _RESERVE - math.fsum(s.weight for s in by_key.values())
            is_inside = self.keys == key
            wanted = _WEIGHT_OF_ALL * float(is_inside.mean())
            name = self.schema.segment_named(self.column, self.names[key])
            weight = max(min(wanted, left / 2), _RESERVE / MOST_SEGMENTS)
            by_key[key] = self.segment(name, weight, is_inside)
        return by_key

    def segment(self, name: str | float, weight: float, is_inside: np.ndarray) -> Segment:
        rows, assignments = self.rows[is_inside], assignments_for(self.watches, weight)
        previous_rows = self.rows[np.maximum(np.flatnonzero(is_inside) - 1, 0)]
        positions = self.positions[is_inside]
        segment = Segment.after(
            name,
            weight,
            rows,
            previous_rows,
            positions,
            assignments,
            self.table,
            is_fit=self.is_fit,
        )
        segment.learn_from(self.watches)
        return segment
