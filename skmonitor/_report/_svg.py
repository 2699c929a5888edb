"""Draw a chart as a strip of inline SVG, which stretches to any width under labels that do not.

Places and heights run from 0 to 1. A `style` is a class of the style sheet.
"""

import html
import re
from collections.abc import Iterable

import numpy as np

from .._series import Name
from .._typing import Floats
from ._scales import Ticks

_WIDTH, _HEIGHT = 1000, 200  # In the drawing's own units.
_STRETCHED = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none"'
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")
_LONGEST_TITLE = 80


def text(value: object) -> str:
    """Write anything so that it stays text, in an element or in a quoted attribute."""
    return html.escape(_UNPRINTABLE.sub("\ufffd", str(value)))


def title(name: Name) -> str:
    """Write a feature's name or position, cut short if it is long."""
    if not isinstance(name, str):
        return f"feature {name}"
    return text(name if len(name) <= _LONGEST_TITLE else name[:_LONGEST_TITLE] + "...")


def strip(shapes: Iterable[str], ticks: Ticks, pixels: int, description: str) -> str:
    """Put some shapes beside their vertical axis. The description must be escaped already."""
    labels = "".join(f'<span style="top:{1 - at:.1%}">{text(label)}</span>' for at, label in ticks)
    picture = f'<svg {_STRETCHED} role="img" aria-label="{description}">{"".join(shapes)}</svg>'
    return f'<div class="strip" style="height:{pixels}px">{labels}{picture}</div>'


def swatch(shape: str) -> str:
    """Draw a shape small, for a key."""
    return f'<svg {_STRETCHED} aria-hidden="true">{shape}</svg>'


def axis(ticks: Ticks) -> str:
    """Draw a horizontal axis."""
    labels = (f'<span style="left:{at:.1%}">{text(label)}</span>' for at, label in ticks)
    return f'<div class="axis">{"".join(labels)}</div>'


def line(places: Floats, heights: Floats, style: str, colour: str = "") -> str:
    """Draw a line, which NaN breaks."""
    steps, is_open = [], False
    for x, y in zip(_x(places), _y(heights), strict=True):
        if not np.isnan(y):  # A lone point needs a segment to show its round cap.
            steps.append(f"L{x:g} {y:g}" if is_open else f"M{x:g} {y:g}h0")
        is_open = not np.isnan(y)
    return _path(steps, style, colour)


def level(height: float, style: str) -> str:
    """Draw a line across the whole width."""
    return line(np.array([0.0, 1.0]), np.full(2, height), style)


def band(places: Floats, lows: Floats, highs: Floats) -> str:
    """Fill the area between two lines, which NaN breaks."""
    steps = []
    for first, end in np.flatnonzero(np.diff(~np.isnan(lows), prepend=0, append=0)).reshape(-1, 2):
        x, part = _x(places[first:end]), slice(first, end)
        corners = zip([*x, *x[::-1]], _y(np.append(highs[part], lows[part][::-1])), strict=True)
        steps.append("M" + "L".join(f"{x:g} {y:.0f}" for x, y in corners) + "z")
    return _path(steps, "band")


def histogram(heights: Floats, style: str) -> str:
    """Draw bars of equal width, which fill the strip."""
    rights = _x(np.linspace(0, 1, len(heights) + 1)[1:])
    bars = (f"V{y:.0f}H{x:g}" for y, x in zip(_y(heights), rights, strict=True))
    return _path([f"M0 {_HEIGHT}", *bars, f"V{_HEIGHT}"], style)


def dots(places: Floats, heights: Floats, style: str, colour: str = "") -> str:
    """Draw points."""
    points = np.unique(np.column_stack([_x(places), _y(heights)]).round(), axis=0)
    return _path([f"M{x:g} {y:g}h0" for x, y in points], style, colour)


def uprights(places: Floats, style: str, height: float = 1) -> str:
    """Draw vertical lines, which hang from the top."""
    return _path([f"M{x:.0f} {height * _HEIGHT:g}V0" for x in _x(places)], style)


def _path(steps: list[str], style: str, colour: str = "") -> str:
    stroke = f' stroke="{colour}"' if colour else ""
    return f'<path class="{style}"{stroke} d="{"".join(steps)}"/>' if steps else ""


def _x(places: Floats) -> Floats:
    return (places * _WIDTH).round(1)


def _y(heights: Floats) -> Floats:
    return ((1 - heights) * _HEIGHT).round(1)
