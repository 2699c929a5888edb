"""The rows on each side of a change, as a person would check them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, parts_of
from .._engine import LevelSeason, present_values
from .._seasons import expected_values
from .._statistics import median
from .._watch import Watch

# With fewer rows of the regime before a change, so many earlier ones stand in for them.
_FEWEST_BEFORE, _STAND_INS = 6, 200
_FEWEST_PAIRINGS = 4000  # Of an earlier row with a later row's moment.


class Rows(NamedTuple):
    """Stream positions."""

    first: int  # Of those before the change,
    change: int
    end: int  # and that which follows those after it.


@dataclass(frozen=True)
class Sides:
    """Of a watch's columns."""

    rows: Rows
    before: Floats  # As the tests saw them.
    after: Floats
    expected: Floats  # The rows before as they came or, with a season, as they would have after.
    seen: Floats  # The rows after, as they came.
    has_rows_before: bool  # Or else each column's order statistics stand in.

    @property
    def paired(self) -> Floats:
        """`expected`, in rows that match another watch's whether or not either has a season."""
        is_paired = self.expected is not self.before
        return self.expected if is_paired else _for_pairing(self.before, len(self.after))

    @classmethod
    def of(
        cls,
        watch: Watch,
        wanted: Rows,
        local_times: Callable[[int], Floats | None],
        instead: Floats | None = None,
    ) -> Self:
        """As many of the `wanted` as are kept. Adjusted rows may come `instead` of those before."""
        raw, position = watch.memory.raw, watch.position
        oldest = position - raw.size
        change = min(max(wanted.change, oldest), position - 1)
        first = wanted.first if change - wanted.first >= _FEWEST_BEFORE else change - _STAND_INS
        rows = Rows(max(first, oldest), change, max(wanted.end, change + 1))
        edges = [change - rows.first, rows.end - rows.first]
        known, seen, _ = parts_of(raw.since(rows.first), edges)
        before, after, _ = parts_of(watch.recent.since(rows.first), edges)
        is_ring_full = raw.size == raw.window
        has_rows_before = instead is None and len(before) >= (_FEWEST_BEFORE if is_ring_full else 1)
        if not has_rows_before:
            before = watch.reference.sketch if instead is None else instead
            known = raw.latest(raw.size)
        if not watch.memory.seasons:
            return cls(rows, before, after, before, seen, has_rows_before)

        expected = _for_pairing(before, len(after))
        moments = np.arange(len(expected)) * len(after) // len(expected)
        times = local_times(position - change) if watch.memory.pace else None
        for season in watch.memory.seasons:
            ticks = (
                times[moments]
                if season.timed and times is not None
                else watch.skips.numbers_of(change + moments).astype(float)
            )
            column = season.column
            span = known if len(known) >= watch.memory.rows_a_cycle else raw.since(oldest)
            in_range = span[:, column]
            if instead is not None and isinstance(season, LevelSeason):
                in_range = _widened(in_range, before[:, column], after[:, column])
            expected[:, column] = expected_values(season, expected[:, column], ticks, in_range)
            expected[np.isnan(seen[moments, column]), column] = np.nan
        return cls(rows, before, after, expected, seen, has_rows_before)


def _widened(kept: Floats, older: Floats, latest: Floats) -> Floats:
    """The range of the kept values, and the same at the level that much older ones had."""
    samples = present_values(older), present_values(latest)
    shift = median(samples[0]) - median(samples[1]) if min(map(len, samples)) else 0
    return np.append(kept, kept + shift) if math.isfinite(shift) else kept


def _for_pairing(before: Floats, n_after: int) -> Floats:
    """Each row about as often, in an order that depends on the two counts alone."""
    n_pairings = max(len(before), n_after, _FEWEST_PAIRINGS)
    return before[np.random.default_rng(0).permutation(n_pairings) % len(before)]
