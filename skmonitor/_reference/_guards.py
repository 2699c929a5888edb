"""Tests on one feature's values that need no covariance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._common import Floats
from .._engine import Channel, Noise, Test, present_values
from .._input import CATEGORY, Schema
from .._settings import MIN_ROWS, Settings
from ._categories import Vocabulary
from ._fences import fence_round
from ._onsets import onset_tests
from ._shares import METHOD_SHARES
from ._tests import evidence_levels
from ._view import View


@dataclass
class Guard:
    view: View
    tests: tuple[Test, ...]

    def changed_rows(self, test: Test, rows: Floats) -> int:
        """How many of the latest `rows` a test that has raised an alarm takes to be changed."""
        values = self.view.values(rows).ravel()
        changed = test.changed_values(values)
        if len(values) == len(rows):
            return min(changed, len(rows))
        present = np.flatnonzero(~np.isnan(rows[:, self.view.columns[0]]))
        last_unchanged = int(present[-changed - 1]) if changed < len(present) else -1
        return len(rows) - 1 - last_unchanged


def channels_of(guards: list[Guard]) -> list[Channel]:
    """Those that read one column alike share one."""
    by_view: dict[object, list[Guard]] = {}
    for guard in guards:
        view = guard.view
        key = (view.kind, view.columns) if view.is_one_column_as_it_is else id(guard)
        by_view.setdefault(key, []).append(guard)
    return [
        Channel(alike[0].view.source(), [test for guard in alike for test in guard.tests])
        for alike in by_view.values()
    ]


def relearning_guards(
    rows: Floats,
    earlier: list[Floats],
    columns: list[int],
    schema: Schema,
    settings: Settings,
    part: float,
) -> list[Guard]:
    """For a regime that has only begun with `rows`. Each column has this `part` of their alpha."""
    guards = []
    for column in columns:
        view = View("cdf", (column,), (None,))
        if schema.kinds[column] != CATEGORY:
            guards.append(Guard(view, _fences(view, rows, earlier, settings, part, complete=False)))
    return [guard for guard in guards if guard.tests]


def sample_guards(
    sample: Floats,
    noise_of: Callable[[View], list[Noise]],
    columns: list[int],
    schema: Schema,
    settings: Settings,
    part: float,
) -> list[Guard]:
    """The guards for a learning sample."""
    guards = []
    for column in columns if settings.reviews_regimes else ():
        views = _views_of(sample, column, schema, settings)
        onsets = onset_tests(views, sample, [noise_of(view)[0] for view in views], settings, part)
        for view, tests in zip(views, onsets, strict=True):
            if view.is_one_number:
                tests += _fences(view, sample, [], settings, part, complete=True)
            guards.append(Guard(view, tests))
    return [guard for guard in guards if guard.tests]


def _views_of(sample: Floats, column: int, schema: Schema, settings: Settings) -> list[View]:
    """A feature's gaps and its values, as far as they are watched."""
    views = [View("missing", (column,), (None,))] if settings.missing == "category" else []
    if len(present_values(sample[:, column])) >= MIN_ROWS:
        if schema.kinds[column] != CATEGORY:
            views.append(View("cdf", (column,), (None,)))
        if schema.kinds[column] == CATEGORY or schema.holds_codes(column):
            views.append(View("cdf", (column,), (Vocabulary.learn(sample[:, column]),)))
    return views


def _fences(
    view: View,
    rows: Floats,
    earlier: list[Floats],
    settings: Settings,
    part: float,
    *,
    complete: bool,
) -> tuple[Test, ...]:
    share = METHOD_SHARES[settings.detector].get("fence", 0) * part
    if not share:
        return ()
    values, *inherited = (view.values(regime).ravel() for regime in [rows, *earlier])
    fence = fence_round(values, inherited, evidence_levels(settings, share), complete=complete)
    return (fence,) if fence else ()
