"""Say how a feature changed."""

import numpy as np

from .._common import Floats
from .._findings import Comparison
from .._incidents._event import FeatureChange, Figures
from .._statistics import kind_of_change, level_shares, nearest_quantiles
from ._levels import FEWEST_NAMED

_POINTS = {"1%": 0.01, "10%": 0.1, "median": 0.5, "90%": 0.9, "99%": 0.99}
_LEVELS_SHOWN = 3
# With less evidence than this in its ranks, a change that a tail found lies in that tail.
CLEAR_IN_RANKS = 14.0


def describe(comparison: Comparison, tail_side: int = 0) -> FeatureChange:
    """With no figures as yet. `tail_side` is 1 or -1 if that tail's test raised the alarm."""
    if comparison.series.of_gaps or not comparison.series.ordered:
        kind = "missing" if comparison.series.of_gaps else "levels"
    else:
        kind, evidence = kind_of_change(*comparison.samples)
        if tail_side and evidence < CLEAR_IN_RANKS:
            kind = "up" if tail_side > 0 else "down"
    return FeatureChange(comparison.name, kind, 0.0, {}, {}, comparison.p_value)


def figures_of(values: Floats) -> Figures:
    points = nearest_quantiles(np.sort(values), list(_POINTS.values())).tolist()
    finite = np.clip(values[np.isfinite(values)], -1e300, 1e300)
    mean = float(np.sum(finite / max(len(finite), 1)))
    return {**dict(zip(_POINTS, points, strict=True)), "mean": mean}


def level_figures(before: Floats, after: Floats, names: dict[float, str]) -> list[Figures]:
    levels, was, now = level_shares(before, after)
    common = np.maximum(was * len(before), now * len(after)) > FEWEST_NAMED - 0.5
    ranked = (i for i in np.argsort(-np.abs(now - was), kind="stable") if common[i])
    shown = [i for i in ranked if levels[i] in names][:_LEVELS_SHOWN]
    return [{names[levels[i]]: float(shares[i]) for i in shown} for shares in (was, now)]
