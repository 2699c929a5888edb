"""A scan as one self-contained page."""

from html import escape

from .._common import first_few
from .._events import Departure
from ._event_html import event_html
from ._grid import grid_html
from ._style import STYLE
from ._svg import feature_title, text
from ._timeline import Timeline
from ._timeline_html import TimelineHtml

# The browser then runs and fetches nothing, whatever the page holds.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# These keep the page small, however many features and events there are.
_MOST_AWAY, _MOST_DETAILED, _MOST_EVENTS, _MOST_FEATURES = 10, 25, 600, 1000
_ON_EFFECT = "An effect is the gap between two distributions: 0 if alike, and 1 if wholly apart."
_ON_TESTS = (
    "Each test raises an alarm when it crosses the dashed line; a dot marks where one did. "
    "In a grey stretch every feature was still learning what is normal."
)


def page_of(timeline: Timeline) -> str:
    scan = timeline.scan
    pictures = TimelineHtml(timeline) if len(scan.statistic) else None
    tests = pictures.tests() if pictures else ""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>Drift report</title>\n<style>{STYLE}</style>\n</head>\n<body>",
        f"<h1>{_headline(timeline)}</h1>\n{_answer(timeline)}",
        f'<p class="note">{scan.summary}{_span(timeline)}</p>',
        grid_html(timeline),
        "<h2>Features</h2>",
        pictures.features() if pictures else "<p>There are no rows to draw.</p>",
        _unwatched(timeline),
        _events(timeline),
        f"<h2>Status</h2>\n{_status(timeline)}",
        f'<h2>Tests</h2>\n<p class="note">{_ON_TESTS}</p>{tests}' if tests else "",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def frame_of_page(timeline: Timeline) -> str:
    """For a notebook, whose own style must stay as it is."""
    size, page = 'style="width:100%;height:640px;border:0"', escape(page_of(timeline))
    return f'<iframe title="Drift report" sandbox {size} srcdoc="{page}"></iframe>'


def _headline(timeline: Timeline) -> str:
    away = list(dict.fromkeys(each.change.feature for each in timeline.departures))
    statuses = timeline.status.features
    have_baselines = all(name in statuses and statuses[name].drifted for name in away)
    if len(away) == 1:
        verb = "differs from its baseline" if have_baselines else "has changed"
        return f"{feature_title(away[0])} {verb}"
    if away:
        verb = "differ from their baselines" if have_baselines else "have changed"
        return f"{len(away):,} of {len(timeline.changed) + len(timeline.quiet):,} features {verb}"
    if timeline.changed:
        names = first_few([feature_title(name) for name in timeline.changed])
        return f"Nothing differs from its baseline now, after changes in {names}"
    return "No drift was detected"


def _answer(timeline: Timeline) -> str:
    if not timeline.departures:
        is_young = not timeline.scan.final_state.watches
        return "<p>These rows are few, so only plain changes could be found.</p>" * is_young
    items = "".join(_away(each, timeline) for each in timeline.departures[:_MOST_AWAY])
    n_more = len(timeline.departures) - _MOST_AWAY
    more = f"{n_more:,} more are marked in the status. " * (n_more > 0)
    return (
        f'<ul class="answer">{items}</ul><p class="note">{more}The latest rows are set beside '
        f"the first that were learned, which are the baseline. {_ON_EFFECT}</p>"
    )


def _away(departure: Departure, timeline: Timeline) -> str:
    change, row = departure.change, departure.changed_at - timeline.scan.start
    since = "before these rows" if row < 0 else _moment(timeline, row)
    bar = f'<i class="bar after" style="width:{change.effect:.0%}"></i>'
    name = f"{text(change._subject)}<b>{feature_title(change.feature)}</b>{text(change._place)}"
    words = f"{name} {text(change._what_happened())}"
    effect = f"<small>{bar}effect {change.effect:.2f}</small>"
    return f"<li><span>{words}, since {since}</span>{effect}</li>"


def _moment(timeline: Timeline, row: int) -> str:
    scan = timeline.scan
    clock, stamps = scan.schema.clock, scan.schema.stamps(scan.rows)
    time = clock.label(stamps[row]) if clock and row < len(stamps) else None
    return f"row {scan.start + row:,}" if time is None else text(time).removesuffix(" 00:00:00")


def _span(timeline: Timeline) -> str:
    if timeline.times is None:
        return ""
    first, last = (_moment(timeline, row) for row in (0, len(timeline.times) - 1))
    return f" The rows run from {first} to {last}."


def _unwatched(timeline: Timeline) -> str:
    names: dict[str, list[str]] = {}
    for name, each in timeline.status.features.items():
        if each.state == "unwatched" and each.type != "time":
            names.setdefault(each.reason or "", []).append(feature_title(name))
    return "".join(
        f'<p class="note">Not watched: <b>{first_few(sharing)}</b>. {text(reason)}</p>'
        for reason, sharing in names.items()
    )


def _events(timeline: Timeline) -> str:
    """The latest are the ones to have pictures."""
    events = list(enumerate(timeline.scan.events, 1))
    if not events:
        return ""
    n_left_out = len(events) - _MOST_EVENTS
    note = f'<p class="note">The first {n_left_out:,} are left out.</p>' * (n_left_out > 0)
    articles = (
        event_html(number, event, is_detailed=number > len(events) - _MOST_DETAILED)
        for number, event in events[-_MOST_EVENTS:]
    )
    return "\n".join([f"<h2>Events</h2>{note}", *articles])


def _status(timeline: Timeline) -> str:
    status = timeline.status
    summary = "".join(f"<p>{text(line)}</p>" for line in status._on_relations())
    if not status.features:
        return summary
    (*headings, _), *cells = status._cells()
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>"]
    # Among hundreds of features, those that need attention must not be buried.
    entries = sorted(
        zip(status.features.items(), cells, strict=True),
        key=lambda pair: (not pair[0][1].drifted, pair[0][1].state == "watching"),
    )
    for (name, entry), (_, *values, _) in entries[:_MOST_FEATURES]:
        figures = "".join(f"<td>{text(value)}</td>" for value in values)
        doubtful = entry.state in ("weak", "unwatched") and entry.type != "time"
        style = ' class="doubtful"' if doubtful else ""
        lines.append(f"<tr{style}><th>{feature_title(name)}</th>{figures}</tr>")
    table = f'<div class="scroll"><table class="status">{"".join(lines)}</table></div>'
    if len(entries) > _MOST_AWAY:
        count = f"{min(len(entries), _MOST_FEATURES):,} of {len(entries):,}"
        table = f"<details><summary>{count} features</summary>{table}</details>"
    notes = [*status._reasons()[:_MOST_AWAY], status._ON_COLUMNS]
    return summary + table + "".join(f'<p class="note">{text(note)}</p>' for note in notes)
