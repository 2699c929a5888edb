"""Turn dates into instants and back, and choose which dates are the stream's time."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._series import Name
from .._typing import Integers
from ._values import UnreadableError, as_number, form_of, is_number, parse_date

NO_TIME = -(2**63)  # As NumPy writes NaT.
NANOSECONDS_A_DAY = 86_400 * 10**9
_LATEST = 9_220_000_000 * 10**9  # Instants span the years 1678 to 2262, as 64 bits allow.
_EPOCH = dt.datetime(1970, 1, 1)
_MICROSECOND = dt.timedelta(microseconds=1)

_LAST_REVIEW = 512  # The time is chosen anew after 1, 2, 4, ... live rows, up to so many.
_FEWEST_STEPS = 10  # Fewer dates say little of their order.
_LONGEST_ABSENCE = 20  # After so many rows on end with no time, the user is warned.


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


def is_in_order(instants: Integers, earlier: int | None = None) -> bool:
    """Return whether dates run forward, if only roughly. `earlier` is a median of earlier ones."""
    dates = instants[instants != NO_TIME]
    n_rises, n_falls = np.sum(dates[1:] > dates[:-1]), np.sum(dates[1:] < dates[:-1])
    if 4 * n_falls <= n_rises:
        return True
    # Rows that arrive a little late step back often, but the later half is still later.
    first, second = np.array_split(dates, 2)
    advances = np.mean(second > _median(first)) >= 0.9 and np.mean(first < _median(second)) >= 0.9
    return bool(advances or (earlier is not None and np.mean(dates > earlier) >= 0.9))


def is_reversed(instants: Integers) -> bool:
    """Return whether dates clearly run backward."""
    dates = instants[instants != NO_TIME]
    return bool(
        np.sum(dates[1:] < dates[:-1]) >= _FEWEST_STEPS * (1 + np.sum(dates[1:] > dates[:-1]))
    )


def _median(dates: Integers) -> int:
    return int(np.sort(dates)[len(dates) // 2])


Dates = dict[Name | None, Integers]  # Instants by column, in order. The key None is the index.


@dataclass
class Timeline:
    """The choice of the stream's time among its columns of dates and its index.

    A declared column is the time. Otherwise it is the first column that is in order and at least
    half as full as any other, or else the index. The `fit` sample makes the first choice, and the
    first live rows revise it. Attributes are replaced and never altered, so a shallow copy is safe.
    """

    declared: Name | None = None
    has_time: bool = False
    name: Name | None = None  # That of the time, or None for the index.
    n_rows: int = 0  # The live rows so far.
    sample: Dates = field(default_factory=dict)  # Their dates, until the last review.
    fit_medians: dict[Name | None, int] = field(default_factory=dict)
    latest: int = NO_TIME
    n_absent: int = 0  # The latest rows that have had no time.
    warned: frozenset[str] = frozenset()

    def fit(self, dates: Dates) -> Integers | None:
        """Choose the time from a `fit` sample, in either direction, and return its instants."""
        self._choose(
            {name: each[::-1] if is_reversed(each) else each for name, each in dates.items()}
        )
        if not self.has_time:
            return None
        instants = dates[self.name]
        self.fit_medians = {self.name: _median(instants[instants != NO_TIME])}
        return instants

    def read(self, dates: Dates, n_rows: int) -> Iterator[tuple[int, int, list[tuple[int, str]]]]:
        """Take live rows in stretches that each have one choice of time.

        Yields each stretch's first row, the row after its last, and its warnings by row.
        """
        self._refuse_reversed(dates)
        start = 0
        while start < n_rows:
            # A review comes with the row that makes the count a power of 2, and applies to it.
            count = self.n_rows + 1
            is_open = count <= _LAST_REVIEW and (dates or self.sample or self.has_time)
            end = min(start + 2 ** count.bit_length() - count, n_rows) if is_open else n_rows
            warnings = []
            if is_open:
                self._keep(dates, start, end)
                if count.bit_count() == 1:
                    warnings = [(start, message) for message in self._review(count)]
            self.n_rows += end - start
            if self.has_time:
                instants = dates.get(self.name, np.full(n_rows, NO_TIME))[start:end]
                warnings += [(start + row, message) for row, message in self._check(instants)]
            yield start, end, warnings
            start = end

    def read_one(self, dates: dict[Name | None, int]) -> bool:
        """Take one row, unless it needs a review or a warning. Return whether it was taken."""
        count, instant = self.n_rows + 1, dates.get(self.name, NO_TIME)
        is_open = count <= _LAST_REVIEW and (dates or self.sample or self.has_time)
        if is_open and count.bit_count() == 1:
            return False
        if self.has_time:
            if instant == NO_TIME and self.n_absent + 1 == _LONGEST_ABSENCE:
                return False
            if NO_TIME < instant < self.latest and "order" not in self.warned:
                return False
            self.n_absent = self.n_absent + 1 if instant == NO_TIME else 0
            self.latest = self.latest if instant == NO_TIME else instant
        if is_open:
            self._keep({name: np.array([each]) for name, each in dates.items()}, 0, 1)
        self.n_rows = count
        return True

    def _keep(self, dates: Dates, start: int, end: int) -> None:
        """Add rows to the sample, whose columns stay in the order of `dates`."""
        none = np.full(max(self.n_rows, end), NO_TIME)
        self.sample = {
            name: np.concatenate(
                [self.sample.get(name, none[: self.n_rows]), dates.get(name, none)[start:end]]
            )
            for name in dates | self.sample
        }

    def _review(self, count: int) -> list[str]:
        before = self.has_time, self.name
        sample = {name: instants[:count] for name, instants in self.sample.items()}
        if not self.has_time or (sample.get(self.name, NO_TIME) != np.array(NO_TIME)).any():
            self._choose(sample)  # A time that has gone is not replaced by another date.
        if (self.has_time, self.name) != before:
            self.latest, self.n_absent = NO_TIME, 0
        if count < _LAST_REVIEW:
            return []
        self.sample = {}
        return [
            f"The dates in {name!r} come in no order, so they are no longer taken for the time. In "
            'feature_types, give it the type "time" if it is, or else "number" or "ignore".'
            for name in self.fit_medians
            if name is not None and name != self.name
        ]

    def _choose(self, dates: Dates) -> None:
        counts = {
            name: count
            for name, instants in dates.items()
            if (count := np.sum(instants != NO_TIME))
            and (self.declared in (None, name))
            and (name in (None, self.declared) or is_in_order(instants, self.fit_medians.get(name)))
        }
        names = [name for name, count in counts.items() if 2 * count >= max(counts.values())]
        names.sort(key=lambda name: (name not in self.fit_medians, name is None))
        self.has_time, self.name = bool(names), names[0] if names else None

    def _check(self, instants: Integers) -> Iterator[tuple[int, str]]:
        """Yield the warnings for a time that steps back or has gone, each at most once."""
        source = "the index" if self.name is None else repr(self.name)
        rows = np.flatnonzero(instants != NO_TIME)
        dates = np.append(self.latest, instants[rows])
        falls = rows[dates[1:] < dates[:-1]]
        falls = falls[self.n_rows - len(instants) + falls >= 2 * _FEWEST_STEPS]
        if len(falls) and "order" not in self.warned:
            self.warned |= {"order"}
            yield (
                int(falls[0]),
                (
                    f"The rows are not in time order: {source} steps back. They are taken as they "
                    'come. If it is only an attribute, give it the type "number" or "ignore".'
                ),
            )
        edges = np.concatenate([[-1 - self.n_absent], rows, [len(instants)]])
        absences = edges[:-1][np.diff(edges) > _LONGEST_ABSENCE] + _LONGEST_ABSENCE
        if len(absences) and "absent" not in self.warned:
            self.warned |= {"absent"}
            yield (
                int(absences[0]),
                (
                    f"The rows' time, {source}, has been missing for {_LONGEST_ABSENCE} rows. "
                    "Events have no time until it is back."
                ),
            )
        self.latest, self.n_absent = int(dates[-1]), int(edges[-1] - edges[-2] - 1)

    def _refuse_reversed(self, dates: Dates) -> None:
        if self.has_time or self.declared is not None:
            dates = {name: dates[name] for name in dates.keys() & {self.name, self.declared}}
        names = [name for name, instants in dates.items() if is_reversed(instants)]
        if names and not any(is_in_order(instants) for instants in dates.values()):
            source = "the index" if names[0] is None else repr(names[0])
            raise ValueError(
                f"The rows come newest first, by {source}. Sort them by their time. If it is only "
                'an attribute, give it the type "number" or "ignore" in feature_types.'
            )
