"""All that is learned from one sample."""

from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common import Floats, cached_property
from .._input import Schema
from .._settings import Settings
from ._assignments import Assignment, Groups
from ._build import build_probe
from ._plans import Plan, plan_probes
from ._probe import Probe
from ._shares import METHOD_SHARES

SKETCH_ROWS = 500
_SKETCH_LEVELS = np.arange(SKETCH_ROWS) + 0.5


@dataclass
class Reference:
    groups: Groups
    probes: list[Probe]
    sketch: Floats  # For descriptions of a change, once the rows before it are gone.

    @classmethod
    def learn(
        cls, rows: Floats, assignment: Assignment, schema: Schema, settings: Settings, position: int
    ) -> Self:
        """`position` is that of the row which will follow `rows`."""
        groups = assignment.groups(rows, schema, settings)
        plans = plan_probes(rows, groups, assignment.scope, schema, settings)
        share = METHOD_SHARES[settings.detector]["probes"] * assignment.probe_part
        total = _total_weight(plans, settings) / share
        rows = np.asfortranarray(rows)
        probes = [
            build_probe(plan, rows, settings, plan.weight / total, position, min_effect)
            for plan in plans
            for min_effect in [assignment.min_effect_of(plan.view.columns)]
        ]
        return cls(groups, probes, sketch_of(rows))

    @classmethod
    def stand_in(cls, rows: Floats) -> Self:
        """For a lone feature that has yet to be learned."""
        return cls(((0,),), [], sketch_of(rows))

    @cached_property
    def columns(self) -> list[int]:
        """Those that are in some group."""
        return sorted({column for group in self.groups for column in group})

    def distrust(
        self, sample: Floats, flaws: AbstractSet[int], position: int, settings: Settings
    ) -> None:
        """Give up the covariances of the columns in `flaws`."""
        for probe in self.probes:
            if not flaws.isdisjoint(probe.view.columns):
                probe.start_afresh(sample, position, settings.covariance)

    def group_probes(self) -> list[Probe | None]:
        """Each group's own probe; None if all its values were constant or missing."""
        remaining = [probe for probe in reversed(self.probes) if probe.role == "group"]
        return [
            remaining.pop() if remaining and set(remaining[-1].view.columns) <= set(group) else None
            for group in self.groups
        ]


def sketch_of(rows: Floats) -> Floats:
    """Evenly spaced order statistics of each column, with its gaps last."""
    if len(rows) <= SKETCH_ROWS:
        return np.sort(rows, axis=0)
    ranks = (_SKETCH_LEVELS * len(rows) / SKETCH_ROWS).astype(int)
    return np.array([np.sort(column)[ranks] for column in rows.T]).T


def _total_weight(plans: list[Plan], settings: Settings) -> float:
    groups = sum(plan.role == "group" for plan in plans)
    if not (settings.paper and groups):
        return sum(plan.weight for plan in plans)
    if not settings.has_paper_threshold(groups):
        raise ValueError(settings.no_paper_threshold(groups))
    return groups  # Sentinels come on top, so that the published thresholds stay as they are.
