"""Draw the features' lanes and the tests' curves for the page, on one horizontal axis."""

import numpy as np

from .._arrivals import VOLUME
from .._series import Name
from . import _svg as svg
from ._lanes import Lane, lanes_of
from ._record import HIGHEST_RATIO, TESTS, Record
from ._scales import Scale

_MOST_OPEN, _OPEN_IF_QUIET, _MOST_FOLDED = 8, 3, 24  # Features.
_MOST_TICKS, _TEST_POINTS = 5, 500
_ROOM_FOR_A_NUMBER = 0.07  # Events' numbers would overlap on a phone within this part of the width.
_KEY = {
    "change": "change began",
    "alarm": "alarm",
    "plateau": "level between changes",
    "expected": "expected",
}


class Timeline:
    """The pictures of a record that has at least one row."""

    def __init__(self, record: Record) -> None:
        self.record, times = record, record.axis_times
        x = record.positions.astype(float) if times is None else times
        self.scale = Scale(x.min(), max(x.max(), x.min() + 1))
        self.places = self.scale.places(x)
        if times is None:
            ticks = [(at, f"row {label}") for at, label in self.scale.ticks(_MOST_TICKS, 1)]
        else:
            ticks = self.scale.time_ticks(_MOST_TICKS)
        self.axis = svg.axis(ticks)

    def features(self, changed: list[Name], quiet: list[Name]) -> str:
        """Draw the features that changed, and fold the others away."""
        shown = changed[:_MOST_OPEN] or quiet[:_OPEN_IF_QUIET]
        shown += [name for name in quiet if name == VOLUME and name not in shown]
        quiet = [name for name in quiet if name not in shown]
        return (
            self._figure(shown, 170 if len(shown) == 1 else 84)
            + self._folded(changed[_MOST_OPEN:], "more that changed")
            + self._folded(quiet, "quiet" if changed else "more, all quiet")
        )

    def tests(self) -> str:
        """Draw each test's highest ratio to its threshold in each short stretch."""
        points = (np.maximum.accumulate(self.places) * _TEST_POINTS).astype(int)
        starts, strips = np.flatnonzero(np.diff(points, prepend=-1)), []
        for name, ratios in self.record.ratios.items():
            (label, colour, meaning), rows = TESTS[name], self.record.alarm_rows(name)
            heights = Scale(0, HIGHEST_RATIO).places(ratios)
            shapes = [
                svg.level(1 / HIGHEST_RATIO, "threshold"),
                svg.line(self.places[starts], np.fmax.reduceat(heights, starts), "test", colour),
                svg.dots(self.places[rows], heights[rows], "raiser", colour),
            ]
            strip = svg.strip(shapes, [(1 / HIGHEST_RATIO, "alarm")], 44, f"The test of {label}")
            strips.append(f"<h4>{label.capitalize()} <small>{meaning}</small></h4>{strip}")
        return f'<figure class="timeline">{"".join(strips)}{self.axis}</figure>'

    def _folded(self, names: list[Name], words: str) -> str:
        if not names:
            return ""
        n_left_out = len(names) - _MOST_FOLDED
        note = f'<p class="note">{n_left_out:,} more are not drawn.</p>' * (n_left_out > 0)
        figure = self._figure(names[:_MOST_FOLDED], 56)
        return f"<details><summary>{len(names):,} {words}</summary>{figure}{note}</details>"

    def _figure(self, names: list[Name], pixels: int) -> str:
        lanes = (lane for name in names for lane in lanes_of(self.record, name))
        if not (picture := "".join(self._lane(lane, pixels) for lane in lanes)):
            return ""
        key = []
        for style, label in _KEY.items():
            is_upright = style in ("change", "alarm")
            shape = svg.uprights(np.array([0.5]), style) if is_upright else svg.level(0.5, style)
            key += [f"<span>{svg.swatch(shape)}{label}</span>"] * (f'class="{style}"' in picture)
        caption = f"<figcaption>{''.join(key)}</figcaption>"
        return f'<figure class="timeline">{picture}{self.axis}{caption}</figure>'

    def _lane(self, lane: Lane, pixels: int) -> str:
        places, heights = self.places[lane.rows], lane.scale.places
        if lane.times is not None and self.record.axis_times is not None:
            places = self.scale.places(lane.times)
        shapes = [svg.band(places, *map(heights, lane.band))] if lane.band else []
        if lane.expected is not None:
            shapes.append(svg.line(places, heights(lane.expected), "expected"))
        shapes += [svg.line(places, heights(c.values), "data", c.colour) for c in lane.curves]
        for *rows, value in lane.plateaus:
            shapes.append(svg.line(self.places[rows], heights(np.full(2, value)), "plateau"))
        for style, (rows, height) in lane.marks(self.record, self.places).items():
            shapes.append(svg.uprights(self.places[rows], style, height))
        named = (each for each in lane.curves if each.label)
        key = "".join(f' <b style="color:{c.colour}">{svg.text(c.label)}</b>' for c in named)
        caption, name = svg.text(lane.caption) + key, svg.title(lane.name)
        strip = svg.strip(shapes, lane.ticks(), pixels, f"The course of {name}")
        return f"<h4>{name} <small>{caption}</small></h4>{self._links(lane)}{strip}"

    def _links(self, lane: Lane) -> str:
        """Put the number of each event that has room for it over its alarm."""
        links, last = [], -1.0
        for event, _ in lane.changes:
            place = self.places[self.record.row_of(event.index)]
            if place - last >= _ROOM_FOR_A_NUMBER:
                number, last = self.record.numbers[id(event)], place
                links.append(f'<a href="#event-{number}" style="left:{place:.1%}">{number}</a>')
        return f'<div class="axis numbers">{"".join(links)}</div>' if links else ""
