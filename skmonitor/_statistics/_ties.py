"""Keep cuts off tied values, so that rounding those values moves no row across a cut."""

import math
import sys

import numpy as np

from .._common import Floats, Integers
from .._engine import levels_of

# What rounding may do to a value with no neighbours: to six digits, or to float32 if it is whole.
_ROUNDING = 1e-5
_WHOLE_ROUNDING = 2.0**-23
# The outermost of several tied values may move this part of the way to its neighbour, outward.
_OUTER_MARGIN = 0.1


def is_tied(ordered: Floats, value: float) -> bool:
    first = int(ordered.searchsorted(value))
    return first + 1 < len(ordered) and bool(ordered[first + 1] == value)


def cut_above(ordered: Floats, value: float) -> float:
    """A cut with `value` below it, and all the larger values of a sorted sample above it."""
    value = float(value)
    if not math.isfinite(value):
        return value
    first, end = ordered.searchsorted(value, "left"), ordered.searchsorted(value, "right")
    if end < len(ordered) and math.isfinite(ordered[end]):
        midpoint = value / 2 + float(ordered[end]) / 2
        return midpoint if midpoint < ordered[end] else value
    margin = abs(value) * (_WHOLE_ROUNDING if value.is_integer() else _ROUNDING)
    if first > 0 and math.isfinite(ordered[first - 1]):
        margin = _OUTER_MARGIN * value - _OUTER_MARGIN * float(ordered[first - 1])
    return min(value + margin, sys.float_info.max)


def cut_below(ordered: Floats, value: float) -> float:
    """A cut with `value` above it, and all the smaller values of a sorted sample at or below it."""
    return min(-cut_above(-ordered[::-1], -value), math.nextafter(value, -math.inf))


def off_ties(ordered: Floats, cuts: Floats) -> Floats:
    """The cuts, with each that lies on a tied value of a sorted sample moved into the gap above."""
    return np.array([cut_above(ordered, c) if is_tied(ordered, c) else c for c in cuts.tolist()])


def count_unusual(values: Floats) -> int:
    """How many differ from the commonest value."""
    *_, counts = levels_of(values)
    return len(values) - int(counts.max(initial=0))


def by_frequency(values: Floats) -> tuple[Floats, Integers]:
    """The levels and their counts, the commonest first.

    Equals are in order of appearance, so that spelling has no say.
    """
    levels, _, counts = levels_of(values)
    order = (-counts).argsort(kind="stable")
    return levels[order], counts[order]
