"""Tests on one feature's values that need no covariance."""

import math
from dataclasses import dataclass

import numpy as np

from .._common import Floats
from .._engine import Channel, Fence, Test
from .._input import CATEGORY, Schema
from .._settings import Settings
from ._shares import METHOD_SHARES
from ._splits import central_range
from ._tests import evidence_levels
from ._view import View

# For blocks of 4, 16 and 64 rows, and for the fixed fence. All were set by simulation.
_MARGINS = (0.4, 0.4, 0.4, 0.5)
_CAUTIONS = (20.0, 10.0, 10.0, 0.0)
# The narrowest that each fence may be, in central ranges of the rows.
_FLOORS = (1.0, 0.5, 0.25, 1.0)


@dataclass
class Guard:
    view: View
    tests: tuple[Test, ...]

    def channel(self) -> Channel:
        return Channel(self.view.source(), self.tests)

    def changed_rows(self, test: Test, rows: Floats) -> int:
        """How many of the latest `rows` a test that has raised an alarm takes to be changed."""
        (column,) = self.view.columns
        present = np.arange(len(rows))
        if self.view.kind != "missing":
            present = np.flatnonzero(~np.isnan(rows[:, column]))
        changed = test.changed_values(self.view.values(rows).ravel())
        return len(rows) - int(present[-min(changed, len(present))])


def build_fences(
    rows: Floats, earlier: list[Floats], columns: list[int], schema: Schema, settings: Settings
) -> list[Guard]:
    """Fences round `rows`, which begin a regime.

    `earlier` holds the regimes before it, while it is still too short to show its own width.
    """
    share = METHOD_SHARES[settings.detector].get("fence", 0)
    numeric = [column for column in columns if schema.kinds[column] != CATEGORY]
    guards = []
    for column in numeric if share else ():
        view = View("cdf", (column,), (None,))
        values, *inherited = (view.values(regime).ravel() for regime in [rows, *earlier])
        # Two values have an order, but their distance says nothing.
        if len(np.unique(np.concatenate([values, *inherited]))) > 2:
            levels = evidence_levels(settings, share / len(numeric))
            if earlier:
                fence = _inheriting_fence(values, inherited, levels)
            else:
                fence = _fence(values, _spread(values) * np.array(_FLOORS), levels)
                fence.fix()
            guards.append(Guard(view, (fence,)))
    return guards


def _inheriting_fence(values: Floats, inherited: list[Floats], levels: dict[str, float]) -> Fence:
    floors = np.zeros(len(_FLOORS))
    for regime in inherited:
        widths = _fence(regime, _spread(regime) * np.array(_FLOORS), levels).widths()
        floors[:-1] = np.maximum(floors[:-1], widths)
    return _fence(values, floors, levels)


def _fence(values: Floats, floors: Floats, levels: dict[str, float]) -> Fence:
    bounds = [
        (math.inf, -math.inf, floor, margin, caution, 0)
        for floor, margin, caution in zip(floors, _MARGINS, _CAUTIONS, strict=True)
    ]
    fence = Fence(bounds=bounds, **levels)
    fence.learn(values)
    return fence


def _spread(values: Floats) -> float:
    """The central range or, where one value fills that, the whole range."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0
    low, high = central_range(finite)
    return high - low or float(finite.max()) - float(finite.min())
