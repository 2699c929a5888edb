"""Describe a stream in plain data: the durable part of a checkpoint.

Every later release must be able to read it, so a field keeps its name and its meaning for good.
docs/checkpoints.md lists them, and `_rebuild.py` makes a stream of them again.
"""

import math
from dataclasses import fields
from typing import Any

from .._columns._column import Column
from .._incidents import DriftEvent, FeatureChange, Signal
from .._incidents._incidents import Incident
from .._incidents._regime import Regime
from .._loop import Group, Settings, Stream
from .._periodic import Seasons
from .._relations import Relations

Record = dict[str, Any]


def record_of(stream: Stream) -> Record:
    """Return what a stream has kept, learned and reported."""
    history, reader, incidents = stream.history, stream.reader, stream.incidents
    lines, older = list(reader._layout.lines), history.older
    return {
        "of_mean": stream.settings.of_mean,
        "params": _params(stream.settings),
        "position": stream.position,
        "offset": incidents.offset,
        "is_learned": stream.is_learned,
        "warm_up_start": stream._warm_up_start,
        "horizon_end": stream._horizon_end,
        "next_learning": stream.roster.makers.due,
        "columns": [_column(each) for each in reader._columns.values()],
        "has_columns": reader.has_columns,
        "keys_until": reader._learning_end,
        "bad_input": [*reader._reported, *reader._new_keys],
        "time": reader.clock and {"name": reader.time_name, **vars(reader.clock)},
        "lines": lines,
        "rows": {
            "start": history.start,
            "end": history.end,
            "matrix": history.matrix,
            "times": history._times,
        },
        "older_rows": _picked(older, "origin positions times matrix"),
        "pauses": history.pauses,
        "is_paused": stream.is_paused,
        "paused": list(reader.paused),
        "series": [_series(each, stream) for each in incidents.regimes.values()],
        "seasons": _seasons(stream.roster.seasons),
        "groups": [_group(each) for each in stream.detectors.groups],
        **_relations(stream.roster.relations or Relations()),
        "volume": stream.volume and stream.volume.summary(),
        "events": [*map(_event, stream.events)],
        "popped": [*map(_event, stream.popped)],
        "n_popped": stream.n_popped,
        "alarm": stream.alarm and _event(stream.alarm),
        "incidents": [*map(_incident, incidents._incidents)],
    }


def _params(settings: Settings) -> Record:
    """Return the parameters with which a stream began. The monitor's may have been set since."""
    params = vars(settings) | vars(settings.rules)
    params["calibration"] = "paper" if params.pop("is_paper") else "robust"
    params["on_drift"] = "restart" if params.pop("restarts") else "continue"
    del params["of_mean"], params["rules"]
    return params


def _column(column: Column) -> Record:
    labels = column.labels._labels if column.labels else {}
    return _picked(column, "name kind is_open forms is_flag recent") | {
        "sample_start": column.first if column.due < math.inf else None,
        "counter": column.counter and tuple(column.counter),
        "names": [(code, label.text, label.end) for code, label in labels.items()],
    }


def _series(regime: Regime, stream: Stream) -> Record:
    series, anchor = regime.series, regime.anchor
    detector = stream.detectors.multiscale.get(series)
    learned = "born start baseline source_baseline baseline_rows reference departure"
    return {
        **_picked(series, "feature role"),
        "segment": series.segment and series.segment.name,
        **_picked(regime, learned),
        "anchor": anchor
        and _picked(anchor, "values first change inflation") | _test(anchor.signal),
        "noise": detector and (detector.noise_profile(), detector.position),
        "sample_inflation": stream.detectors.sample_inflations.get(series),
    }


def _seasons(seasons: Seasons) -> Record:
    archive, found = seasons._archive, []
    for series, feature in seasons.features.items():
        if season := feature.season:
            found.append(
                _picked(season, "period learned_at is_fluid")
                | {"feature": series.feature, "line": feature.line, "since": feature.since}
                | {"dial": tuple(season.dial), "profile": vars(season.profile)}
            )
    values = {series.feature: each for series, each in archive.values.items()}
    return {
        "found": found,
        "looks": {
            series.feature: _picked(each, "since looked_at change unsettled")
            for series, each in seasons.features.items()
        },
        "are_awaited": bool(seasons.waits_until),
        "archive": _picked(archive, "stride end positions times") | {"values": values},
    }


def _relations(relations: Relations) -> Record:
    broken = [
        _picked(each, "before after")
        | {"terms": [(t.series.feature, t.series.role, t.kind, t.value) for t in each[:2]]}
        for each in relations._broken.values()
    ]
    alarm = relations._alarm if relations.due < math.inf else None
    return {
        "relations_start": relations._start,
        "broken_relations": broken,
        "relations_alarm": alarm and _picked(alarm, "position window_start") | _test(alarm),
    }


def _group(group: Group) -> Record:
    is_current = group.n_changed is None or group.settings.is_paper
    state = group.detector.state() if is_current else None
    return {"features": [each.feature for each in group.series], "state": state}


def _incident(incident: Incident) -> Record:
    waiting = [
        {"change": _plain(entry.description), "first": entry.first, **_test(entry.signal)}
        for entry in incident.waiting.values()
    ]
    said = [*map(_plain, incident.said.values())]
    facts = _picked(incident, "due age first_event is_breakage")
    return facts | {"date": tuple(incident.date), "said": said, "waiting": waiting}


def _test(signal: Signal | None) -> Record:
    return {"test": signal and (signal.statistic, signal.threshold)}


def _event(event: DriftEvent) -> Record:
    return _plain(event) | {"changes": [*map(_plain, event.changes)]}


def _plain(told: DriftEvent | FeatureChange) -> Record:
    """Return the fields that differ from their defaults, by their names with no underscore."""
    values = ((each, getattr(told, each.name)) for each in fields(told))
    return {each.name.lstrip("_"): value for each, value in values if value is not each.default}


def _picked(source: Any, names: str) -> Record:
    return {name: getattr(source, name) for name in names.split()}
