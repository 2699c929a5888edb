"""A scan as one self-contained page."""

import os
from html import escape
from pathlib import Path
from typing import Any

from .._common import first_few
from .._events import DriftEvent
from ._answer import MOST_AWAY, answer_html, headline, span_text
from ._event_html import event_html
from ._grid import grid_html
from ._style import STYLE
from ._svg import feature_title, text
from ._timeline import Timeline
from ._timeline_html import TimelineHtml

# The browser then runs and fetches nothing, whatever the page holds.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# These keep the page small, however many features and events there are.
_MOST_DETAILED, _MOST_EVENTS, _MOST_FEATURES = 25, 600, 1000
_MOST_OPEN = 10  # Events. With more, the others are folded away.
_ON_TESTS = (
    "Each test raises an alarm when it crosses the dashed line; a dot marks where one did. "
    "In a grey stretch every feature was still learning what is normal."
)


def page_of(timeline: Timeline) -> str:
    scan = timeline.scan
    pictures = TimelineHtml(timeline) if len(scan.rows) else None
    tests = pictures.tests() if pictures else ""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>Drift report</title>\n<style>{STYLE}</style>\n</head>\n<body>",
        f"<h1>{headline(timeline)}</h1>\n{answer_html(timeline)}",
        f'<p class="note">{scan.summary}{span_text(timeline)}</p>',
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


def write_page(page: str, path: str | os.PathLike[str]) -> Any:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's name; got {type(path).__name__}. "
            "To write to an open file, pass it the string that to_html() returns."
        )
    Path(path).write_text(page, encoding="utf-8")


def frame_of_page(timeline: Timeline) -> str:
    """For a notebook, whose own style must stay as it is."""
    size, page = 'style="width:100%;height:640px;border:0"', escape(page_of(timeline))
    return f'<iframe title="Drift report" sandbox {size} srcdoc="{page}"></iframe>'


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
    """Among many, the latest breakage and the largest drift stay open."""
    events = timeline.scan.numbered_events[-_MOST_EVENTS:]
    if not events:
        return ""
    shown = events
    if len(events) > _MOST_OPEN:
        broken = [each for each in events[::-1] if each[1].severity == "breakage"]
        drifts = [each for each in events if each[1].severity != "breakage"]
        drifts.sort(key=lambda each: -_lasting_effect(each[1]))
        shown = [*broken[: max(_MOST_OPEN // 2, _MOST_OPEN - len(drifts))], *drifts][:_MOST_OPEN]
    numbers = {number for number, _ in shown}
    folded = [each for each in events if each[0] not in numbers]
    detailed = numbers | {number for number, _ in folded[_MOST_OPEN - _MOST_DETAILED :]}
    first, rest = (
        "\n".join(event_html(n, event, is_detailed=n in detailed) for n, event in part)
        for part in (shown, folded)
    )
    if not folded:
        return f"<h2>Events</h2>\n{first}"
    n_left_out = events[0][0] - 1
    note = "The latest breakage, and the largest drift."
    note += f" The first {n_left_out:,} are left out." * (n_left_out > 0)
    return (
        f'<h2>Events</h2><p class="note">{note}</p>\n{first}'
        f"<details><summary>{len(folded):,} more, in their order</summary>{rest}</details>"
    )


def _lasting_effect(event: DriftEvent) -> float:
    return max((each.effect for each in event.changes if not each.recovered), default=0.0)


def _status(timeline: Timeline) -> str:
    status = timeline.status
    summary = "".join(f"<p>{text(line)}</p>" for line in status._on_relations())
    if not status.features:
        return summary
    headings, *cells = status._cells()
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>"]
    # Among hundreds of features, those that need attention must not be buried.
    entries = sorted(
        zip(status.features.items(), cells, strict=True),
        key=lambda pair: (not pair[0][1].drifted, pair[0][1].state == "watching"),
    )
    for (name, entry), (_, *values) in entries[:_MOST_FEATURES]:
        figures = "".join(f"<td>{text(value)}</td>" for value in values)
        doubtful = entry.state in ("weak", "unwatched") and entry.type != "time"
        style = ' class="doubtful"' if doubtful else ""
        lines.append(f"<tr{style}><th>{feature_title(name)}</th>{figures}</tr>")
    table = f'<div class="scroll"><table class="status">{"".join(lines)}</table></div>'
    if len(entries) > MOST_AWAY:
        count = f"{min(len(entries), _MOST_FEATURES):,} of {len(entries):,}"
        table = f"<details><summary>{count} features</summary>{table}</details>"
    notes = [*status._reasons()[:MOST_AWAY], status._legend()]
    return summary + table + "".join(f'<p class="note">{text(note)}</p>' for note in notes)
