"""The segments by the features, with each cell's latest event."""

from .._common import Name
from .._events import FeatureChange
from .._segments import Segment
from . import _svg as svg
from ._timeline import Timeline

_MOST_ROWS, _MOST_COLUMNS = 40, 24
_SIGNS = {"up": "&#9650;", "down": "&#9660;", "missing": "&empty;"}
_KEY = (
    'The latest change of each: <b class="breakage">breakage</b> <b class="drift">drift</b> '
    '<b class="recovered">back to its baseline</b>. &#9650; rose, &#9660; fell, &empty; gaps, '
    '&#9679; another change, with the number of its event. <b class="young">Grey</b> is learning.'
)

Place = tuple[str | float | None, Name]  # A segment, or None for all; and a feature.


def grid_html(timeline: Timeline) -> str:
    stream = timeline.scan.final_state
    if stream.segments is None:
        return ""
    latest: dict[Place, tuple[int, FeatureChange]] = {
        (change.segment, change.feature): (number, change)
        for number, event in timeline.scan.numbered_events
        for change in event.changes
    }
    names = [stream.schema.names[column] for column in stream.schema.watchable]
    features = _troubled_first(names, {feature for _, feature in latest})[:_MOST_COLUMNS]
    by_size = sorted(stream.segments.all, key=lambda each: (each.is_pool, -each.weight))
    segments = {each.name: each for each in by_size if each.positions.size}
    troubled = dict.fromkeys(segment for segment, _ in latest if segment is not None)
    shown = _troubled_first([*segments | troubled], set(troubled))

    def cell(name: str | float | None, feature: Name) -> str:
        if (name, feature) in latest:
            return _cell_of_event(*latest[name, feature])
        is_young = name in segments and _is_learning(segments[name], feature)
        return '<td class="young"></td>' if is_young else "<td></td>"

    heads = "".join(f"<th><span>{svg.feature_title(each)}</span></th>" for each in features)
    lines = [f"<tr><td></td>{heads}</tr>"]
    for name in None, *shown[:_MOST_ROWS]:
        label = "<i>all segments</i>" if name is None else svg.short(str(name))
        lines.append(f"<tr><th>{label}</th>{''.join(cell(name, each) for each in features)}</tr>")
    left_out = [
        f" {count:,} more {what} are not shown."
        for count, what in [
            (len(shown) - _MOST_ROWS, "segments"),
            (len(names) - _MOST_COLUMNS, "features"),
        ]
        if count > 0
    ]
    table = f'<div class="scroll"><table class="grid">{"".join(lines)}</table></div>'
    return f'<h2>Segments</h2>\n{table}<p class="note key">{_KEY}{"".join(left_out)}</p>'


def _troubled_first(names: list, troubled: set) -> list:
    return sorted(names, key=lambda name: name not in troubled)


def _is_learning(segment: Segment, feature: Name) -> bool:
    return any(w.progress.learning for w in segment.watches if w.schema.names == (feature,))


def _cell_of_event(number: int, change: FeatureChange) -> str:
    style = "recovered" if change.recovered else "breakage" if change._is_breakage else "drift"
    sign = _SIGNS.get(change.kind, "&#9679;")
    link = f'<a href="#event-{number}" title="{svg.text(change)}">{sign} {number}</a>'
    return f'<td class="{style}">{link}</td>'
