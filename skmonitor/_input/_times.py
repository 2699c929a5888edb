"""Dates and times as pairs of floats, and back.

A *stamp* is the local time in microseconds since 1970, and then the rest of the label: a thousand
times the offset from UTC in seconds, plus the nanoseconds. Both are whole numbers.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from importlib.util import find_spec
from numbers import Integral, Real
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from .._common import Floats

STAMP_WIDTH = 2
MICROSECOND = dt.timedelta(microseconds=1)
_EPOCH = dt.datetime(1970, 1, 1)
_MOST_SECONDS = 2**53 // 10**6
_TICKS_A_SECOND = 1, 10**3, 10**6, 10**9
# A date in the calendar's first or last year means "never".
_EARLIEST, _LATEST = (
    (dt.datetime(year, 1, 1) - _EPOCH) / MICROSECOND for year in (dt.MINYEAR + 1, dt.MAXYEAR)
)
_NO_STAMP = math.nan, math.nan


@dataclass(frozen=True)
class Clock:
    """How a stream's times were written, so that they can be given back in kind."""

    form: str  # "pandas", "datetime", "date", "numpy", "seconds" or "epoch", which has finer ticks
    zone: str | None  # None for naive times, and "" if only their offsets are known.
    offset: int | None = None  # Then that of the first, in seconds.

    @classmethod
    def of(cls, time: Any) -> Self:
        if isinstance(time, np.datetime64):
            return cls("numpy", None)
        if isinstance(time, dt.datetime):
            form = "pandas" if hasattr(time, "nanosecond") else "datetime"
            zone = _zone_name(time.tzinfo, form)
            return cls(form, zone, _offset_of(time) if zone == "" else None)
        if isinstance(time, dt.date):
            return cls("date", None)
        return cls("seconds", None) if abs(time) <= _MOST_SECONDS else cls("epoch", "UTC")

    @property
    def counts_ticks(self) -> bool:
        return self.form in ("seconds", "epoch")

    def label(self, stamp: Floats) -> Any:
        """The time that a stamp stands for; None if the row had none."""
        if np.isnan(stamp).any() or not _EARLIEST <= stamp[0] < _LATEST:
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
            time = time.astimezone(zone_named(self.zone) or time.tzinfo)
        if self.form == "pandas" and find_spec("pandas"):
            import pandas as pd

            stamped = pd.Timestamp(time)
            with suppress(OverflowError, ValueError):  # At the very end of its range.
                return stamped + pd.Timedelta(nanoseconds, "ns") if nanoseconds else stamped
            return stamped
        return time


@dataclass(frozen=True)
class Times:
    """A column of stamps."""

    stamps: Floats
    clock: Clock  # That of the first.
    clocks: np.ndarray | None = field(default=None, repr=False)  # Each row's, if they differ.

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: Any) -> "Times":
        clocks = None if self.clocks is None else self.clocks[rows]
        return Times(self.stamps[rows], self.clock, clocks)

    def tolist(self) -> list[Any]:
        clocks = [self.clock] * len(self) if self.clocks is None else self.clocks
        return [clock and clock.label(row) for clock, row in zip(clocks, self.stamps, strict=True)]

    @classmethod
    def joined(cls, parts: Sequence["Times"]) -> Self:
        stamps = np.concatenate([part.stamps for part in parts])
        if all(part.clocks is None and part.clock == parts[0].clock for part in parts):
            return cls(stamps, parts[0].clock)
        clocks = np.concatenate(
            [np.full(len(p), p.clock) if p.clocks is None else p.clocks for p in parts]
        )
        return cls(stamps, clocks[np.argmax(~np.isnan(stamps[:, 0]))] or parts[0].clock, clocks)

    def rows_by_clock(self) -> Iterator[tuple[Clock, Any]]:
        if self.clocks is None:
            yield self.clock, slice(None)
        else:
            yield from ((each, self.clocks == each) for each in set(self.clocks) - {None})

    @classmethod
    def of_arrays(cls, local: np.ndarray, utc: np.ndarray, form: str, zone: str | None) -> Self:
        """From the same times as two arrays of datetime64."""
        microseconds = local.astype("datetime64[us]")
        offset = (microseconds - utc.astype("datetime64[us]")) / np.timedelta64(1, "s")
        nanoseconds = (local - microseconds) / np.timedelta64(1, "ns")
        stamps = np.column_stack([microseconds.astype(np.int64), 1000 * offset + nanoseconds])
        is_real = ~np.isnat(local) & (stamps[:, 0] >= _EARLIEST) & (stamps[:, 0] < _LATEST)
        stamps[~is_real] = np.nan
        if zone != "" or not is_real.any():
            return cls(stamps, Clock(form, zone))
        offsets = np.where(is_real, offset, offset[is_real][0]).astype(int)
        distinct, codes = np.unique(offsets, return_inverse=True)
        clocks = np.array([Clock(form, zone, each) for each in distinct.tolist()])[codes]
        return cls(stamps, clocks[0], clocks if len(distinct) > 1 else None)

    @classmethod
    def of_values(cls, values: Sequence[Any], *, numbers_too: bool = False) -> Self:
        """From dates and datetimes, and perhaps counts since 1970. Anything else is a gap."""
        stamps = [
            stamp_of(value) or (_stamp_of_count(value) if numbers_too else None) for value in values
        ]
        clocks = [stamp and Clock.of(value) for value, stamp in zip(values, stamps, strict=True)]
        first, *others = list(filter(None, dict.fromkeys(clocks))) or [Clock("datetime", None)]
        array = np.array([stamp or _NO_STAMP for stamp in stamps]).reshape(-1, STAMP_WIDTH)
        return cls(array, first, np.array(clocks) if others else None)

    @classmethod
    def of_index(cls, index: Any) -> Self | None:
        """From a pandas index, if it holds dates or periods."""
        inferred = getattr(index, "inferred_type", None)
        if inferred == "period" and hasattr(index, "to_timestamp"):
            index = index.to_timestamp()
        elif inferred in ("date", "datetime") and not hasattr(index, "tz"):
            return cls.of_values(index.tolist())
        elif inferred and index.dtype.kind == "M" and not hasattr(index, "tz"):  # It is Arrow's.
            import pandas as pd

            index = pd.DatetimeIndex(index)
        if not hasattr(index, "tz"):
            return None
        local = index.tz_localize(None).to_numpy()
        utc = local if index.tz is None else index.tz_convert(None).to_numpy()
        return cls.of_arrays(local, utc, "pandas", _zone_name(index.tz, "pandas"))


def is_time(value: Any) -> bool:
    return isinstance(value, dt.date | np.datetime64) and value == value


def stamp_of(time: Any) -> tuple[float, float] | None:
    """None for anything but a real date or datetime."""
    if not is_time(time):
        return None
    if isinstance(time, np.datetime64):
        local, rest = Times.of_arrays(np.array([time]), np.array([time]), "numpy", None).stamps[0]
        return None if math.isnan(local) else (local, rest)
    if time.year in (dt.MINYEAR, dt.MAXYEAR):
        return None
    days = time.toordinal() - _EPOCH.toordinal()
    if not isinstance(time, dt.datetime):
        return days * 86_400e6, 0.0
    seconds = ((days * 24 + time.hour) * 60 + time.minute) * 60 + time.second
    nanoseconds = getattr(time, "nanosecond", 0)
    return float(seconds * 10**6 + time.microsecond), 1000.0 * _offset_of(time) + nanoseconds


def zone_named(name: str) -> dt.tzinfo | None:
    return _zone_named(name)


# The function above stays plain, since river's measure of memory stops only at functions.
@lru_cache(maxsize=64)
def _zone_named(name: str) -> dt.tzinfo | None:
    try:
        return dt.UTC if name == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _offset_of(time: dt.datetime) -> int:
    return round((time.utcoffset() or dt.timedelta()).total_seconds())


def _stamp_of_count(value: Any) -> tuple[float, float] | None:
    """Its unit is the longest, from seconds to nanoseconds, that puts it before the year 2255."""
    if not (isinstance(value, Real | Decimal) and math.isfinite(value)):
        return None
    count = int(value) if isinstance(value, Integral) else float(value)
    for ticks in _TICKS_A_SECOND:
        if abs(count) <= _MOST_SECONDS * ticks:
            if isinstance(count, float):
                return float(round(count * (1e6 / ticks))), 0.0
            microseconds, nanoseconds = divmod(count * (10**9 // ticks), 1000)
            return float(microseconds), float(nanoseconds)
    raise ValueError(
        f"The time {value!r} is too large even for a count of nanoseconds. Pass dates, or seconds "
        "since 1970."
    )


def _zone_name(zone: dt.tzinfo | None, form: str) -> str | None:
    """Parsed text has Python's UTC for any offset of 0, as in London's winter. pandas means it."""
    if zone is None:
        return None
    if form == "pandas" and zone is dt.UTC:
        return "UTC"
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or ""
