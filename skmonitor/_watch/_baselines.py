"""A watch's baselines: when each is taken, and taken again."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from .._common import Floats
from .._findings import Breakage
from .._input import CATEGORY
from .._reference import SKETCH_ROWS, View, sketch_of
from .._regime import Excerpt, Memory, Regime, readjusted
from ._baseline import Baseline

# If a warm-up holds a change, so many rows before it are enough for a baseline.
_FEWEST_ROWS = 100


@dataclass
class Baselines:
    kept: list[Baseline] = field(default_factory=list)

    def complete(self, regime: Regime, sample: Floats) -> None:
        """Take those that it lacks from the sample of the regime's reference."""
        counts_gaps, reference = regime.settings.missing == "category", regime.reference
        span = regime.position - len(sample), regime.position
        known = {(each.view.columns, each.is_joint) for each in self.kept}
        for column in regime.single_columns:
            sketch, view = reference.sketch[:, [column]], View("cdf", (column,), (None,))
            if (view.columns, False) not in known and (counts_gaps or not np.isnan(sketch[0, 0])):
                ordered = regime.schema.kinds[column] != CATEGORY
                self.kept.append(Baseline(view, ordered, counts_gaps, sketch, *span))
        for probe in reference.probes:
            view = probe.view
            if view.kind == "cdf" and probe.sums.d > 1 and (view.columns, True) not in known:
                self.kept.append(Baseline(view, True, False, _thinned(view.values(sample)), *span))

    def drop(self, columns: Iterable[int]) -> None:
        self.kept = [each for each in self.kept if set(columns).isdisjoint(each.view.columns)]

    def forget_order(self, columns: set[int]) -> None:
        self.kept = [
            replace(each, ordered=False) if columns.issuperset(each.view.columns) else each
            for each in self.kept
        ]

    def adjust(self, regime: Regime, before: Memory) -> None:
        """Follow a new season, which has altered the kept rows."""
        oldest = regime.position - regime.recent.size
        for number, old in enumerate(self.kept):
            if old.first >= oldest:
                rows = regime.recent.since(old.first)[: old.end - old.first]
            elif old.changed_at is None:
                rows = regime.rows
            elif old.is_joint:
                continue
            else:
                rows = np.empty((len(old.sample), regime.recent.width))
                (column,) = old.view.columns
                rows[:, column] = readjusted(old.sample[:, 0], column, before, regime.memory)
            self.kept[number] = _taken_from(rows, old)

    def follow(
        self, column: int, excerpt: Excerpt, change: int, end: int, *, joint: bool
    ) -> bool | None:
        """Whether a change in a column, or in its dependence, was a recovery. None if unknown."""
        for number, baseline in enumerate(self.kept):
            if column not in baseline.view.columns or baseline.is_joint != joint:
                continue
            before, after = excerpt.round(change, end)
            if baseline.first >= 0 and change < baseline.end:  # The rows of `fit` stay whole.
                if change - baseline.first < _FEWEST_ROWS:
                    del self.kept[number]
                    return None
                self.kept[number] = replace(_taken_from(before, baseline), end=change)
            return self.kept[number].follow(before, after, change, excerpt.noise)
        return None

    def note_breakage(self, column: int, breakage: Breakage) -> None:
        for baseline in self.kept:
            if baseline.view.columns == (column,) and not baseline.is_joint:
                baseline.breakage = breakage

    def are_left_by(self, regime: Regime, column: int) -> bool:
        own = (each for each in self.kept if column in each.view.columns)
        return any(each.is_left_by(regime) for each in own)


def _taken_from(rows: Floats, old: Baseline) -> Baseline:
    if old.is_joint:
        return replace(old, sample=_thinned(old.view.values(rows)))
    return replace(old, sample=sketch_of(rows[:, old.view.columns]), figure=0, shift=0.0)


def _thinned(values: Floats) -> Floats:
    return values[:: len(values) // (SKETCH_ROWS + 1) + 1].copy()
