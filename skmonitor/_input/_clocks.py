"""Which of a table's dates are the stream's time, in which zone it counts, and when it leaps."""

import datetime as dt
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ._text import as_time
from ._times import Clock, Times, zone_named

_HOUR = 3600
_STEPS_IN_A_LEAP = 100
# No zone changes its offset but at a multiple of this.
_QUARTER_HOUR = 900 * 10**6
_MIDWINTER_AND_MIDSUMMER = 1, 7


def choose_time(candidates: Sequence[Times], *, are_all_rows: bool) -> int | None:
    """The first that is at least half as full as any other; None if all are empty.

    Unless these are all the rows of a sample, only the first row that has any time has a say. So
    it does not matter how the rows are chunked.
    """
    if not candidates:
        return None
    has_time = ~np.isnan([each.stamps[:, 0] for each in candidates])
    (timed_rows,) = np.nonzero(has_time.any(axis=0))
    if not len(timed_rows):
        return None
    counts = has_time[:, timed_rows if are_all_rows else timed_rows[:1]].sum(axis=1)
    return int(np.argmax(2 * counts >= counts.max()))


def least_leap(gaps: np.ndarray) -> float:
    """A longer gap is a pause, or leads to a stray time. Without a usual step, any may be one."""
    steps = gaps[gaps > 0]
    if len(steps) < 2:
        return 0
    middle = (len(steps) - 1) // 2
    return _STEPS_IN_A_LEAP * float(np.partition(steps, middle)[middle])


def on_clock(times: Times, clock: Clock) -> Times:
    """The same instants, in the local time that a stream has been keeping."""
    stamps = times.stamps
    for own, rows in times.rows_by_clock():
        if zone := zone_to_count_in(clock, own):
            stamps = stamps.copy() if stamps is times.stamps else stamps
            stamps[rows] = _stamps_in(zone, stamps[rows])
    return Times(stamps, clock)


def zone_to_count_in(clock: Clock, other: Clock) -> dt.tzinfo | None:
    """For a time of the `other` kind. None if its own local time serves."""
    if clock.zone is None or other.zone is None:
        return None
    if clock.zone:
        return None if clock.zone == other.zone else zone_named(clock.zone)
    if clock.offset is None or _may_be_the_same_place(clock.offset, other):
        return None
    return dt.timezone(dt.timedelta(seconds=clock.offset))


def _may_be_the_same_place(offset: int, other: Clock) -> bool:
    """A bare offset moves by an hour in summer. One of 0 is taken for UTC, beside a named zone."""
    zone = zone_named(other.zone or "")
    if zone is None:
        return abs((other.offset or 0) - offset) <= _HOUR
    seasons = (dt.datetime(2024, month, 15) for month in _MIDWINTER_AND_MIDSUMMER)
    return bool(offset) and dt.timedelta(seconds=offset) in map(zone.utcoffset, seasons)


def _stamps_in(zone: dt.tzinfo, stamps: np.ndarray) -> np.ndarray:
    offsets, nanoseconds = np.divmod(stamps[:, 1], 1000)
    instants = stamps[:, 0] - 1e6 * offsets
    quarters, rows = np.unique(np.nan_to_num(instants) // _QUARTER_HOUR, return_inverse=True)
    epoch, step = dt.datetime(1970, 1, 1, tzinfo=dt.UTC), dt.timedelta(microseconds=_QUARTER_HOUR)
    starts = ((epoch + quarter * step).astimezone(zone) for quarter in quarters.tolist())
    offsets = np.array([(each.utcoffset() or dt.timedelta()).total_seconds() for each in starts])
    return np.column_stack([instants + 1e6 * offsets[rows], 1000 * offsets[rows] + nanoseconds])


def stamp_on(clock: Clock | None, time: Any) -> np.ndarray:
    """That of a time which the user gives apart from any row."""
    time = (as_time(time) or time) if isinstance(time, str) else time
    is_count = isinstance(time, Real) and (clock is None or clock.counts_ticks)
    times = Times.of_values([time], numbers_too=is_count)
    if np.isnan(times.stamps).any():
        raise ValueError(
            f"time must be a datetime, a date or ISO text such as '2024-03-01 14:30'; got {time!r}."
        )
    if clock and not clock.counts_ticks and (clock.zone is None) != (times.clock.zone is None):
        has = "no time zone" if clock.zone is None else "a time zone"
        raise ValueError(f"The rows' times have {has}, unlike {time!r}. Give it in their form.")
    if clock and clock.counts_ticks:
        clock = Clock(clock.form, "UTC")  # That of a count since 1970.
    return (on_clock(times, clock) if clock else times).stamps[0]
