"""Cut time into numbered intervals. Times are instants, in nanoseconds since 1970."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from .._columns._times import NO_TIME, Clock, as_time, instant_of
from .._columns._values import UnreadableError
from .._typing import Integers

SECOND = 10**9
MINUTE, QUARTER, HOUR, DAY = 60 * SECOND, 900 * SECOND, 3600 * SECOND, 86_400 * SECOND
_SUNDAY = 3  # 1970 began on a Thursday.
_STEADY = 6 * DAY  # No zone's clocks change and change back in less.


@dataclass(frozen=True)
class Intervals:
    """Intervals of one width. Whole days follow the local calendar, and all others are exact."""

    width: int
    clock: Clock

    def number_of(self, instant: int) -> int:
        """Return the interval that holds an instant."""
        return (instant + (0 if self.width % DAY else self._offset(instant))) // self.width

    def start_of(self, number: int) -> int:
        """Return the instant at which an interval begins."""
        start = number * self.width
        return start if self.width % DAY else start - self._offset(start - self._offset(start))

    def local_times(self, numbers: Integers) -> tuple[Integers, Integers]:
        """Return the local days and times of day at which some intervals, in order, begin."""
        starts, is_shifted = numbers * self.width, self.clock.zone and self.width % DAY
        local = starts + self._offsets(starts) if is_shifted else starts
        days = local // DAY  # It is several times quicker than divmod.
        return days, local - days * DAY

    def may_be_skipped(self, number: int) -> bool:
        """Tell whether summer time may skip an interval, which only times with no zone hide."""
        if self.clock.zone or self.clock.form == "seconds" or self.width > HOUR:
            return False
        day, time = divmod(number * self.width, DAY)
        return day % 7 == _SUNDAY and time < 4 * HOUR

    def _offsets(self, instants: Integers) -> Integers:
        """Return the offsets of sorted instants, by halving them until the ends agree."""
        first, last, half = int(instants[0]), int(instants[-1]), len(instants) // 2
        if last - first < _STEADY and (offset := self._offset(first)) == self._offset(last):
            return np.full(len(instants), offset)
        return np.concatenate([self._offsets(instants[:half]), self._offsets(instants[half:])])

    def _offset(self, instant: int) -> int:
        offset = datetime.fromtimestamp(instant // SECOND, self.clock.zone or UTC).utcoffset()
        return round(offset.total_seconds()) * SECOND if offset else 0


def check_volume(volume: Any) -> bool | timedelta:
    """Return the parameter `volume`, or raise a ValueError that says what is allowed."""
    if isinstance(volume, np.timedelta64):
        volume = volume.astype("timedelta64[us]").item()
    if isinstance(volume, bool | np.bool_):
        return bool(volume)
    if isinstance(volume, timedelta) and timedelta(seconds=1) <= volume <= timedelta(weeks=1):
        return volume
    raise ValueError(
        f"volume must be True, False, or a timedelta from a second to a week; got {volume!r}."
    )


def instant_on(clock: Clock | None, time: Any) -> int:
    """Return the instant of a time given to `advance`, if it is comparable with the rows' times."""
    # Counts since 1970 are in UTC, and may have come in any unit.
    takes_counts = clock is None or clock.form == "seconds" or clock == Clock("datetime", UTC)
    read = None
    with suppress(UnreadableError):
        read = as_time(time, takes_counts)
    if (instant := instant_of(read)) == NO_TIME:
        raise ValueError(
            "time must be a datetime, a date or ISO text of the years 1678 to 2262, or a number if "
            f"the rows' times are numbers; got {time!r}."
        )
    if clock and clock.form == "seconds":
        clock = Clock("datetime", UTC)
    if clock and not clock.accepts(read):
        wanted = "a time zone" if clock.zone else "no time zone"
        raise ValueError(f"time must have {wanted}, to match the rows' times; got {time!r}.")
    return instant
