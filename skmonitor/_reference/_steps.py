"""Tests on one number that need no learning sample, and outlive restarts."""

from collections.abc import Sequence
from typing import Any

from .._common import Floats
from .._engine import SelfStartingTest, Steps, Stuck, present_values
from .._settings import Settings
from ._guards import Guard
from ._shares import METHOD_SHARES
from ._tests import evidence_levels
from ._view import View

# The first changed row, and the row that follows the alarm.
Change = tuple[int, int]


def step_guard_after(
    values: Floats, changes: Sequence[Change], column: int, levels: dict[str, Any], *, raw: bool
) -> Guard:
    """It has seen this column's `values`, gaps included, and the `changes` among them.

    Only a `raw` value can be seen to stick.
    """
    tests: tuple[SelfStartingTest, ...] = (
        (Steps(**levels), Stuck(**levels)) if raw else (Steps(**levels),)
    )
    for test in tests:
        seen = 0
        for start, end in changes:
            test.learn(present_values(values[seen:end]))
            test.restart(len(present_values(values[start:end])))
            seen = end
        test.learn(present_values(values[seen:]))
    return Guard(View("cdf", (column,), (None,)), tests)


def step_levels(settings: Settings, part: float) -> dict[str, Any]:
    """For a feature with this `part` of alpha."""
    return evidence_levels(settings, METHOD_SHARES[settings.detector]["steps"] * part)
