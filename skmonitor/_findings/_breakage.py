"""Whether some rows hold what a feature's history has hardly held. See docs/method.md."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import Self

import numpy as np
from scipy import special

from .._common import Floats, cached_property
from .._engine import levels_of
from .._input import CATEGORY, TAGS, TEXT, Schema, tag_keys
from .._regime import Memory
from .._statistics import largest_gap, median, nearest_quantiles

# A shorter regime is no history by itself, so all the kept rows are.
_FEWEST_OF_HISTORY = 200
# Outliers lie beyond these points by so many times the distance between them.
_OUTERMOST, _RANGES_OUT = (0.001, 0.999), 2
_FEWEST_OUTLIERS, _FEWEST_OF_FLOOD = 3, 4
# A share that it never had is so many times its usual one, and its highest in as many rows.
_OVER_USUAL, _OVER_HIGHEST = 8, 1.5
_GAPS_OVER_USUAL = 2  # More gaps are seldom meant, where more of one value often is.
_CLEAR = 8.0  # Minus the log of a chance, above what the best of all values has.
# A flood leaves the other numbers about as they were. With this gap, the whole has moved.
_GAP_OF_MOVE = 0.35
_ROUNDING = 1e-6  # A cast to float32 moves a value by less than this part of it.
_HARDLY_HELD = 0.005
_ROWS_OF_LEAP = 5
_SLACK = 16  # The rows by which a regime may be dated too early.
_RECENT_TEXTS = 100  # A text repeats if it is among so many before it.


class Sign(StrEnum):
    FLOOD = auto()
    NEW_LEVEL = auto()
    GONE = auto()
    OUTLIERS = auto()
    REPEATS = auto()
    LEAP = auto()  # Of the whole feature, or of so much of it that no part stands out.
    GAPS = auto()


@dataclass(frozen=True)
class Breakage:
    sign: Sign
    start: int  # The position at which it likeliest began.
    was: float = math.nan  # Its share of the values before the change,
    now: float = math.nan  # and after it.
    value: float = math.nan  # The value or key that floods in or is gone; or a typical outlier.
    bounds: tuple[float, ...] = ()  # Of the values that are no outliers.
    n_absent: int = 0  # The values since it went.

    @property
    def has_flags(self) -> bool:
        """Whether it is of some values, and not of them all or of their gaps."""
        return self.sign not in (Sign.LEAP, Sign.GAPS)

    def flags_of(self, values: Floats, schema: Schema) -> np.ndarray:
        """Which of them it is of. They have no gaps, and are of the one feature in `schema`."""
        if self.sign is Sign.OUTLIERS:
            sizes, (low, high) = schema.sizes(0, values), self.bounds
            return (sizes < low) | (sizes > high)
        if self.sign is Sign.REPEATS:
            return are_repeats(values)
        return (_keys_of(values, schema) == self.value).any(axis=1)

    def as_in(self, column: Floats, schema: Schema, end: int) -> Self | None:
        """With the share in the latest values of the one feature in `schema`, if it lasts there."""
        values = column[~np.isnan(column)]
        if not (self.has_flags and len(values)):
            return None
        flags = self.flags_of(values, schema)
        # An alarm comes when chance adds to a share, so the two are compared by their roots.
        was, now, latest = np.sqrt([self.was, self.now, flags.mean()])
        if not abs(latest - now) < abs(latest - was):
            return None
        return replace(self, now=float(flags.mean()), n_absent=end - self.start)


def outlier_bounds(values: Floats) -> tuple[float, float]:
    """For values with no gaps."""
    if not len(values):
        return -math.inf, math.inf
    low, high = nearest_quantiles(np.sort(values), _OUTERMOST).tolist()
    reach = max(_RANGES_OUT * (high - low) if high > low else 0.0, _ROUNDING * abs(high))
    return (low - reach, high + reach) if reach < math.inf else (-math.inf, math.inf)


def are_repeats(values: Floats) -> np.ndarray:
    order, flags = values.argsort(kind="stable"), np.zeros(len(values), bool)
    flags[order[1:]] = (np.diff(values[order]) == 0) & (np.diff(order) <= _RECENT_TEXTS)
    return flags


def history_start(memory: Memory, regime_start: int, change: int) -> int:
    """The position of the first row that a change is set against."""
    oldest = memory.position - memory.raw.size
    is_long = change - regime_start >= max(_FEWEST_OF_HISTORY, memory.rows_a_cycle)
    return max(regime_start, oldest) if is_long else oldest


def breakage_in(
    memory: Memory, schema: Schema, column: int, regime_start: int, change: int, end: int
) -> Breakage | None:
    """The plainest in a column's rows as they came, from a change up to `end`."""
    oldest, first = memory.position - memory.raw.size, history_start(memory, regime_start, change)
    kept = memory.raw.since(oldest)[: max(end - oldest, 0), column]
    if not first < change < oldest + len(kept):
        return None
    is_gap = np.isnan(kept[first - oldest :])
    gaps = _Flags(is_gap, np.arange(first, first + len(is_gap)), change - first)
    positions = gaps.positions[~is_gap]
    rows = _Rows(
        values=kept[positions - oldest],
        positions=positions,
        edge=int(positions.searchsorted(change)),
        regime_start=regime_start,
        older=kept[: first - oldest],
        schema=schema.of_columns((column,)),
    )
    if 0 < rows.edge < len(positions):
        found = rows.flood() or rows.outliers() or rows.leap() or rows.repeats() or rows.gone()
        if found:
            return found
    return gaps.breakage(Sign.GAPS) if gaps.has_surged(_FEWEST_OUTLIERS, _GAPS_OVER_USUAL) else None


def _keys_of(values: Floats, schema: Schema) -> Floats:
    """A row for each value."""
    return tag_keys(values) if schema.text_rules == TAGS else values[:, None]


@dataclass(frozen=True)
class _Flags:
    """Which values are of some class."""

    flags: np.ndarray
    positions: np.ndarray
    edge: int  # The number of the first after the change.
    weights: Floats | float = 1.0  # The rows that a flag stands for.

    def has_surged(self, fewest: int, over_usual: float = _OVER_USUAL, n_classes: int = 1) -> bool:
        """Whether it now has a share that it never had."""
        n_rows, n_after = len(self.flags), len(self.flags) - self.edge
        running = np.append(0, np.cumsum(self.flags))
        before, after = running[self.edge], running[-1] - running[self.edge]
        if after < fewest or after / n_after < over_usual * before / self.edge:
            return False
        in_windows = running[n_after : self.edge + 1] - running[: max(self.edge + 1 - n_after, 0)]
        chance = special.bdtrc(after - 1, before + after, n_after / n_rows)
        is_clear = chance < math.exp(-_CLEAR) / n_classes
        return bool(is_clear and after > _OVER_HIGHEST * in_windows.max(initial=0))

    def since(self, position: int) -> "_Flags":
        first = min(int(self.positions.searchsorted(position)), self.edge)
        weights = np.broadcast_to(self.weights, len(self.flags))[first:]
        return _Flags(self.flags[first:], self.positions[first:], self.edge - first, weights)

    def breakage(self, sign: Sign, value: float = math.nan) -> Breakage:
        was, now = (float(each.mean()) for each in np.split(self.flags * self.weights, [self.edge]))
        return Breakage(sign, self._likeliest_start(), was, min(now, 1.0), value)

    def _likeliest_start(self) -> int:
        (starts,) = np.nonzero(self.flags)
        usual = (np.count_nonzero(starts < self.edge) + 0.5) / (self.edge + 1)
        hits, n_rows = np.arange(len(starts), 0, -1), len(self.flags) - starts
        deviances = special.rel_entr(hits, n_rows * usual)
        deviances += special.rel_entr(n_rows - hits, n_rows * (1 - usual))
        return int(self.positions[starts[np.argmax(deviances * (hits > n_rows * usual))]])


@dataclass
class _Rows:
    """One feature's history and the rows after a change, less their gaps."""

    values: Floats
    positions: np.ndarray
    edge: int
    regime_start: int
    older: Floats  # The kept rows before that history.
    schema: Schema

    def flood(self) -> Breakage | None:
        distinct, before, after = self._counts
        gains = after / self._n_after - before / self.edge
        over_usual = 1 if after.max(initial=0) == self._n_after else _OVER_USUAL  # If it is stuck.
        may_flood = after * self.edge >= over_usual * before * self._n_after
        if not may_flood.any() or (self._is_number and self._has_left_range):
            return None
        (tied,) = np.nonzero(may_flood & (gains == gains[may_flood].max()))
        best = tied[distinct[tied].argmin()]
        value, flags = float(distinct[best]), self._flags_of(distinct[best])
        if not flags.has_surged(_FEWEST_OF_FLOOD, over_usual, int(np.sum(before + after > 1))):
            return None
        if self._has_levels and not (before[best] or value in _keys_of(self.older, self.schema)):
            return flags.breakage(Sign.NEW_LEVEL, value)
        has_moved = self._is_number and self._has_moved_apart_from(value)
        is_respelled = (
            self._is_number and np.isclose(distinct[gains < 0], value, _ROUNDING, 0).any()
        )
        is_flood = len(distinct) > 2 and not (has_moved or is_respelled)
        return flags.breakage(Sign.FLOOD, value) if is_flood else None

    def outliers(self) -> Breakage | None:
        if self.schema.kinds == CATEGORY:
            return None
        low, high = outlier_bounds(self._sizes[: self.edge])
        flags = _Flags((self._sizes < low) | (self._sizes > high), self.positions, self.edge)
        if not flags.has_surged(_FEWEST_OUTLIERS):
            return None
        far_out = np.sort(self._sizes[self.edge :][flags.flags[self.edge :]])
        is_part = len(self._counts[0]) > 2 and not self._has_left_range
        if is_part:
            typical = float(far_out[len(far_out) // 2])
            return replace(flags.breakage(Sign.OUTLIERS, typical), bounds=(low, high))
        return Breakage(Sign.LEAP, int(self.positions[self.edge]))

    def leap(self) -> Breakage | None:
        """Most of the values have gone at once to where it has hardly been. A trend has not."""
        if self.schema.kinds == CATEGORY:
            return None
        before, after = np.split(self._sizes.clip(-1e300, 1e300), [self.edge])
        low, high = nearest_quantiles(np.sort(after), (0.1, 0.9))
        if np.mean((low <= before) & (before <= high)) > _HARDLY_HELD:
            return None
        origin = median(before[-_ROWS_OF_LEAP:])
        at_once = 2 * abs(median(after[:_ROWS_OF_LEAP]) - origin) >= abs(median(after) - origin)
        return Breakage(Sign.LEAP, int(self.positions[self.edge])) if at_once else None

    def repeats(self) -> Breakage | None:
        if self.schema.text_rules != TEXT:
            return None
        flags = _Flags(are_repeats(self.values), self.positions, self.edge)
        return flags.breakage(Sign.REPEATS) if flags.has_surged(_FEWEST_OF_FLOOD) else None

    def gone(self) -> Breakage | None:
        """The commonest level that stopped at about the change, and is long overdue."""
        distinct, before, _ = self._counts
        if not self._has_levels:
            return None
        late = self._keys[self.edge + self._n_after // 2 :]
        needed = _CLEAR + math.log(len(distinct))
        (suspects,) = np.nonzero((before > needed) & ~np.isin(distinct, late))
        for value in distinct[suspects[np.argsort(-before[suspects], kind="stable")]].tolist():
            flags = self._flags_of(value)
            # If it came in a regime too short to be its history, only that shows its present share.
            if self.regime_start < flags.positions[flags.flags][-1] - _SLACK:
                flags = flags.since(self.regime_start)
            (seen,), n_rows = np.nonzero(flags.flags), len(flags.flags)
            end = int(seen[-1]) + 1
            evidence = len(seen) * math.log(n_rows / end)
            is_overdue = n_rows - end > np.diff(seen).max(initial=0)
            if (
                is_overdue
                and evidence > needed
                and end >= flags.edge - self._n_after
                and flags.edge
            ):
                start = int(flags.positions[end - 1]) + 1
                return replace(flags.breakage(Sign.GONE, value), start=start, n_absent=n_rows - end)
        return None

    def _has_moved_apart_from(self, value: float) -> bool:
        """Only among tied values can a move of the whole give one of them a new share."""
        before, after = (each[each != value] for each in np.split(self.values, [self.edge]))
        are_tied = len(before) > 0 and 0 < len(np.unique(after)) <= len(after) / 2
        return are_tied and largest_gap(before, after).less(1) > _GAP_OF_MOVE

    @property
    def _n_after(self) -> int:
        return len(self.values) - self.edge

    @property
    def _is_number(self) -> bool:
        return not self._has_levels and self.schema.text_rules != TEXT

    @property
    def _has_levels(self) -> bool:
        return self.schema.has_levels(0)

    @cached_property
    def _sizes(self) -> Floats:
        return self.schema.sizes(0, self.values)

    @cached_property
    def _has_left_range(self) -> bool:
        """Whether most of the values lie outside the bulk of its history."""
        low, high = nearest_quantiles(np.sort(self._sizes[: self.edge]), (0.01, 0.99))
        after = self._sizes[self.edge :]
        return bool(np.mean((after < low) | (after > high)) > 0.5)

    @cached_property
    def _keys(self) -> Floats:
        return _keys_of(self.values, self.schema)

    @cached_property
    def _counts(self) -> tuple[Floats, np.ndarray, np.ndarray]:
        """The distinct keys, and how often each came before and after the change."""
        distinct, codes, totals = levels_of(self._keys.ravel())
        before = np.bincount(codes[: self.edge * self._keys.shape[1]], minlength=len(distinct))
        is_key = ~np.isnan(distinct)
        return distinct[is_key], before[is_key], (totals - before)[is_key]

    def _flags_of(self, key: float) -> _Flags:
        is_sampled = self.schema.text_rules == TAGS  # A long list shows only some of its tags.
        weights = np.maximum(self._sizes / self._keys.shape[1], 1) if is_sampled else 1.0
        return _Flags((self._keys == key).any(axis=1), self.positions, self.edge, weights)
