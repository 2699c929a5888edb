"""Set a fence round the values of one number."""

import math
import sys
from typing import Any, NamedTuple, Self

import numpy as np

from .._common import Floats
from .._engine import Fence, count_distinct, present_values
from .._statistics import central_range

# For blocks of 4, 16 and 64 rows, and for the fixed fence. All were set by simulation.
_MARGINS = (0.33, 0.33, 0.33, 0.45)
_CAUTIONS = (20.0, 10.0, 10.0, 0.0)
_LEAST_WIDTHS = np.array([1.0, 0.5, 0.25, 1.0])  # In central ranges of the values.
# Between two counts or two peaks, a median may stay long on one side and then cross by chance. So
# both sides of a gap are ordinary from the start, if it lies among these quantiles
_MIDDLE = 0.25, 0.75
# and is this part of the spread, with at most that part of the values in it. To cross a narrower
# one raises no alarm.
_LEAST_GAP, _MOST_IN_GAP = 0.1, 0.05


class _Bounds(NamedTuple):
    """The engine's struct."""

    low: float
    high: float
    least_width: float
    margin: float
    caution: float
    ratio: float = 0.0


class _Extent(NamedTuple):
    spread: float = 0.0  # The central range or, where one value fills that, the whole range.
    low: float = math.inf  # The far sides of any gaps among the middle values.
    high: float = -math.inf

    @classmethod
    def of(cls, values: Floats) -> Self:
        ordered = np.sort(present_values(values, limit=sys.float_info.max))
        if not len(ordered):
            return cls()
        bottom, top = central_range(ordered)
        spread = top - bottom or float(ordered[-1]) - float(ordered[0])
        first, last = (round(share * (len(ordered) - 1)) for share in _MIDDLE)
        middle, reach = ordered[first : last + 1], max(int(_MOST_IN_GAP * len(ordered)), 1)
        lower, upper = middle[:-reach], middle[reach:]
        is_gap = upper / 2 - lower / 2 > _LEAST_GAP * spread / 2  # Halves cannot overflow.
        if not is_gap.any():
            return cls(spread)
        return cls(spread, float(lower[is_gap][0]), float(upper[is_gap][-1]))


def fence_round(
    values: Floats, inherited: list[Floats], levels: dict[str, Any], *, complete: bool
) -> Fence | None:
    """It is at least as wide as one round each regime in `inherited` would be.

    Only a `complete` learning sample has a spread of its own to trust, and fixes the last fence.
    """
    if count_distinct(np.concatenate([values, *inherited]), 3) < 3:
        return None  # Two values have an order, but their distance says nothing.
    own = _Extent.of(values)
    least_widths = own.spread * _LEAST_WIDTHS if complete else np.zeros(len(_MARGINS))
    for regime in inherited:
        extent = _Extent.of(regime)
        widths = _fence(regime, extent, extent.spread * _LEAST_WIDTHS, levels).widths()
        least_widths = np.maximum(least_widths, [*widths, widths[0]])
    fence = _fence(values, own, least_widths, levels)
    if complete:
        fence.fix()
    return fence


def _fence(values: Floats, extent: _Extent, least_widths: Floats, levels: dict[str, Any]) -> Fence:
    # The last fence has no bounds until it is fixed: it never widens, so any would be too narrow.
    starts = *[extent] * (len(_MARGINS) - 1), _Extent()
    bounds = [
        _Bounds(start.low, start.high, least_width, margin, caution)
        for start, least_width, margin, caution in zip(
            starts, least_widths.tolist(), _MARGINS, _CAUTIONS, strict=True
        )
    ]
    fence = Fence(bounds=bounds, **levels)
    fence.learn(values)
    return fence
