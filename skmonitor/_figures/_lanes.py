"""Features stacked in one Axes, each on its own scale. The lanes come from a result's timeline."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._common import Floats
from .._report import Lane, uncrowded
from ._canvas import GREEN, RED, feature_label, literal
from ._times import as_dates

_BAND, _EXPECTED, _PLATEAU = "#d5dde5", "#56b4e9", "#7b3294"
# Of a unit of height: under a lane, and over it for its name.
_FOOT, _HEAD = 0.05, 0.22
_EXPLAINED = "change began", "alarm", "level between changes", "expected"


def draw_lanes(ax: Any, x: np.ndarray, lanes: list[Lane]) -> list[Any]:
    """Return what the legend should explain."""
    if len(lanes) == 1:  # It keeps its units, so that a user can draw on the Axes.
        _draw(ax, x, lanes[0], lambda values: values, lanes[0].limits)
        ax.set(ylabel=feature_label(lanes[0].frame.name), ylim=lanes[0].limits)
        _write_title(ax, lanes[0], 0.96, ax.transAxes)
    elif lanes:
        _draw_stack(ax, x, lanes)
    by_label = {line.get_label(): line for line in ax.lines}
    return [by_label[label] for label in _EXPLAINED if label in by_label]


def _draw_stack(ax: Any, x: np.ndarray, lanes: list[Lane]) -> None:
    ticks: dict[float, str] = {}
    span = 1 - _FOOT - _HEAD
    for number, lane in enumerate(lanes):
        base = _FOOT - number - 1

        def place(values: Floats, lane: Lane = lane, base: float = base) -> Floats:
            return base + span * lane.heights(values)

        _draw(ax, x, lane, place, (base, base + span))
        ticks |= {base + span * height: literal(text, 20) for height, text in lane.ticks()}
        _write_title(ax, lane, -number - _HEAD / 2, ax.get_yaxis_transform())
        ax.axhline(-number - 1, color="0.8", lw=0.6)
    ax.set_yticks(list(ticks), list(ticks.values()), fontsize="x-small")
    ax.set_ylim(-len(lanes), 0)


def _draw(
    ax: Any,
    x: np.ndarray,
    lane: Lane,
    place: Callable[[Floats], Floats],
    ends: tuple[float, float],
) -> None:
    middles, frame = x[lane.rows], lane.frame
    if lane.times is not None and x.dtype.kind == "M":
        middles = as_dates(lane.times)
    if lane.band:
        ax.fill_between(middles, *map(place, lane.band), color=_BAND, lw=0)
    if lane.expected is not None:
        ax.plot(middles, place(lane.expected), color=_EXPECTED, lw=2.5, label="expected")
    for curve in lane.curves:
        label = literal(curve.label) or feature_label(frame.name)
        ax.plot(middles, place(curve.values), ".-", color=curve.colour, lw=1.1, ms=1, label=label)
    for first, last, value in lane.plateaus:
        heights = place(np.array([value, value]))
        ax.plot(x[[first, last]], heights, color=_PLATEAU, lw=1.2, label="level between changes")
    along = x.astype(float)
    places = (along - along.min()) / (np.ptp(along) or 1)
    marks = (frame.changes, GREEN, ":", "change began"), (frame.alarms, RED, "-", "alarm")
    for rows, colour, dashes, label in marks:
        marked, height = uncrowded(places[rows])
        span = ends[1] - height * (ends[1] - ends[0]), ends[1]
        for row in (rows[number] for number in marked):
            ax.plot(x[[row, row]], span, color=colour, ls=dashes, lw=1.3, label=label)


def _write_title(ax: Any, lane: Lane, y: float, transform: Any) -> None:
    style = {"va": "center_baseline", "fontsize": "small"}
    name = feature_label(lane.frame.name)
    last = ax.text(0.005, y, name, transform=transform, fontweight="bold", **style)
    levels = [(literal(each.label, 20), each.colour) for each in lane.curves if each.label]
    for words, colour in [(literal(lane.caption, 60), "0.4"), *levels]:
        after = {"xycoords": last, "xytext": (5, 0), "textcoords": "offset points"}
        last = ax.annotate(words, (1, 0), color=colour, fontsize="small", va="bottom", **after)
