"""Find what differs from its baseline after the last row, and since when."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._incidents import DriftEvent, FeatureChange, Rows
from .._incidents._comparison import Comparison
from .._incidents._departure import describe_departure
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


def departures_of(record: Record) -> list[Departure]:
    """Return the departures of all features: breakage first, and then the furthest."""
    found = []
    for name, status in record.status.features.items():
        if status.drifted:
            found += [*_of_series(record, name), *_as_reported(record, name)]
    return sorted(found, key=lambda each: (not each.change._is_breakage, -each.change.effect))


def ranked_features(record: Record) -> tuple[list[Name], list[Name]]:
    """Return the features that have changed, furthest from their baselines first; and the rest."""
    changed = dict.fromkeys([*(d.change.feature for d in departures_of(record)), *record.changes])
    watched = (name for name, each in record.status.features.items() if each.state != "unwatched")
    return list(changed), [name for name in watched if name not in changed]


def _of_series(record: Record, name: Name) -> Iterator[Departure]:
    """Yield the departure of a feature's missing rate, and the largest one of its values."""
    stream = record.stream
    rows = Rows(stream.history, stream.position, stream.detectors.inflation)
    regimes = [each for series, each in stream.incidents.regimes.items() if series.feature == name]
    found = [
        (regime, change)
        for regime in regimes
        if regime.is_drifted(rows) and (change := describe_departure(regime, rows))
    ]
    found.sort(key=lambda pair: pair[1].effect)
    for regime, change in {each.kind == "missing": (r, each) for r, each in found}.values():
        own = [(event, each) for event, each in record.changes.get(name, []) if not each._place]
        was_breakage = any(each._is_breakage and each.kind == change.kind for _, each in own)
        change = replace(change, _is_breakage=change._is_breakage and was_breakage)
        table, values = regime.latest(rows), record.values(regime.series)
        assert table is not None
        events = {event.change_point: event for event, _ in own}
        since = regime.start - stream.incidents.offset
        if len(events) > 1 and not regime.series.adjustment:
            since = _since(record, table, values, list(events))
        yield Departure(change, since, events.get(since))


def _as_reported(record: Record, name: Name) -> Iterator[Departure]:
    """Yield the latest change in each segment, relation and volume, unless it was a recovery."""
    latest = {
        (change.segment, change.kind == "missing"): Departure(change, event.change_point, event)
        for event, change in record.changes.get(name, [])
        if change._place or change.kind == "dependence" or name not in record.stream.reader.names
    }
    return (each for each in latest.values() if not each.change.recovered)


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
