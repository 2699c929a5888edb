"""A scan as one self-contained page."""

from typing import TYPE_CHECKING

from ._html_event import event_html
from ._html_strip import feature_title, text
from ._html_style import STYLE
from ._html_timeline import timeline_html
from ._status import Status, status_of

if TYPE_CHECKING:
    from ._result import MonitoringResult

# The browser then runs and fetches nothing, whatever the page holds.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_ON_FIGURES = (
    "An effect is the gap between the distributions before and after, from 0 to 1. "
    "Figures are after any season is taken out; pictures show the rows as they came."
)
_ON_STATUS = (
    "The p-value is the smallest alpha that would have raised an alarm since the last restart. "
    "The effect is that of the latest rows. The variation is how far days, or other stretches, "
    "ordinarily differ, in standard deviations. The delay is roughly how many rows it would take "
    "to find a shift of one standard deviation, or of a rate by 0.2."
)


def page_of(result: "MonitoringResult") -> str:
    timeline = result._timeline()
    events = [event_html(number, event, timeline) for number, event in enumerate(result.events, 1)]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>Drift report</title>\n<style>{STYLE}</style>\n</head>\n<body>",
        f"<h1>Drift report</h1>\n<p>{result._summary()}{_span(result)}</p>",
        f"<h2>Timeline</h2>\n{timeline_html(timeline)}",
        "<h2>Events</h2>",
        f'<p class="note">{_ON_FIGURES}</p>' if events else "<p>No drift was detected.</p>",
        *events,
        f"<h2>Status</h2>\n{_status_html(status_of(result._details.final_state))}",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _span(result: "MonitoringResult") -> str:
    schema, rows = result._details.schema, result._details.rows
    if schema.clock is None or not len(rows):
        return ""
    first, last = (schema.clock.label(stamp) for stamp in schema.stamps(rows)[[0, -1]])
    if first is None or last is None:
        return ""
    return f" The rows run from {text(first)} to {text(last)}."


def _status_html(status: Status) -> str:
    state = "learning" if status.learning else "watching"
    summary = f"<p>After the last row, the monitor is {state}.</p>"
    summary += "".join(f"<p>{text(line)}</p>" for line in status._on_relations())
    if not status.features:
        return summary
    (*headings, _), *cells = status._cells()
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>"]
    # Among hundreds of features, those that need attention must not be buried.
    entries = zip(status.features.items(), cells, strict=True)
    for (name, entry), (_, *values, reason) in sorted(entries, key=lambda pair: not pair[1][-1]):
        figures = "".join(f"<td>{text(value)}</td>" for value in values)
        doubtful = entry.state in ("weak", "unwatched") and entry.type != "time"
        style = ' class="doubtful"' if doubtful else ""
        lines.append(f"<tr{style}><th>{feature_title(name)}</th>{figures}</tr>")
        if reason:
            cell = f'<td colspan="{len(headings)}">{text(reason)}</td>'
            lines.append(f'<tr class="reason">{cell}</tr>')
    table = "\n".join(lines)
    return (
        f'{summary}<div class="scroll"><table class="status">{table}</table></div>'
        f'<p class="note">{_ON_STATUS}</p>'
    )
