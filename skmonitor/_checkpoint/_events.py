"""Events, and the findings that wait for one. All of it is durable."""

from typing import Any

import numpy as np

from .._events import ChangeStart, DriftEvent, Entry, Episode, EventQueue, FeatureChange
from .._findings import Cause, Span
from .._input import Clock, stamp_of
from ._plain import Plain, fields_of, made, picked

_EVENT = "index change_point features statistic threshold follows severity"
_CHANGE = "feature kind effect before after p_value recovered segment"
# For their sentences, severity and pictures. In the code these names begin with an underscore.
_EVENT_WORDS = "since n_drifted is_joint"
_CHANGE_WORDS = (
    "partners pair remark subject place words by is_breakage are_days is_expected rows bounds"
)


def save_event(event: DriftEvent) -> Plain:
    return {
        **fields_of(event, _EVENT),
        **_save_words(event, _EVENT_WORDS),
        "time": _save_time(event.time),
        "change_time": _save_time(event.change_time),
        "changes": [_save_change(change) for change in event.changes],
    }


def load_event(saved: Plain) -> DriftEvent:
    return DriftEvent(
        **picked(saved, _EVENT),
        **_load_words(saved, _EVENT_WORDS),
        time=_load_time(saved["time"]),
        change_time=_load_time(saved["change_time"]),
        changes=tuple(map(_load_change, saved["changes"])),
    )


def save_pending(queue: EventQueue) -> Plain:
    episodes = [_save_episode(episode) for episode in queue.episodes]
    return {**fields_of(queue, "alarmed p_value standing bad_input"), "episodes": episodes}


def load_pending(saved: Plain) -> EventQueue:
    return made(EventQueue, saved, episodes=[_load_episode(each) for each in saved["episodes"]])


def save_cause(cause: Cause) -> Plain:
    return fields_of(cause, "test statistic threshold tail_side is_joint")


def _save_episode(episode: Episode) -> Plain:
    onset = episode.onset
    return {
        **fields_of(episode, "due first_event is_breakage part"),
        **fields_of(onset, "change_point edge"),
        **fields_of(onset.span, "earliest latest"),
        "change_time": _save_time(onset.change_time),
        "held": [_save_entry(entry) for entry in episode.held],
    }


def _load_episode(saved: Plain) -> Episode:
    span = Span(saved["earliest"], saved["latest"])
    onset = ChangeStart(
        saved["change_point"], _load_time(saved["change_time"]), saved["edge"], span
    )
    held = [_load_entry(each) for each in saved["held"]]
    return Episode(onset, held=held, **picked(saved, "due first_event is_breakage part"))


def _save_entry(entry: Entry) -> Plain:
    return {
        **fields_of(entry, "drifted p_value since first end"),
        "change": _save_change(entry.change),
        "cause": entry.cause and save_cause(entry.cause),
    }


def _load_entry(saved: Plain) -> Entry:
    cause = saved["cause"] and Cause(**saved["cause"])
    return made(Entry, saved, change=_load_change(saved["change"]), cause=cause)


def _save_change(change: FeatureChange) -> Plain:
    return fields_of(change, _CHANGE) | _save_words(change, _CHANGE_WORDS)


def _load_change(saved: Plain) -> FeatureChange:
    return FeatureChange(**picked(saved, _CHANGE), **_load_words(saved, _CHANGE_WORDS))


def _save_words(record: Any, names: str) -> Plain:
    return {name: getattr(record, f"_{name}") for name in names.split()}


def _load_words(saved: Plain, names: str) -> Plain:
    return {f"_{name}": saved[name] for name in names.split()}


def _save_time(time: Any) -> Any:
    """A count of seconds, or None, stays as it is."""
    stamp = stamp_of(time)
    return {"stamp": list(stamp), **fields_of(Clock.of(time), "form zone")} if stamp else time


def _load_time(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    return Clock(saved["form"], saved["zone"]).label(np.array(saved["stamp"], dtype=float))
