"""Tests on one feature that need no learning sample, and outlive restarts."""

from collections.abc import Sequence
from typing import Any

from .._common import Floats
from .._engine import SelfStartingTest, ValueCounts, present_values
from .._input import TAGS, TEXT, Schema
from .._settings import Settings
from ._guards import Guard
from ._shares import METHOD_SHARES
from ._tests import evidence_levels
from ._view import View

# The first changed row, and the row that follows the alarm.
Change = tuple[int, int]
# So many of the commonest values are counted. The second holds any level with 1% of the rows.
_SLOTS_OF_NUMBERS, _SLOTS_OF_NAMES = 64, 128
_SLOTS_OF_SEGMENTS = 1024  # For all that can be watched alone.


def step_guard_after(
    values: Floats, changes: Sequence[Change], column: int, tests: tuple[SelfStartingTest, ...]
) -> Guard:
    """Its new `tests` have seen this column's `values`, gaps included, and the `changes` there."""
    for test in tests:
        seen = 0
        for start, end in changes:
            test.learn(present_values(values[seen:end]))
            test.restart(len(present_values(values[start:end])))
            if isinstance(test, ValueCounts):
                test.accept_absences()
            seen = end
        test.learn(present_values(values[seen:]))
    return Guard(View("cdf", (column,), (None,)), tests)


def step_levels(settings: Settings, part: float) -> dict[str, Any]:
    """For a feature with this `part` of alpha."""
    return evidence_levels(settings, METHOD_SHARES[settings.detector]["steps"] * part)


def value_counts_for(column: int, schema: Schema, settings: Settings, part: float) -> ValueCounts:
    """For a feature with this `part` of alpha."""
    are_levels, rule = schema.has_levels(column), schema.text_rules[column]
    n_slots = _SLOTS_OF_NAMES if are_levels else _SLOTS_OF_NUMBERS
    return ValueCounts(
        n_slots=_SLOTS_OF_SEGMENTS if schema.divides_rows(column) else n_slots,
        are_levels=are_levels,
        are_unique=rule == TEXT,
        are_tags=rule == TAGS,
        **evidence_levels(settings, METHOD_SHARES[settings.detector]["breakage"] * part),
    )
