"""The page's pictures of the whole scan: the features' lanes, and the tests."""

import numpy as np

from .._common import Floats, Name, cached_property
from .._settings import VOLUME
from . import _svg as svg
from ._lanes import Frame, Lane, uncrowded
from ._ticks import number_ticks, time_ticks
from ._timeline import Timeline

_MOST_OPEN, _OPEN_IF_QUIET, _MOST_FOLDED = 8, 3, 24
_BUCKETS = 500
_MOST_TICKS = 5
# Events' numbers that are closer than this part of the width would overlap on a phone.
_ROOM_FOR_A_NUMBER = 0.07


class TimelineHtml:
    def __init__(self, timeline: Timeline) -> None:
        self.timeline, times = timeline, timeline.times
        x = timeline.positions.astype(float) if times is None else times
        self.low, self.span = x.min(), np.ptp(x) or 1
        self.places = (x - self.low) / self.span
        self.numbers = {event.index: number for number, event in timeline.scan.numbered_events}

    def features(self) -> str:
        changed, quiet = self.timeline.changed, self.timeline.quiet
        shown = changed[:_MOST_OPEN] or quiet[:_OPEN_IF_QUIET]
        shown += [name for name in quiet if name == VOLUME and name not in shown]
        quiet = [name for name in quiet if name not in shown]
        return "".join(
            [
                self._figure(shown, 170 if len(shown) == 1 else 84),
                self._folded(changed[_MOST_OPEN:], "more that changed"),
                self._folded(quiet, "quiet" if changed else "more, all quiet"),
            ]
        )

    def tests(self) -> str:
        timeline, places, top = self.timeline, self.places, self.timeline.HIGHEST_RATIO
        learning = timeline.scan.is_learning
        firsts, ends = (
            np.flatnonzero(np.diff(learning, prepend=False, append=False)).reshape(-1, 2).T
        )
        shading = svg.boxes(places[firsts], places[ends - 1], np.ones(len(ends)), "learning")
        strips = []
        for test in timeline.tests():
            (label, colour, sentence), heights = test.meaning, np.maximum(test.ratio, 0) / top
            ran = ~np.isnan(heights)
            line = (
                svg.dots(places[ran], heights[ran], "reading", colour)
                if test.at_intervals
                else svg.peaks(places, heights, "test", _BUCKETS, colour)
            )
            raisers = svg.dots(places[test.alarms], heights[test.alarms], "raiser", colour)
            shapes = [shading, svg.level(1 / top, "threshold"), line, raisers]
            strip = svg.strip(shapes, [(1 / top, "alarm")], 44, f"The test of {label}")
            strips.append(f"<h4>{label.capitalize()} <small>{sentence}</small></h4>{strip}")
        return f'<figure class="timeline">{"".join(strips)}{self._axis}</figure>' if strips else ""

    @cached_property
    def _axis(self) -> str:
        low, high = self.low, self.low + self.span
        if self.timeline.times is None:
            ticks = [(at, f"row {text}") for at, text in number_ticks(low, high, _MOST_TICKS, 1)]
        else:
            ticks = time_ticks(low, high, _MOST_TICKS)
        return svg.axis([((value - low) / self.span, label) for value, label in ticks])

    def _folded(self, names: list[Name], words: str) -> str:
        if not names:
            return ""
        n_left_out = len(names) - _MOST_FOLDED
        note = f'<p class="note">{n_left_out:,} more are not drawn.</p>' * (n_left_out > 0)
        figure = self._figure(names[:_MOST_FOLDED], 56)
        return f"<details><summary>{len(names):,} {words}</summary>{figure}{note}</details>"

    def _figure(self, names: list[Name], pixels: int) -> str:
        lanes = (lane for name in names for lane in self.timeline.lanes_of(name))
        picture = "".join(self._lane(lane, pixels) for lane in lanes)
        caption = f"<figcaption>{_key(picture)}</figcaption>"
        return f'<figure class="timeline">{picture}{self._axis}{caption}</figure>' if names else ""

    def _lane(self, lane: Lane, pixels: int) -> str:
        places, frame = self.places[lane.rows], lane.frame
        if lane.times is not None and self.timeline.times is not None:
            places = (lane.times - self.low) / self.span
        shapes = []
        if lane.band:
            shapes.append(
                svg.band(places, lane.heights(lane.band[0]), lane.heights(lane.band[1]), "band")
            )
        if lane.expected is not None:
            shapes.append(svg.line(places, lane.heights(lane.expected), "expected"))
        shapes += [svg.line(places, lane.heights(c.values), "data", c.colour) for c in lane.curves]
        for first, last, value in lane.plateaus:
            heights = lane.heights(np.array([value, value]))
            shapes.append(svg.line(self.places[[first, last]], heights, "plateau"))
        for rows, style in (frame.changes, "change"), (frame.alarms, "alarm"):
            marked, height = uncrowded(self.places[rows])
            shapes.append(svg.uprights(self.places[rows][marked], style, height))
        levels = "".join(
            f' <b style="color:{each.colour}">{svg.short(each.label)}</b>'
            for each in lane.curves
            if each.label
        )
        caption = f"<small>{svg.text(lane.caption)}{levels}</small>"
        title = f"<h4>{svg.feature_title(frame.name)} {caption}</h4>"
        strip = svg.strip(shapes, lane.ticks(), pixels, f"The course of {frame.name}")
        return f"{title}{self._event_numbers(frame)}{strip}"

    def _event_numbers(self, frame: Frame) -> str:
        links, last = [], -1.0
        for row, index in zip(frame.alarms, frame.indices, strict=True):
            place, number = self.places[row], self.numbers[index]
            if place - last >= _ROOM_FOR_A_NUMBER:
                links.append(f'<a href="#event-{number}" style="left:{place:.1%}">{number}</a>')
                last = place
        return f'<div class="axis numbers">{"".join(links)}</div>' if links else ""


def _key(picture: str) -> str:
    """Of what the picture holds."""
    middle: Floats = np.array([0.5])
    symbols = {
        "change": (svg.uprights(middle, "change"), "change began"),
        "alarm": (svg.uprights(middle, "alarm"), "alarm"),
        "plateau": (svg.level(0.5, "plateau"), "level between changes"),
        "expected": (svg.level(0.5, "expected"), "expected"),
    }
    entries = [entry for style, entry in symbols.items() if f'<path class="{style}"' in picture]
    return "".join(f"<span>{svg.swatch(shape)}{label}</span>" for shape, label in entries)
