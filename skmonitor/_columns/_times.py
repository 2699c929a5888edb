"""Turn dates into instants and back."""

import datetime as dt
import math
from dataclasses import dataclass
from importlib import import_module
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._series import NO_TIME
from .._typing import Integers
from ._values import UnreadableError, as_number, form_of, is_number, parse_date

NANOSECONDS_A_DAY = 86_400 * 10**9
_LATEST = 9_220_000_000 * 10**9  # Instants span the years 1678 to 2262, as 64 bits allow.
_EPOCH = dt.datetime(1970, 1, 1)
_MICROSECOND = dt.timedelta(microseconds=1)


def as_time(value: Any, takes_counts: bool) -> Any:
    """Return a value as a date or datetime, or None if it is missing.

    If `takes_counts`, a number or a duration is returned as a count since 1970.
    """
    if isinstance(value, dt.date | np.datetime64):
        return value if value == value else None
    if isinstance(value, str) and (date := parse_date(value)):
        return date
    if form_of(value) in ("missing", "marker"):
        return None
    if hasattr(value, "start_time") and takes_counts:  # A pandas period.
        return value.start_time
    if isinstance(value, dt.timedelta | np.timedelta64) and takes_counts:
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    if not takes_counts or not abs(count := as_number(value)) < _LATEST:
        raise UnreadableError
    is_whole = isinstance(value, Integral) or (isinstance(value, str) and value.isdecimal())
    return int(value) if is_whole else count


def local_nanoseconds(time: dt.date | np.datetime64) -> int | None:
    """Count the nanoseconds since 1970 on a time's own clock. The years 1 and 9999 mean "never"."""
    if isinstance(time, np.datetime64):
        coarse = time.astype("datetime64[us]")
        start = local_nanoseconds(coarse.item()) if isinstance(coarse.item(), dt.date) else None
        return None if start is None else start + int((time - coarse) // np.timedelta64(1, "ns"))
    if time.year in (dt.MINYEAR, dt.MAXYEAR):
        return None
    nanoseconds = (time.toordinal() - _EPOCH.toordinal()) * NANOSECONDS_A_DAY
    if isinstance(time, dt.datetime):
        seconds = (time.hour * 60 + time.minute) * 60 + time.second
        nanoseconds += seconds * 10**9 + time.microsecond * 1000 + getattr(time, "nanosecond", 0)
    return nanoseconds


def instant_of(time: Any) -> int:
    """Return the instant of what `as_time` gave, or NO_TIME."""
    if time is None:
        return NO_TIME
    if isinstance(time, int | float):
        # The unit is the longest, from seconds to nanoseconds, in which the count fits.
        unit = next(unit for unit in (10**9, 10**6, 10**3, 1) if abs(time) * unit < _LATEST)
        return math.floor(time) * unit + round(time % 1 * unit)
    instant = local_nanoseconds(time)
    if instant is not None and isinstance(time, dt.datetime) and (offset := time.utcoffset()):
        instant -= offset // _MICROSECOND * 1000
    return NO_TIME if instant is None or abs(instant) >= _LATEST else instant


def instants_of(times: np.ndarray) -> Integers:
    """Return the instants of an array of datetime64."""
    seconds = times.astype("datetime64[s]").view(np.int64)
    fits = (seconds >= -_LATEST // 10**9) & (seconds < _LATEST // 10**9)
    return np.where(fits, times.astype("datetime64[ns]").view(np.int64), NO_TIME)


@dataclass(frozen=True)
class Clock:
    """The form and zone of a column's first time, in which events give their times back."""

    form: Literal["pandas", "datetime", "date", "numpy", "seconds"]
    zone: dt.tzinfo | None = None

    @classmethod
    def of(cls, time: Any) -> "Clock":
        """Return the clock of what `as_time` gave."""
        if isinstance(time, dt.datetime):
            return cls("pandas" if hasattr(time, "nanosecond") else "datetime", time.tzinfo)
        if is_number(time):
            return cls("seconds") if abs(time) * 10**9 < _LATEST else cls("datetime", dt.UTC)
        return cls("date" if isinstance(time, dt.date) else "numpy")

    def accepts(self, time: Any) -> bool:
        """Return whether a time can be compared with this clock's: both have a zone, or neither."""
        has_zone = getattr(time, "tzinfo", None) is not None
        return isinstance(time, int | float) or has_zone == (self.zone is not None)

    def time_of(self, instant: int) -> Any:
        """Return an instant in this form."""
        if self.form == "seconds":
            return instant / 10**9 if instant % 10**9 else instant // 10**9
        if self.form == "numpy":
            return np.datetime64(instant, "ns")
        if self.form == "pandas":
            return import_module("pandas").Timestamp(instant, tz=self.zone)
        time = _EPOCH + instant // 1000 * _MICROSECOND
        if self.zone is not None:
            return time.replace(tzinfo=dt.UTC).astimezone(self.zone)
        return time.date() if self.form == "date" and not instant % NANOSECONDS_A_DAY else time
