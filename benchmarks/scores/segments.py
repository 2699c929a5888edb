"""Real tables with `by` or `volume`: the alarms that they add, and the incidents that they find."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import Generators

from skmonitor import DriftEvent

from .contenders import Monitor
from .part import Figures, Part, Results, Task
from .tables import TABLES, events_of_copy, stretches_after_fit

SEGMENTS = {"flights": ("carrier", "US"), "hotel": ("market_segment", "Direct")}
VOLUMES = "retail", "hotel", "flights", "pm25"
FACTORS = {"times 1.5": 1.5, "times 100": 100, "missing": np.nan}
GONE, FALL = "gone", "The volume falls to a third"

# By name: the rows with the incident, and the feature and segment that an event must name.
Incidents = dict[str, tuple[pd.DataFrame, tuple[str, Any]]]


def _in_one_segment(name: str, rows: pd.DataFrame) -> Incidents:
    (by, segment), number = SEGMENTS[name], TABLES[name].number
    is_inside = rows[by] == segment
    scaled = {
        label: rows.assign(**{number: rows[number].mask(is_inside, factor * rows[number])})
        for label, factor in FACTORS.items()
    }
    incidents: Incidents = {label: (each, (number, segment)) for label, each in scaled.items()}
    return incidents | {GONE: (rows[~is_inside], (by, segment))}


def _in_the_feed(rows: pd.DataFrame) -> Incidents:
    is_kept = np.random.default_rng(0).random(len(rows)) < 1 / 3
    return {FALL: (rows[is_kept], ("(volume)", None))}


def _days_to_name(place: tuple[str, Any], events: list[DriftEvent], start: pd.Timestamp) -> float:
    naming = (e for e in events if place in [(each.feature, each.segment) for each in e.changes])
    return next(((event.time - start) / pd.Timedelta(days=1) for event in naming), np.inf)


def trials(
    name: str,
    params: dict[str, Any],
    plant: Callable[[pd.DataFrame], Incidents],
    contender: Monitor,
    _: Generators,
) -> tuple[list[DriftEvent], list[tuple[str, float]]]:
    """Return the events after the fit that follow no other, and each incident's delay in days."""
    monitor, delays = contender(**params), []
    for rows in stretches_after_fit(monitor, name):
        start = rows.time.iloc[0]
        untouched = events_of_copy(monitor, rows)
        for label, (broken, place) in plant(rows).items():
            events = events_of_copy(monitor, broken)
            days, anyway = (_days_to_name(place, each, start) for each in (events, untouched))
            delays.append((label, days if days < anyway else np.inf))
    return [event for event in monitor.events_ if event.follows is None], delays


def tasks() -> list[Task]:
    of_segments = (
        Task(f"{name} by", partial(trials, name, {"by": by}, partial(_in_one_segment, name)))
        for name, (by, _) in SEGMENTS.items()
    )
    of_volume = (Task(n, partial(trials, n, {"volume": True}, _in_the_feed)) for n in VOLUMES)
    return [*of_segments, *of_volume]


def figures(results: Results) -> Figures:
    found: Figures = {
        f"Alarms: {name}, by `{by}`": len(results[f"{name} by"][0][0])
        for name, (by, _) in SEGMENTS.items()
    }
    events = [event for name in VOLUMES for event in results[name][0][0]]
    found["Alarms of the volume"] = sum("(volume)" in event.features for event in events)
    delays = [pair for (result,) in results.values() for pair in result[1]]
    for label in *FACTORS, GONE, FALL:
        own = np.array([days for each, days in delays if each == label])
        subject = label if label == FALL else f"One segment {label}"
        found[f"{subject}: found, of {len(own)}"] = np.isfinite(own).sum()
        found[f"{subject}: median days"] = np.median(own)
    return found


PART = Part("segments", "Segments and volume", tasks, figures, lambda row: "days" not in row)
