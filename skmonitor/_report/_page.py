"""Put the report together: what differs now, the segments, the lanes, the events and the status."""

from typing import TYPE_CHECKING

import numpy as np

from .._incidents._event import told_once
from .._loop import Stream
from .._series import Name
from .._warnings import first_few
from . import _svg as svg
from ._departures import Departure, departures_of, ranked_features
from ._events import events_html
from ._record import Record
from ._style import document
from ._timeline import Timeline

if TYPE_CHECKING:
    from .._estimators._status import Status

# These keep the page small, however many features and segments there are.
_MOST_AWAY, _MOST_FEATURES, _MOST_SEGMENTS, _MOST_COLUMNS = 10, 1000, 40, 24
_SIGNS = {"up": "&#9650;", "down": "&#9660;", "missing": "&empty;"}
_ON_HEAD = (
    "Each line sets the latest rows beside the baseline, but quotes a relation or the volume from "
    "its latest event. An effect is a distance: 0 for alike, and 1 for wholly apart."
)
_ON_GRID = (
    'The latest change of each: <b class="breakage">breakage</b> <b class="drift">drift</b> '
    '<b class="recovered">back to its baseline</b>. &#9650; rose, &#9660; fell, &empty; missing '
    "values, &#9679; another change, with the number of its event."
)
_ON_TESTS = "A test raises an alarm when it crosses the dashed line, and a dot marks where one did."


def report_of_stream(stream: Stream, status: "Status") -> str:
    """Return the report of a running monitor."""
    record, n_alarms = Record.of_running(stream, status), stream.n_popped + len(stream.events)
    summary = f"The monitor has had {stream.n_rows:,} rows and raised {alarms_text(n_alarms)}."
    if (spacing := np.diff(record.positions).max(initial=1)) > 1:
        summary += (
            f" Of the older rows the pictures show one in {spacing:,}, and may miss a change."
        )
    return report_of(record, summary)


def alarms_text(count: int) -> str:
    """Write a number of alarms."""
    return {0: "no alarm", 1: "1 alarm"}.get(count, f"{count} alarms")


def report_of(record: Record, summary: str) -> str:
    """Return the report of some rows, given a sentence on what they are."""
    departures = departures_of(record)
    changed, quiet = ranked_features(record, departures)
    timeline = Timeline(record) if len(record.positions) else None
    if record.axis_times is not None:
        summary += f" The rows run from {_moment(record, 0)} to {_moment(record, -1)}."
    parts = [
        f"<h1>{_headline(record, changed, quiet)}</h1>",
        "<p><b>The monitor is paused.</b></p>" * record.status.paused,
        _head(record, departures),
        f'<p class="note">{summary}</p>',
        _grid(record),
        "<h2>Features</h2>",
        timeline.features(changed, quiet) if timeline else "<p>There are no rows to draw.</p>",
        _unwatched(record.status),
        events_html(record),
        f"<h2>Status</h2>\n{_status(record.status)}",
    ]
    if timeline and record.ratios:
        parts.append(f'<h2>Tests</h2>\n<p class="note">{_ON_TESTS}</p>{timeline.tests()}')
    return document("Drift report", parts)


def _headline(record: Record, changed: list[Name], quiet: list[Name]) -> str:
    away = [name for name, each in record.status.features.items() if each.drifted]
    if len(away) == 1:
        return f"{svg.title(away[0])} differs from its baseline"
    if away:
        n_features = len({*away, *changed, *quiet})
        return f"{len(away):,} of {n_features:,} features differ from their baselines"
    if not changed:
        return "No drift was detected"
    names = svg.text(first_few(changed))
    if not record.stream.is_learned:
        return f"Changes were found in {names}"
    return f"Nothing differs from its baseline now, after changes in {names}"


def _head(record: Record, departures: list[Departure]) -> str:
    """List what differs from its baseline."""
    if not departures:
        is_young = not record.stream.is_learned
        return "<p>These rows are few, so only clear changes could be found.</p>" * is_young
    once = set(map(id, told_once(tuple(each.change for each in departures))))
    listed = [each for each in departures if id(each.change) in once]
    # Breakage has its line, however few rows it touches.
    places = sorted(range(len(listed)), key=lambda i: not listed[i].change._is_breakage)
    items = "".join(_departure(record, listed[i]) for i in sorted(places[:_MOST_AWAY]))
    n_more = len(listed) - _MOST_AWAY
    more = f"{n_more:,} smaller differences are left out. " * (n_more > 0)
    note = f"{more}{_ON_HEAD}{_on_baseline(record.stream, listed)}"
    return f'<ul class="answer">{items}</ul><p class="note">{note}</p>'


def _on_baseline(stream: Stream, departures: list[Departure]) -> str:
    """Say which rows the baseline is from, since a short one makes much look unusual."""
    spans = {each.baseline_rows for each in departures if not each.change._place} - {(0, 0)}
    if not spans:
        return ""
    (first, end), offset = min(spans, key=lambda span: span[1] - span[0]), stream.incidents.offset
    subject = "The baseline" if len(spans) == 1 else "The shortest of their baselines"
    if first < offset:
        return f" {subject} is the {end - first:,} rows given to fit."
    time = stream.reader.time_of(stream.history.time_at(first, stream.position))
    return f" {subject} is {end - first:,} rows, from {_label(first - offset, time)} on."


def _departure(record: Record, departure: Departure) -> str:
    change, position, event, _ = departure
    if not len(record.positions) or position < record.positions[0]:
        since = "before these rows"
    elif event:
        since = _label(position, event.change_time)
    else:
        since = f"about {_moment(record, record.row_of(position))}"
    badge = '<b class="badge">breakage</b> ' * change._is_breakage
    name = f"{svg.text(change._subject)}<b>{svg.title(change.feature)}</b>"
    words = svg.text(f"{change._place} {change._what_happened()}{change._remark}")
    bar = f'<i class="bar after" style="width:{change.effect:.0%}"></i>'
    effect = f"<small>{bar}effect {change.effect:.2f}</small>"
    return f"<li><span>{badge}{name}{words}, since {since}</span>{effect}</li>"


def _moment(record: Record, row: int) -> str:
    return _label(int(record.positions[row]), record.stream.reader.time_of(record.instants[row]))


def _label(position: int, time: object) -> str:
    return f"row {position:,}" if time is None else svg.text(time).removesuffix(" 00:00:00")


def _grid(record: Record) -> str:
    """Draw the segments by the features, with each cell's latest event."""
    stream = record.stream
    if not (stream.roster.segments and stream.roster.segments.watched):
        return ""
    cells = {}
    for event in record.events:
        for change in event.changes:
            style = "breakage" if change._is_breakage else "drift"
            number, sign = record.numbers[id(event)], _SIGNS.get(change.kind, "&#9679;")
            link = f'<a href="#event-{number}" title="{svg.text(change)}">{sign} {number}</a>'
            cell = f'<td class="{"recovered" if change.recovered else style}">{link}</td>'
            cells[change.segment, change.feature] = cell
    troubled = [segment for segment, _ in cells if segment is not None]
    segments = list(
        dict.fromkeys(troubled + [e.segment.name for e in stream.roster.segments.watched.values()])
    )
    names = list(dict.fromkeys([*record.changes, *(each.feature for each in stream.roster.series)]))
    heads = "".join(f"<th><span>{svg.title(name)}</span></th>" for name in names[:_MOST_COLUMNS])
    lines = [f"<tr><td></td>{heads}</tr>"]
    for segment in None, *segments[:_MOST_SEGMENTS]:
        label = "<i>all segments</i>" if segment is None else svg.title(str(segment))
        line = "".join(cells.get((segment, name), "<td></td>") for name in names[:_MOST_COLUMNS])
        lines.append(f"<tr><th>{label}</th>{line}</tr>")
    excess = {"segments": len(segments) - _MOST_SEGMENTS, "features": len(names) - _MOST_COLUMNS}
    note = "".join(f" {n:,} more {what} are not shown." for what, n in excess.items() if n > 0)
    table = f'<div class="scroll"><table class="grid">{"".join(lines)}</table></div>'
    return f'<h2>Segments</h2>\n{table}<p class="note key">{_ON_GRID}{note}</p>'


def _unwatched(status: "Status") -> str:
    names: dict[str | None, list[Name]] = {}
    for name, each in status.features.items():
        if each.state == "unwatched" and each.type != "time":
            names.setdefault(each.reason, []).append(name)
    return "".join(
        f'<p class="note">Not watched: <b>{svg.text(first_few(sharing))}</b>. {svg.text(why)}</p>'
        for why, sharing in names.items()
    )


def _status(status: "Status") -> str:
    """Show the status as a table, with the features that need attention first."""
    headings, *cells = status._cells()
    entries = sorted(
        zip(status.features.items(), cells, strict=True),
        key=lambda pair: (not pair[0][1].drifted, pair[0][1].state == "watching"),
    )
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>"]
    for (name, entry), (_, *values) in entries[:_MOST_FEATURES]:
        figures = "".join(f"<td>{svg.text(value)}</td>" for value in values)
        is_doubtful = entry.state in ("weak", "unwatched") and entry.type != "time"
        style = ' class="doubtful"' * is_doubtful
        lines.append(f"<tr{style}><th>{svg.title(name)}</th>{figures}</tr>")
    table = f'<div class="scroll"><table class="status">{"".join(lines)}</table></div>'
    if len(entries) > _MOST_AWAY:
        count = f"{len(lines) - 1:,} of {len(entries):,}"
        table = f"<details><summary>{count} features</summary>{table}</details>"
    notes = [*status._reasons()[:_MOST_AWAY], *status._on_relations(), status._legend()]
    return table + "".join(f'<p class="note">{svg.text(note)}</p>' for note in notes)
