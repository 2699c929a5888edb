"""A chart as a strip of inline SVG, which stretches to any width under labels that do not."""

import html
import re
from collections.abc import Iterable

import numpy as np

from .._common import Floats, Name, shortened
from ._ticks import Ticks

# The drawing's own units. Callers give places and heights from 0 to 1.
_WIDTH, _HEIGHT = 1000, 200
_STRETCHED = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none"'
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def text(value: object) -> str:
    """Anything, such that it stays text in an element or a quoted attribute."""
    return html.escape(_UNPRINTABLE.sub("\ufffd", str(value)))


def short(words: str) -> str:
    return text(shortened(words))


def feature_title(name: Name) -> str:
    return short(name if isinstance(name, str) else f"feature {name}")


def strip(shapes: Iterable[str], ticks: Ticks, pixels: int, description: str) -> str:
    labels = "".join(
        f'<span style="top:{1 - height:.1%}" title="{text(label)}">{text(label)}</span>'
        for height, label in ticks
    )
    drawing = "".join(shapes)
    picture = f'<svg {_STRETCHED} role="img" aria-label="{short(description)}">{drawing}</svg>'
    return f'<div class="strip" style="height:{pixels}px">{labels}{picture}</div>'


def swatch(shape: str) -> str:
    return f'<svg {_STRETCHED} aria-hidden="true">{shape}</svg>'


def axis(ticks: Ticks) -> str:
    labels = (f'<span style="left:{place:.1%}">{text(label)}</span>' for place, label in ticks)
    return f'<div class="axis">{"".join(labels)}</div>'


def line(places: Floats, heights: Floats, style: str, colour: str = "") -> str:
    """Gaps break it."""
    steps, is_open = [], False
    for x, y in zip(_x(places), _y(heights), strict=True):
        if not np.isnan(y):  # A lone point needs a segment to show its round cap.
            steps.append(f"L{x:g} {y:.1f}" if is_open else f"M{x:g} {y:.1f}h0")
        is_open = not np.isnan(y)
    return _path(steps, style, colour)


def peaks(places: Floats, heights: Floats, style: str, buckets: int, colour: str) -> str:
    """A line through the highest point of each bucket."""
    bucket = (np.maximum.accumulate(places) * buckets).astype(int)
    (starts,) = np.nonzero(np.diff(bucket, prepend=-1))
    return line(places[starts], np.fmax.reduceat(heights, starts), style, colour)


def band(places: Floats, lows: Floats, highs: Floats, style: str) -> str:
    steps = []
    for first, end in np.flatnonzero(np.diff(~np.isnan(lows), prepend=0, append=0)).reshape(-1, 2):
        x, part = _x(places[first:end]), slice(first, end)
        corners = zip([*x, *x[::-1]], _y(np.append(highs[part], lows[part][::-1])), strict=True)
        steps.append("M" + "L".join(f"{x:g} {y:.0f}" for x, y in corners) + "z")
    return _path(steps, style)


def histogram(edges: Floats, heights: Floats, style: str) -> str:
    bars = (f"V{y:.0f}H{x:g}" for y, x in zip(_y(heights), _x(edges[1:]), strict=True))
    return _path([f"M0 {_HEIGHT}", *bars, f"V{_HEIGHT}"], style)


def dots(places: Floats, heights: Floats, style: str, colour: str = "") -> str:
    points = np.unique(np.column_stack([_x(places).round(), _y(heights).round()]), axis=0)
    return _path([f"M{x:g} {y:g}h0" for x, y in points], style, colour)


def uprights(places: Floats, style: str, height: float = 1) -> str:
    """They hang from the top."""
    steps = [f"M{x:g} {height * _HEIGHT:g}V0" for x in np.unique(_x(places).round())]
    return _path(steps, style)


def level(height: float, style: str) -> str:
    return _path([f"M0 {(1 - height) * _HEIGHT:.0f}H{_WIDTH}"], style)


def boxes(lefts: Floats, rights: Floats, heights: Floats, style: str) -> str:
    sides = zip(_x(lefts), _x(rights), _y(heights), strict=True)
    return _path([f"M{a:g} {top:g}H{b:g}V{_HEIGHT}H{a:g}z" for a, b, top in sides], style)


def _path(steps: list[str], style: str, colour: str = "") -> str:
    stroke = f' stroke="{colour}"' if colour else ""
    return f'<path class="{style}"{stroke} d="{"".join(steps)}"/>' if steps else ""


def _x(places: Floats) -> Floats:
    return (places * _WIDTH).round(1)


def _y(heights: Floats) -> Floats:
    return (1 - heights) * _HEIGHT
