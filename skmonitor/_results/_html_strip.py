"""A chart as a strip of inline SVG, which stretches to any width under labels that do not."""

import html
import re
from collections.abc import Iterable

import numpy as np

from .._common import Floats, Name
from ._ticks import Ticks
from ._timeline import Lane

# The drawing's own units. Callers give places and heights from 0 to 1.
_WIDTH, _HEIGHT = 1000, 200
_STRETCHED = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none"'
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def text(value: object) -> str:
    """Anything, such that it stays text in an element or a quoted attribute."""
    return html.escape(_UNPRINTABLE.sub("\ufffd", str(value)))


def feature_title(name: Name) -> str:
    return text(name if isinstance(name, str) else f"feature {name}")


def strip(shapes: Iterable[str], ticks: Ticks, pixels: int, description: str) -> str:
    labels = "".join(
        f'<span style="top:{1 - height:.1%}" title="{text(label)}">{text(label)}</span>'
        for height, label in ticks
    )
    drawing = "".join(shapes)
    picture = f'<svg {_STRETCHED} role="img" aria-label="{text(description)}">{drawing}</svg>'
    return f'<div class="strip" style="height:{pixels}px">{labels}{picture}</div>'


def swatch(shape: str) -> str:
    return f'<svg {_STRETCHED} aria-hidden="true">{shape}</svg>'


def axis(ticks: Ticks) -> str:
    labels = (f'<span style="left:{place:.1%}">{text(label)}</span>' for place, label in ticks)
    return f'<div class="axis">{"".join(labels)}</div>'


def trace(places: Floats, heights: Floats, style: str, buckets: int, colour: str = "") -> str:
    """A line through the extremes of each bucket, so that no spike is lost. Gaps break it."""
    if not len(places):
        return ""
    bucket = (np.maximum.accumulate(places) * buckets).astype(int)
    (starts,) = np.nonzero(np.diff(bucket, prepend=-1))
    lows, highs = (_y(extreme.reduceat(heights, starts)) for extreme in (np.fmin, np.fmax))
    steps, last = [], None
    for x, low, high in zip(_x(places[starts]), lows, highs, strict=True):
        if np.isnan(low):
            last = None
            continue
        near, far = (high, low) if last is not None and last < (low + high) / 2 else (low, high)
        steps.append(f"{'M' if last is None else 'L'}{x:g} {near:.0f}")
        if last is None or near != far:  # A lone point needs a segment to show its round cap.
            steps.append(f"V{far:.0f}")
        last = far
    return _path(steps, style, colour)


def dots(places: Floats, heights: Floats, style: str, colour: str = "") -> str:
    points = np.unique(np.column_stack([_x(places).round(), _y(heights).round()]), axis=0)
    return _path([f"M{x:g} {y:g}h0" for x, y in points], style, colour)


def uprights(places: Floats, style: str, height: float = 1) -> str:
    steps = [f"M{x:g} {_HEIGHT}v{-height * _HEIGHT:g}" for x in np.unique(_x(places).round())]
    return _path(steps, style)


def level(height: float, style: str) -> str:
    return _path([f"M0 {(1 - height) * _HEIGHT:.0f}H{_WIDTH}"], style)


def boxes(lefts: Floats, rights: Floats, middle: float, sizes: Floats, style: str) -> str:
    sides = zip(_x(lefts), _x(rights), _y(middle + sizes / 2), sizes * _HEIGHT, strict=True)
    steps = [f"M{a:g} {top:.1f}H{b:g}v{size:.1f}H{a:g}z" for a, b, top, size in sides if size]
    return _path(steps, style)


def lane_shapes(lane: Lane, places: Floats, rows: slice, style: str, buckets: int) -> list[str]:
    """Some rows of a number: its season, its line, its infinities and its gaps."""
    places, values = places[rows], lane.values[rows]
    heights, infinite = lane.heights(values), np.isinf(values)
    shapes = [
        trace(places, heights, style, buckets),
        dots(places[infinite], heights[infinite], "infinite"),
        gap_marks(places, values),
    ]
    if lane.profile is not None:
        shapes.insert(0, trace(places, lane.heights(lane.profile[rows]), "season", buckets))
    return shapes


def gap_marks(places: Floats, values: Floats) -> str:
    return uprights(places[np.isnan(values)], "gap", 0.07)


def _path(steps: list[str], style: str, colour: str = "") -> str:
    stroke = f' stroke="{colour}"' if colour else ""
    return f'<path class="{style}"{stroke} d="{"".join(steps)}"/>' if steps else ""


def _x(places: Floats) -> Floats:
    return (places * _WIDTH).round(1)


def _y(heights: Floats) -> Floats:
    return (1 - heights) * _HEIGHT
