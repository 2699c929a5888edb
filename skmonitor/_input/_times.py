"""Dates and times as pairs of floats, and back.

A *stamp* is the local time in microseconds since 1970, and then the rest of the label: a thousand
times the offset from UTC in seconds, plus the nanoseconds. Both are whole numbers.
"""

import datetime as dt
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from numbers import Real
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from .._common import Floats

STAMP_WIDTH = 2
MICROSECOND = dt.timedelta(microseconds=1)
_EPOCH = dt.datetime(1970, 1, 1)
_MOST_SECONDS = 2**53 / 1e6
_NO_STAMP = math.nan, math.nan


@dataclass(frozen=True)
class Clock:
    """How a stream's times were written, so that they can be given back in kind."""

    form: str  # "pandas", "datetime", "date", "numpy" or "seconds"
    zone: str | None  # None for naive times, and "" if only their offsets are known.

    @classmethod
    def of(cls, time: Any) -> Self:
        if isinstance(time, np.datetime64):
            return cls("numpy", None)
        if not isinstance(time, dt.datetime):
            return cls("date" if isinstance(time, dt.date) else "seconds", None)
        form = "pandas" if hasattr(time, "nanosecond") else "datetime"
        return cls(form, _zone_name(time.tzinfo))

    def label(self, stamp: Floats) -> Any:
        """The time that a stamp stands for; None if the row had none."""
        if np.isnan(stamp).any():
            return None
        local, (offset, nanoseconds) = int(stamp[0]), divmod(int(stamp[1]), 1000)
        if self.form == "seconds":
            return local / 1e6 if local % 10**6 else local // 10**6
        if self.form == "numpy":
            time64 = np.datetime64(local, "us")
            return time64 + np.timedelta64(nanoseconds, "ns") if nanoseconds else time64
        time = _EPOCH + local * MICROSECOND
        if self.form == "date":
            return time.date()
        if self.zone is not None:
            time = time.replace(tzinfo=dt.timezone(dt.timedelta(seconds=offset)))
            with suppress(KeyError, ValueError, OSError):  # The offset alone is still right.
                time = time.astimezone(ZoneInfo(self.zone))
        if self.form == "pandas" and find_spec("pandas"):
            import pandas as pd

            stamped = pd.Timestamp(time)
            return stamped + pd.Timedelta(nanoseconds, "ns") if nanoseconds else stamped
        return time


@dataclass(frozen=True)
class Times:
    """A column of stamps."""

    stamps: Floats
    clock: Clock

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: Any) -> "Times":
        return Times(self.stamps[rows], self.clock)

    @classmethod
    def of_arrays(cls, local: np.ndarray, utc: np.ndarray, clock: Clock) -> Self:
        """From the same times as two arrays of datetime64."""
        microseconds = local.astype("datetime64[us]")
        offset = (local - utc) / np.timedelta64(1, "s")
        nanoseconds = (local - microseconds) / np.timedelta64(1, "ns")
        stamps = np.column_stack([microseconds.astype(np.int64), 1000 * offset + nanoseconds])
        stamps[np.isnat(local)] = np.nan
        return cls(stamps, clock)

    @classmethod
    def of_values(cls, values: Sequence[Any], *, numbers_too: bool = False) -> Self:
        """From dates and datetimes, and perhaps seconds since 1970. Anything else is a gap."""
        stamps = [
            stamp_of(value) or (_stamp_of_seconds(value) if numbers_too else None)
            for value in values
        ]
        first = next(
            (value for value, stamp in zip(values, stamps, strict=True) if stamp), dt.datetime.min
        )
        return cls(np.array([stamp or _NO_STAMP for stamp in stamps]), Clock.of(first))

    @classmethod
    def of_index(cls, index: Any) -> Self | None:
        """From a pandas index, if it holds dates."""
        if getattr(index, "inferred_type", None) in ("date", "datetime"):
            return cls.of_values(index.tolist())
        if not hasattr(index, "tz"):
            return None
        local = index.tz_localize(None).to_numpy()
        utc = local if index.tz is None else index.tz_convert(None).to_numpy()
        return cls.of_arrays(local, utc, Clock("pandas", _zone_name(index.tz)))


def is_time(value: Any) -> bool:
    return isinstance(value, dt.date | np.datetime64) and value == value


def stamp_of(time: Any) -> tuple[float, float] | None:
    """None for anything but a date or datetime."""
    if not is_time(time):
        return None
    if isinstance(time, np.datetime64):
        local, rest = Times.of_arrays(np.array([time]), np.array([time]), Clock.of(time)).stamps[0]
        return local, rest
    days = time.toordinal() - _EPOCH.toordinal()
    if not isinstance(time, dt.datetime):
        return days * 86_400e6, 0.0
    seconds = ((days * 24 + time.hour) * 60 + time.minute) * 60 + time.second
    offset = round((time.utcoffset() or dt.timedelta()).total_seconds())
    nanoseconds = getattr(time, "nanosecond", 0)
    return float(seconds * 10**6 + time.microsecond), 1000.0 * offset + nanoseconds


def _stamp_of_seconds(value: Any) -> tuple[float, float] | None:
    if not (isinstance(value, Real) and math.isfinite(value)):
        return None
    if abs(float(value)) > _MOST_SECONDS:
        raise ValueError(
            f"The time {value!r} is too large for a count of seconds. Pass seconds, or dates."
        )
    return float(round(float(value) * 1e6)), 0.0


def _zone_name(zone: dt.tzinfo | None) -> str | None:
    if zone is None:
        return None
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or ""
