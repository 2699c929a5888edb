"""Make the volume's events. The stream gives each its row, and turns its instant into a time."""

from .._incidents import DriftEvent, FeatureChange
from .._incidents._wording import number_text, number_texts
from ._intervals import DAY, HOUR, MINUTE, SECOND, Intervals
from ._level import Move

VOLUME = "(volume)"  # The name of the feature that counts the rows.
_UNITS = {"day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND}


def event_of_move(move: Move, intervals: Intervals) -> DriftEvent:
    """Report a change of level."""
    was, now = move.was, move.now
    kind, verb = ("up", "rose") if now > was else ("down", "fell")
    (expected, seen), every = number_texts((was, now)), interval_text(intervals.width)
    words = f"{verb} from an expected {expected} to {seen} rows every {every}"
    figures = move.effect, {"mean": was}, {"mean": now}, move.alarm.p_value, move.recovered
    change = FeatureChange(VOLUME, kind, *figures, _words=words, _is_expected=True)
    since = move.first.position, intervals.start_of(move.first.first)
    return _event(change, since, move.alarm.ratio)


def event_of_silence(
    since: tuple[int, int], length: int, width: int, due: float, limit: float
) -> DriftEvent:
    """Report that `length` intervals have been empty, since a position and an instant."""
    words = f"has had no rows for {_duration_text(length * width)}; about {due:,.0f} were due"
    figures = 1.0, {"mean": due / length}, {"mean": 0.0}, 0.0
    change = FeatureChange(
        VOLUME, "down", *figures, _words=words, _is_breakage=True, _is_expected=True
    )
    return _event(change, since, due / limit)


def event_of_return(
    since: tuple[int, int], duration: int, usual: float, is_drifted: bool
) -> DriftEvent:
    """Report the end of a silence. Too few rows have come to give a rate, so it is the `usual`."""
    words = f"has rows again, after {_duration_text(duration)} with none"
    figures = 1.0, {"mean": 0.0}, {"mean": usual}, 0.0, not is_drifted
    change = FeatureChange(VOLUME, "up", *figures, _words=words)
    return _event(change, since, 2.0)  # No test raised it, so any ratio over 1 serves.


def interval_text(width: int) -> str:
    """Write an interval as it follows "every"."""
    return _duration_text(width).removeprefix("1 ")


def _duration_text(duration: int) -> str:
    """Write a duration in the longest unit of which it is exactly one, or at least two."""
    fitting = (name for name, unit in _UNITS.items() if duration == unit or duration >= 2 * unit)
    name = next(fitting, "second")
    count = number_text(duration / _UNITS[name], digits=2)
    return f"{count} {name}{'s' * (count != '1')}"


def _event(change: FeatureChange, since: tuple[int, int], ratio: float) -> DriftEvent:
    return DriftEvent(
        index=0,
        change_point=since[0],
        features=(VOLUME,),
        statistic=ratio,
        threshold=1.0,
        change_time=since[1],
        changes=(change,),
        severity="breakage" if change._is_breakage else "drift",
    )
