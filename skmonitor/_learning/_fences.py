"""Set a fence round the values of one number."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from .._common import Floats
from .._engine import Fence, count_distinct, present_values
from .._statistics import central_range

# For blocks of 4, 16 and 64 rows, and for the fixed fence. All were set by simulation.
_MARGINS = (0.33, 0.33, 0.33, 0.45)
_CAUTIONS = (20.0, 10.0, 10.0, 0.0)
_LEAST_WIDTHS = np.array([1.0, 0.5, 0.25, 1.0])  # In central ranges of the values.


class _Bounds(NamedTuple):
    """The engine's struct, for a fence that has seen nothing."""

    low: float = math.inf
    high: float = -math.inf
    least_width: float = 0.0
    margin: float = 0.0
    caution: float = 0.0
    ratio: float = 0.0


def fence_round(
    values: Floats, inherited: list[Floats], levels: dict[str, Any], *, complete: bool
) -> Fence | None:
    """It is at least as wide as one round each regime in `inherited` would be.

    Only a `complete` learning sample has a spread of its own to trust, and fixes the last fence.
    """
    if count_distinct(np.concatenate([values, *inherited]), 3) < 3:
        return None  # Two values have an order, but their distance says nothing.
    least_widths = _spread(values) * _LEAST_WIDTHS if complete else np.zeros(len(_MARGINS))
    for regime in inherited:
        widths = _fence(regime, _spread(regime) * _LEAST_WIDTHS, levels).widths()
        least_widths = np.maximum(least_widths, [*widths, widths[0]])
    fence = _fence(values, least_widths, levels)
    if complete:
        fence.fix()
    return fence


def _fence(values: Floats, least_widths: Floats, levels: dict[str, Any]) -> Fence:
    bounds = [
        _Bounds(least_width=least_width, margin=margin, caution=caution)
        for least_width, margin, caution in zip(
            least_widths.tolist(), _MARGINS, _CAUTIONS, strict=True
        )
    ]
    fence = Fence(bounds=bounds, **levels)
    fence.learn(values)
    return fence


def _spread(values: Floats) -> float:
    """The central range or, where one value fills that, the whole range."""
    finite = present_values(values, limit=sys.float_info.max)
    if not len(finite):
        return 0.0
    low, high = central_range(finite)
    return high - low or float(finite.max()) - float(finite.min())
