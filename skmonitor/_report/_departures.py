"""Find what differs from its baseline after the last row, and since when."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrivals import VOLUME
from .._incidents import DriftEvent, FeatureChange, Rows
from .._incidents._comparison import Comparison
from .._incidents._departure import latest_beside_baseline
from .._series import Name
from .._typing import Floats
from ._record import Record

# An event's change point dates a departure if it has this part of the best row's support.
_NEARLY = 0.9


class Departure(NamedTuple):
    """How a feature differs from its baseline, and the position since which it has."""

    change: FeatureChange
    since: int
    event: DriftEvent | None = None  # The one with that change point, if there is one.
    baseline_rows: tuple[int, int] = (0, 0)


def departures_of(record: Record) -> list[Departure]:
    """Return the departures of all features, the furthest first."""
    found = []
    for name, status in record.status.features.items():
        if status.drifted:
            measured = list(_measured(record, name))
            found += measured + _as_reported(record, name, is_needed=not measured)
    return sorted(found, key=lambda each: -each.change.effect)


def ranked_features(record: Record, departures: list[Departure]) -> tuple[list[Name], list[Name]]:
    """Return the features that have changed, furthest from their baselines first; and the rest."""
    changed = dict.fromkeys([*(each.change.feature for each in departures), *record.changes])
    watched = (name for name, each in record.status.features.items() if each.state != "unwatched")
    return list(changed), [name for name in watched if name not in changed]


def _measured(record: Record, name: Name) -> Iterator[Departure]:
    """Yield the departure of a feature's missing rate, and the largest one of its values.

    A segment has its own if an event has named it.
    """
    stream, changes = record.stream, record.changes.get(name, [])
    rows = Rows(stream.history, stream.position, stream.detectors.inflation)
    named = {change.segment for _, change in changes if change._place}
    found = [
        latest_beside_baseline(regime, rows)
        for series, regime in stream.incidents.regimes.items()
        if series.feature == name
        and (not series.segment or series.segment.name in named)
        and regime.is_drifted(rows)
    ]
    by_size = sorted(filter(None, found), key=lambda each: each.table.distance)
    largest = {(f.description._place, f.description.kind == "missing"): f for f in by_size}
    for finding in largest.values():
        regime, change = finding.regime, finding.description
        own = [(event, each) for event, each in changes if each._place == change._place]
        was_breakage = any(each._is_breakage and each.kind == change.kind for _, each in own)
        events = {event.change_point: event for event, _ in own}
        since = regime.start - stream.incidents.offset
        if len(events) > 1 and len(record.positions):
            values = np.where(record.is_inside(change), record.values(regime.series), np.nan)
            since = _since(record, finding.seen, values, list(events))
        change = replace(change, _is_breakage=was_breakage and change._is_breakage)
        yield Departure(change, since, events.get(since), regime.baseline_rows)


def _as_reported(record: Record, name: Name, is_needed: bool) -> list[Departure]:
    """Return the latest reported change of a relation or the volume, which have no baseline sample.

    If one `is_needed`, any will do.
    """
    stream, changes = record.stream, record.changes.get(name, [])
    told = [Departure(change, event.change_point, event) for event, change in changes]
    if stream.volume and name == VOLUME and not stream.volume.is_silent:
        return [e for e in told if e.change.before["mean"] and e.change.after["mean"]][-1:]
    if stream.roster.relations and name in stream.roster.relations.drifted and not is_needed:
        return [each for each in told if each.change.kind == "dependence"][-1:]
    return told[-1:] if is_needed else []


def _since(record: Record, table: Comparison, values: Floats, change_points: list[int]) -> int:
    """Return the position from which values have been more like the latest than the baseline.

    Events cannot tell that: the latest may be slight, and the first may have been undone long ago.
    So this follows the share that differs most, and prefers a change point that does about as well.
    """
    gains = table.gains if table.is_category else table.gains.cumsum()
    mark = table.values[np.abs(gains).argmax()]
    flags, before, after = (
        each == mark if table.is_category else each <= mark
        for each in (values, table.before, table.after)
    )
    leaning = (flags - (before.mean() + after.mean()) / 2) * np.sign(after.mean() - before.mean())
    weights = np.diff(record.positions, append=record.positions[-1] + 1) * ~np.isnan(values)
    support = (leaning * weights)[::-1].cumsum()[::-1]
    best = max(change_points, key=lambda position: support[record.row_of(position)])
    is_near = support[record.row_of(best)] >= _NEARLY * support.max()
    return best if is_near else int(record.positions[support.argmax()])
