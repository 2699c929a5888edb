"""Say how the volume has changed."""

from dataclasses import replace

from .._events import Entry, FeatureChange, distinct_numbers, number_text
from .._findings import Cause
from .._settings import VOLUME
from ._arrivals import DAY, HOUR, MINUTE, SECOND
from ._series import Move

_UNITS = {"day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND}


def duration_text(duration: float) -> str:
    """In the longest unit that it is one of, or at least two."""
    fitting = (name for name, unit in _UNITS.items() if duration == unit or duration >= 2 * unit)
    name = next(fitting, "second")
    count = number_text(duration / _UNITS[name], digits=2)
    return f"{count} {name}{'s' * (count != '1')}"


def entry_of_move(move: Move, interval: float) -> Entry:
    was, now = (float(rows * interval / move.duration) for rows in (move.expected, move.rows))
    verb, (expected, seen) = "rose" if now > was else "fell", distinct_numbers(was, now)
    every = duration_text(interval).removeprefix("1 ")
    change = replace(
        move.entry.change,
        before={"mean": was},
        after={"mean": now},
        _words=f"{verb} from an expected {expected} to {seen} rows every {every}",
        _subject="",
        _remark="",
        _bounds=(),
        _rows=(),
        _is_expected=True,
    )
    assert move.entry.cause is not None
    cause = replace(move.entry.cause, test="volume")
    return replace(move.entry, change=change, cause=cause, since=int(move.first.position))


def entry_of_silence(
    duration: float, missed: float, limit: float, interval: float, position: int
) -> Entry:
    change = FeatureChange(
        VOLUME,
        "down",
        effect=1.0,
        before={"mean": missed * interval / duration},
        after={"mean": 0.0},
        p_value=0.0,
        _words=f"has had no rows for {duration_text(duration)}; about {missed:,.0f} were due",
        _is_breakage=True,
        _is_expected=True,
    )
    return Entry(change, True, Cause("volume", missed, limit), 0.0, position)


def entry_of_return(duration: float, usual: float, position: int, *, recovered: bool) -> Entry:
    """`usual` are the rows in an interval. Too few have come to give their own rate."""
    change = FeatureChange(
        VOLUME,
        "up",
        effect=1.0,
        before={"mean": 0.0},
        after={"mean": usual},
        p_value=0.0,
        recovered=recovered,
        _words=f"has rows again, after {duration_text(duration)} with none",
    )
    return Entry(change, False, Cause("volume", statistic=1.0, threshold=0.5), 0.0, position)
