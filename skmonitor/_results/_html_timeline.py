"""The page's picture of the whole scan."""

import numpy as np

from .._common import Floats
from . import _html_strip as svg
from ._ticks import number_ticks, time_ticks
from ._timeline import Lane, Timeline

_MOST_LANES = 8
_BUCKETS = 800
_MOST_TICKS = 5
# Events' numbers that are closer than this part of the width would overlap on a phone.
_ROOM_FOR_A_NUMBER = 0.065


def timeline_html(timeline: Timeline) -> str:
    result, times = timeline.result, timeline.times
    if not len(result.statistic):
        return "<p>There are no rows to draw.</p>"
    x = timeline.positions.astype(float) if times is None else times
    low, span = x.min(), np.ptp(x) or 1
    places, start = (x - low) / span, result._details.start
    if times is None:
        ticks = number_ticks(low, low + span, _MOST_TICKS, finest=1)
        ticks = [(row, f"row {label}") for row, label in ticks]
    else:
        ticks = time_ticks(low, low + span, _MOST_TICKS)

    alarms = places[[event.index - start for event in result.events]]
    changes = places[[e.change_point - start for e in result.events if e.change_point >= start]]
    marks = [svg.uprights(changes, "change"), svg.uprights(alarms, "alarm")]
    lanes = timeline.lanes(_MOST_LANES)
    strips = [_lane_html(lane, places, marks, alone=len(lanes) == 1) for lane in lanes]
    picture = "".join([*strips, _tests_html(timeline, places, marks)])
    note = timeline.note_on_hidden(len(lanes))
    return "".join(
        [
            f'<figure class="timeline">{_event_numbers(alarms)}{picture}',
            svg.axis([((value - low) / span, label) for value, label in ticks]),
            f"<figcaption>{_key(timeline, picture)}</figcaption></figure>",
            f'<p class="note">{note}.</p>' if note else "",
        ]
    )


def _lane_html(lane: Lane, places: Floats, marks: list[str], *, alone: bool) -> str:
    title, pixels = svg.feature_title(lane.name), 170 if alone else 64
    if lane.levels:
        edges, shares = lane.shares()
        shapes = [
            svg.boxes(places[edges[:-1]], places[edges[1:]], middle, share / len(shares), "share")
            for (middle, _), share in zip(lane.ticks(), shares, strict=True)
        ]
        shapes.append(svg.gap_marks(places, lane.values))
        title, pixels = f"{title} <small>share of each level</small>", max(pixels, 20 * len(shares))
    else:
        shapes = svg.lane_shapes(lane, places, slice(None), "data", _BUCKETS)
    strip = svg.strip([*shapes, *marks], lane.ticks(), pixels, f"The values of {lane.name}")
    return f"<h4>{title}</h4>{strip}"


def _tests_html(timeline: Timeline, places: Floats, marks: list[str]) -> str:
    top = timeline.HIGHEST_RATIO
    learning = np.isnan(timeline.result.statistic)
    firsts, ends = np.flatnonzero(np.diff(learning, prepend=False, append=False)).reshape(-1, 2).T
    shading = svg.boxes(places[firsts], places[ends - 1], 0.5, np.ones(len(ends)), "learning")
    lines, raisers = [], []
    for test in timeline.tests():
        heights = np.maximum(test.ratio, 0) / top
        if test.at_intervals:
            ran = ~np.isnan(heights)
            lines.append(svg.dots(places[ran], heights[ran], "reading", test.colour))
        else:
            lines.append(svg.trace(places, heights, "test", _BUCKETS, test.colour))
        raisers.append(svg.dots(places[test.alarms], heights[test.alarms], "raiser", test.colour))
    shapes = [shading, *marks, svg.level(1 / top, "threshold"), *lines, *raisers]
    strip = svg.strip(shapes, [(0, "0"), (1 / top, "1"), (1, f"≥ {top}")], 130, "The tests")
    return f"<h4>Tests <small>statistic / threshold</small></h4>{strip}"


def _event_numbers(alarms: Floats) -> str:
    links, last = [], -1.0
    for number, place in enumerate(alarms, 1):
        if place - last >= _ROOM_FOR_A_NUMBER:
            links.append(f'<a href="#event-{number}" style="left:{place:.1%}">{number}</a>')
            last = place
    return f'<div class="axis numbers">{"".join(links)}</div>' if links else ""


def _key(timeline: Timeline, picture: str) -> str:
    """Of what the picture holds."""
    ends, middle = np.array([0.0, 1.0]), np.array([0.5, 0.5])
    symbols = {
        "alarm": (svg.uprights(middle, "alarm"), "alarm"),
        "change": (svg.uprights(middle, "change"), "change began"),
        "season": (svg.level(0.5, "season"), "seasonal profile"),
        "gap": (svg.uprights(middle, "gap", 0.6), "missing"),
        "infinite": (svg.dots(middle, middle, "infinite"), "infinite"),
        "threshold": (svg.level(0.5, "threshold"), "threshold"),
        "learning": (svg.boxes(ends[:1], ends[1:], 0.5, np.ones(1), "learning"), "learning"),
    }
    entries = [entry for style, entry in symbols.items() if f'<path class="{style}"' in picture]
    entries += [
        (
            svg.dots(middle, middle, "reading", test.colour)
            if test.at_intervals
            else svg.trace(ends, middle, "test", 1, test.colour),
            test.name,
        )
        for test in timeline.tests()
    ]
    return "".join(f"<span>{svg.swatch(shape)}{label}</span>" for shape, label in entries)
