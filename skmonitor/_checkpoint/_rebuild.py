"""Make a stream from the durable part of a checkpoint, which `_record.py` describes.

What the record holds is put back. The detectors and the makers of series then learn all else from
the kept rows.
"""

import copy
import math
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np

from .._columns import Block, Reader
from .._columns._column import Column, Stretch
from .._columns._kinds import LABELLED, ROLES
from .._columns._numbers import Counter, hold_constant
from .._columns._times import Clock
from .._incidents import Date, DriftEvent, FeatureChange, Signal
from .._incidents._incidents import Entry, Incident
from .._incidents._regime import Anchor, Regime
from .._loop import Group, Stream, check_settings
from .._loop._plan import choose_groups, part_of_groups
from .._multiscale import Alarm, MultiscaleDetector
from .._periodic._cycles import Dial
from .._periodic._profiles import Levels, Shares
from .._periodic._season import Season
from .._periodic._seasons import Feature
from .._relations import Relations
from .._relations._kernel import measure
from .._relations._maker import Broken
from .._relations._terms import Term
from .._series import KEPT_ROWS, NO_TIME, Labels, SegmentLabels, Series
from .._typing import Floats
from ._record import Record

_FEWEST_VALUES = 256  # From so many, a detector has learned what a series is like.


def rebuild(record: Record) -> Stream:
    """Return a stream that goes on from a record."""
    stream = Stream(check_settings(record["params"], record["of_mean"]))
    _restore_reader(stream.reader, record)
    _restore_history(stream, record)
    stream.place_at(record["position"])
    stream.incidents.offset = record["offset"]
    stream.is_learned, stream._horizon_end = record["is_learned"], record["horizon_end"]
    stream._change_series([(series, True) for series in stream.reader.series])
    _restore_seasons(stream, record)
    saved = {(each["feature"], each["role"], each["segment"]): each for each in record["series"]}
    _restore_regimes(stream, saved, in_segments=False)
    _restore_groups(stream, record)
    if stream.roster.relations:
        _restore_relations(stream.roster.relations, stream, record)
    stream.roster.makers.due = record["next_learning"]
    if stream.is_learned and (stream.roster.relations or stream.roster.segments):
        stream.roster.remake(stream.position)
    _restore_regimes(stream, saved, in_segments=True)
    stream.detectors.pause(stream.reader.paused)
    _replay(stream, saved)
    _restore_events(stream, record)
    if stream.volume and record["volume"]:
        stream.volume.restore(record["volume"], stream.reader.clock, stream.history.end)
    return stream


# The input.


def _restore_reader(reader: Reader, record: Record) -> None:
    """Give a new reader its features, their series and the time."""
    rows, time, end = record["rows"], record["time"], record["rows"]["end"]
    lines = dict(zip(record["lines"], rows["matrix"][:, : end - rows["start"]], strict=False))
    reader.position, reader._learning_end = end, record["keys_until"]
    reader.has_columns, reader.paused = record["has_columns"], set(record["paused"])
    reader._add_columns([each["name"] for each in record["columns"]])
    reader._reported = {*record["bad_input"]} & {*reader.names}
    reader._new_keys = {*record["bad_input"]} - {*reader.names}
    stretches = {}
    for column, saved in zip(reader._columns.values(), record["columns"], strict=True):
        roles = ("value",) if reader.plain else ROLES[saved["kind"]] or ("value",)
        sample_role = roles[LABELLED.get(saved["kind"], 0)]
        _restore_column(column, saved, lines.get((column.name, sample_role), np.empty(0)), end)
        if column.kind != "ignore" and not reader._is_unused(column.name):
            is_counter = column.counter is not None
            stretches[column.name] = [Stretch(0, column.kind, [], column.labels, is_counter)]
    flags = tuple(name for name, column in reader._columns.items() if column.is_flag)
    reader._layout.fill(Block(np.empty((0, 0))), 0, stretches, flags, 0)
    reader._timeline.n_rows = end - max(record["offset"], 0)
    if time:
        column = reader._index if time["name"] is None else reader._columns[time["name"]]
        reader.clock = column.clock = Clock(time["form"], time["zone"])
        reader._timeline.has_time, reader._timeline.name = True, time["name"]


def _restore_column(column: Column, saved: Record, values: Floats, position: int) -> None:
    """Give a column its kind and its names. `values` are its kept numbers or codes."""
    column.kind, column.is_open, column.forms = saved["kind"], saved["is_open"], saved["forms"]
    column.is_flag, column.recent = saved["is_flag"], saved["recent"]
    if column.kind == "number":
        column.constant = hold_constant(values, math.nan)[1]
    column.counter = saved["counter"] and Counter(*saved["counter"])
    if (start := saved["sample_start"]) is not None:
        column.first, column.due = start, start + column.warm_up
        column.sample = values[max(len(values) - (position - start), 0) :].tolist()
    if column.kind in LABELLED:
        are_numbers = "number" in column.forms
        column.labels = SegmentLabels(position, are_numbers) if column.is_by else Labels(position)
        for code, text, end in saved["names"]:
            column.labels._name(code, text, 0)
            column.labels._labels[code].end = end


def _restore_history(stream: Stream, record: Record) -> None:
    """Put back the kept rows, the sample of older ones, and the pauses."""
    history, rows, older = stream.history, record["rows"], record["older_rows"]

    def rearranged(matrix: Floats, n_rows: int) -> Floats:
        stored = dict(zip(record["lines"], matrix[:, :n_rows], strict=False))
        lines = [stored.get(key, np.full(n_rows, np.nan)) for key in stream.reader._layout.lines]
        return np.reshape(lines, (len(lines), n_rows))

    history.start = history.end = rows["start"]
    n_rows = rows["end"] - rows["start"]
    times = None if rows["times"] is None else rows["times"][:n_rows]
    history.append(rearranged(rows["matrix"], n_rows), times)
    vars(history.older).update(older, matrix=rearranged(older["matrix"], len(older["positions"])))
    history.pauses, stream.is_paused = record["pauses"], record["is_paused"]
    if times is not None and len(known := times[times != NO_TIME]):
        stream.reader._timeline.latest = int(known[-1])


# What was learned.


def _restore_seasons(stream: Stream, record: Record) -> None:
    """Take each stored season out of its feature again."""
    seasons, saved, rows = stream.roster.seasons, record["seasons"], record["rows"]
    sources = {each.feature: each for each in stream.roster.series if each.role == "value"}
    seasons.zone = stream.reader.clock.zone if stream.reader.clock else None
    seasons.waits_until *= saved["are_awaited"]
    if archive := saved["archive"]:
        values = {sources[k]: each for k, each in archive["values"].items() if k in sources}
        vars(seasons._archive).update(archive, values=values)
    for each in saved["found"]:
        profile = (Shares if "shares" in each["profile"] else Levels)(**each["profile"])
        learned = each["learned_at"], each["is_fluid"]
        season = Season(each["period"], Dial(*each["dial"]), profile, *learned)
        history, end = stream.history, stream.position
        series = seasons.adopt(sources[each["feature"]], season, each["since"], history, end)
        if each["line"] is not None:  # These were adjusted by profiles that had not seen them.
            adjusted = rows["matrix"][each["line"], : end - history.start]
            history.line(series.line, history.start, end)[:] = adjusted
        stream.roster.watch(series, history.start)
    for name, looks in saved["looks"].items():
        if source := sources.get(name):
            vars(seasons.features.setdefault(source, Feature(source))).update(looks)


def _key(series: Series) -> tuple[Any, ...]:
    return series.feature, series.role, series.segment and series.segment.name


def _restore_regimes(stream: Stream, saved: dict[Any, Record], in_segments: bool) -> None:
    """Give the series of all rows, or else those of segments, their baselines and changes."""
    for series, regime in stream.incidents.regimes.items():
        if bool(series.segment) != in_segments or (own := saved.get(_key(series))) is None:
            continue
        if own["start"] > own["born"]:
            regime.restart(own["start"])
        names = "born start baseline source_baseline baseline_rows reference departure"
        vars(regime).update({name: own[name] for name in names.split()})
        regime.due = stream.incidents.next_due = stream.position  # A review sets the true one.
        if anchor := own["anchor"]:
            row = anchor["change"]
            signal = Signal((series,), row, row, "location", None, *anchor.pop("test"))
            regime.anchor = Anchor(**anchor, signal=signal)
        if not in_segments:
            stream.roster.learning_until[series] = stream.position
            if regime.baseline is not None:
                del stream.roster.learning_until[series]


def _restore_groups(stream: Stream, record: Record) -> None:
    """Give the paper's detectors their states. One that has none learns from the kept rows."""
    history, end, settings = stream.history, stream.position, stream.settings
    if (saved := record["groups"]) is None:
        sample = history.excerpt(history.start, end)
        chosen = choose_groups(stream.roster.series, stream.reader.names, sample, settings)
        saved = [{"features": [each.feature for each in own], "state": None} for own in chosen]
    values = {each.feature: each for each in stream.roster.series if each.role == "value"}
    saved = [each for each in saved if {*each["features"]} <= values.keys()]
    members = [tuple(map(values.__getitem__, each["features"])) for each in saved]
    part = part_of_groups(members, settings) / max(len(members), 1)
    for series, state in zip(members, (each["state"] for each in saved), strict=True):
        group, regimes = Group(series, part, settings), stream.incidents.regimes
        start = history.start if state else max(history.start, *(regimes[s].start for s in series))
        if not state and len(series) > 1 and stream.roster.relations:
            start = max(start, record["relations_start"])  # Or it would report that change again.
        rows = group.rows(history, start, end)
        rows = rows[~np.isnan(rows).any(axis=1)]
        if state:
            group.detector.restore({"rows": rows[-state["position"] :]} | state)
        elif len(rows) >= (settings.warm_up if start else settings.fewest_rows):
            with suppress(ValueError):  # It then learns from later rows.
                group.detector.fit(rows)
        else:
            group.detector.update_many(rows)
        stream.detectors.groups.append(group)
    stream.detectors._waiting, stream._warm_up_start = [*stream.detectors.groups], None
    if record["warm_up_start"] is not None:
        stream._begin_warm_up(record["warm_up_start"])
        if not record["alarm"]:  # The readings of an alarm's row stand until the next.
            stream.detectors.ready()


def _restore_relations(relations: Relations, stream: Stream, record: Record) -> None:
    """Put back the broken relations, and any alarm that the rows have yet to confirm."""
    roster, history, end = stream.roster, stream.history, stream.position
    broken, change = record["broken_relations"], record["relations_start"]
    oldest = max(end - KEPT_ROWS, history.start)
    # Only a regression on the rows before a break would see it mended.
    if broken and change > oldest:
        made = relations.learn(history, oldest, change, roster._latest_changes(), False)
        if relations._measures:
            measure(relations._measures, history, change, end, made[-1].line)
        for series in made:
            roster.start_detector(series)
        stream.detectors.catch_up(dict.fromkeys(made, oldest), history, end)
    relations._start, watched = change, {(each.feature, each.role): each for each in roster.series}
    for each in broken:
        with suppress(KeyError):  # One of the two may have ceased to be read.
            own, other = (Term(watched[name, role], *rest) for name, role, *rest in each["terms"])
            figures = each["before"], each["after"]
            relations._broken[own.series.feature] = Broken(own, other, *figures)
    if alarm := record["relations_alarm"]:
        rows = alarm["position"], alarm["window_start"]
        relations._alarm, relations.due = Signal((), *rows, "location", True, *alarm["test"]), end


def _replay(stream: Stream, saved: dict[Any, Record]) -> None:
    """Give each series a detector that has had its kept values, and knows its slow noise."""
    detectors, regimes = stream.detectors, stream.incidents.regimes
    known = [each for each in detectors.multiscale if _key(each) in saved]
    for series in known:
        stream.roster.start_detector(series)
    detectors._divide_alpha()
    for series in known:
        new, noise = detectors.multiscale[series], saved[_key(series)]["noise"]
        detectors.multiscale[series] = _caught_up(new, noise, regimes[series], stream)
        if shown := saved[_key(series)].get("sample_inflation"):  # Formats 1 to 4 have none.
            detectors.sample_inflations[series] = shown


def _caught_up(
    new: MultiscaleDetector, noise: tuple[Floats, int] | None, regime: Regime, stream: Stream
) -> MultiscaleDetector:
    """Return a detector that has had a series' kept values, less those of an unreported change.

    It then finds that change in the next rows, and the kept ones date it.
    """
    start = max(stream.position - KEPT_ROWS, stream.history.start, regime.born)
    values = stream.history.values(regime.series, start, stream.position)
    positions, values = start + np.flatnonzero(~np.isnan(values)), values[~np.isnan(values)]
    n_fitted = int(positions.searchsorted(stream.incidents.offset))
    sample, live, positions = values[:n_fitted], values[n_fitted:], positions[n_fitted:]
    if len(values) < _FEWEST_VALUES and regime.reference is not None:
        sample = np.random.default_rng(0).permutation(regime.reference)

    def fed(live: Floats) -> tuple[MultiscaleDetector, list[Alarm]]:
        detector, alarms = copy.copy(new).fit(sample), []
        for part in np.split(live, [_FEWEST_VALUES]):  # The noise needs some values for its unit.
            alarms += detector.update_many(part)
            if noise:
                detector.assume_noise(*noise)
        return detector, alarms

    detector, alarms = fed(live)
    for alarm in alarms:
        last = alarm.position - len(sample)
        # The alarm of a reported change has a window that begins near it.
        is_later = positions[max(last - 2 * alarm.window, 0)] > regime.start
        if alarm is alarms[-1] and (is_later or regime.start == regime.born):
            return fed(live[: max(last + 1 - alarm.window, 0)])[0]
        if not is_later and positions[last] >= regime.start:
            regime.lagging.discard("multiscale")
    return detector


# What was reported, and what is still to be.


def _restore_events(stream: Stream, record: Record) -> None:
    stream.events, stream.popped = ([*map(_event, record[key])] for key in ("events", "popped"))
    stream.n_popped = record["n_popped"]
    stream.alarm = _event(record["alarm"]) if record["alarm"] else None
    for saved in record["incidents"]:
        facts = {name: saved[name] for name in ("due", "age", "first_event", "is_breakage")}
        incident = Incident(Date(*saved["date"]), **facts)
        for change in (_told(FeatureChange, each) for each in saved["said"]):
            incident.said[change.feature, change.segment] = change
        for each in saved["waiting"]:
            row, change = stream.position - 1, _told(FeatureChange, each["change"])
            signal = each["test"] and Signal((), row, row, "location", None, *each["test"])
            incident.add(Entry(change, signal, each["first"]))
        stream.incidents._incidents.append(incident)
        stream.incidents.next_due = stream.position


def _event(saved: Record) -> DriftEvent:
    changes = tuple(_told(FeatureChange, each) for each in saved.get("changes", ()))
    event: DriftEvent = _told(DriftEvent, saved | {"changes": changes})
    return event


def _told(cls: Any, saved: Record) -> Any:
    """Return an event or a change. A field that the record lacks has its default."""
    names = {each.name.lstrip("_"): each.name for each in fields(cls)}
    return cls(**{names[name]: value for name, value in saved.items() if name in names})
