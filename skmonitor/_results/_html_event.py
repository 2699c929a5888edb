"""The page's account of one event: its sentence, and each feature before and after."""

import numpy as np

from .._cycle import DriftEvent, FeatureChange
from . import _html_strip as svg
from ._timeline import Timeline

_MOST_DETAILED = 4
_BUCKETS = 200
# A picture reaches back this many times as far as it goes on, or else by a number of rows.
_REACH, _LEAST_REACH = 3, 100


def event_html(number: int, event: DriftEvent, timeline: Timeline) -> str:
    detailed, others = event.changes[:_MOST_DETAILED], event.changes[_MOST_DETAILED:]
    parts = [f'<h3><b class="number">{number}</b><span>{svg.text(event)}</span></h3>']
    parts += [
        f'<div class="feature"><h4>{svg.feature_title(change.feature)} '
        f"<small>effect {change.effect:.2f}</small></h4>"
        f"{_figures(change)}{_picture(change, event, timeline)}</div>"
        for change in detailed
    ]
    if others:
        items = "".join(f"<li>{svg.text(change)}</li>" for change in others)
        parts.append(f"<details><summary>{len(others)} more</summary><ul>{items}</ul></details>")
    return f'<article id="event-{number}">{"".join(parts)}</article>'


def _figures(change: FeatureChange) -> str:
    keys = [key for key in change.before if key in change.after]
    if not keys:
        return ""
    are_shares = change.kind in ("levels", "missing")
    digits = _digits([(change.before[key], change.after[key]) for key in keys])
    lines = []
    for key in keys:
        cells = [
            _share_cell(figures[key], when)
            if are_shares
            else f"<td>{figures[key] + 0.0:,.{digits}g}</td>"
            for when, figures in (("before", change.before), ("after", change.after))
        ]
        label = f"{key} point" if key.endswith("%") and not are_shares else key
        lines.append(f"<tr><th>{svg.text(label)}</th>{''.join(cells)}</tr>")
    head = '<tr><td></td><th class="before">before</th><th class="after">after</th></tr>'
    return f'<table class="figures">{head}{"".join(lines)}</table>'


def _digits(pairs: list[tuple[float, float]]) -> int:
    """Enough to tell the most distant pair apart, and to write whole numbers out."""
    finite = [pair for pair in pairs if np.isfinite(pair).all()]
    size = max((abs(value) for pair in finite for value in pair), default=0)
    gap = max((abs(was - now) for was, now in finite), default=0)
    to_differ = np.log10(size / gap) + 3 if 0 < gap < size else 3
    whole = np.log10(size + 1) + 1 if size < 1e12 else 0
    return int(min(max(to_differ, whole), 15))


def _share_cell(share: float, when: str) -> str:
    return f'<td>{share:.1%}<i class="bar {when}" style="width:{share:.1%}"></i></td>'


def _picture(change: FeatureChange, event: DriftEvent, timeline: Timeline) -> str:
    """The rows that led up to the alarm, as far as the scan holds them."""
    if change.kind == "levels":  # The bars in its table are the picture.
        return ""
    start, since = timeline.result._details.start, getattr(event, "_since", None)
    reach = max(_REACH * (event.index - event.change_point), _LEAST_REACH)
    first = max(event.change_point - reach, start, start if since is None else since)
    lane = timeline.lane(change.feature, slice(first - start, event.index + 1 - start))
    if lane.levels or len(lane.values) < 2:
        return ""
    places, split = np.linspace(0, 1, len(lane.values)), max(event.change_point - first, 0)
    shapes = [
        *svg.lane_shapes(lane, places, slice(split), "before", _BUCKETS),
        *svg.lane_shapes(lane, places, slice(split, None), "after", _BUCKETS),
    ]
    caption = f"Rows {first:,} to {event.index:,}"
    if lane.profile is not None:
        caption += ", over the seasonal profile"
    strip = svg.strip(shapes, lane.ticks(), 120, f"{change.feature} before and after the change")
    return f"<figure>{strip}<figcaption>{caption}</figcaption></figure>"
