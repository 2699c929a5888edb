"""Give each row its tick: its position, or its local time in microseconds."""

from datetime import datetime, timedelta, tzinfo
from numbers import Real
from typing import Any

import numpy as np

from .._series import NO_TIME
from .._typing import Floats, Integers

Period = float | timedelta  # A number of rows, or a stretch of local time.
MICROSECOND = timedelta(microseconds=1)
_MOST_ROWS, _LONGEST = 100_000, timedelta(days=366)
_SECONDS_A_DAY = 86_400


def check_period(period: Any) -> Period | str | None:
    """Return the parameter `period` in a plain form, or raise a ValueError."""
    if isinstance(period, np.timedelta64):
        period = period.astype("timedelta64[us]").item()
    if period is None or (isinstance(period, str) and period == "auto"):
        return period
    if isinstance(period, timedelta) and timedelta(milliseconds=1) <= period <= _LONGEST:
        return timedelta(period.days, period.seconds, period.microseconds)
    if isinstance(period, Real) and 2 <= float(period) <= _MOST_ROWS:
        return float(period)
    raise ValueError(
        f'period must be "auto", None, a number of rows from 2 to {_MOST_ROWS:,}, or a '
        f"timedelta from a millisecond to {_LONGEST.days} days; got {period!r}."
    )


def length_of(period: Period) -> float:
    """Return a period in ticks."""
    return period / MICROSECOND if isinstance(period, timedelta) else period


def local_ticks(instants: Integers, zone: tzinfo | None, previous: float, pace: float) -> Floats:
    """Return the local times of some rows, which follow one whose tick was `previous`.

    A row with no time comes `pace` after the one before. Ticks are whole numbers, so that they do
    not depend on how the rows are chunked.
    """
    is_known = instants != NO_TIME
    ticks = (instants // 1000).astype(float)
    if zone is not None:
        ticks[is_known] += 1e6 * _offsets(instants[is_known] // 10**9, zone)
    if is_known.all():
        return ticks
    rows = np.arange(1, len(ticks) + 1)
    latest_known = np.maximum.accumulate(rows * is_known)
    return np.append(previous, ticks)[latest_known] + pace * (rows - latest_known)


def usual_pace(instants: Integers) -> float:
    """Return the mean microseconds from row to row, between two times that are no strays."""
    (rows,) = np.nonzero(instants != NO_TIME)
    if len(rows) < 2:
        return 0.0
    margin = len(rows) // 20
    first, last = np.sort(instants[rows] // 1000)[[margin, -1 - margin]]
    return float((last - first) // (rows[-1 - margin] - rows[margin]))


def _offsets(seconds: Integers, zone: tzinfo) -> Floats:
    """Return a zone's offsets from UTC. Rows are looked up singly only on a day when it changes."""
    days, places = np.unique(seconds // _SECONDS_A_DAY, return_inverse=True)
    ends = [[_offset(zone, _SECONDS_A_DAY * (day + i)) for day in days.tolist()] for i in (0, 1)]
    offsets, later = np.array(ends, float)[:, places]
    is_unsure = offsets != later
    offsets[is_unsure] = [_offset(zone, each) for each in seconds[is_unsure].tolist()]
    return offsets


def _offset(zone: tzinfo, second: int) -> float:
    return (datetime.fromtimestamp(second, zone).utcoffset() or timedelta()).total_seconds()
