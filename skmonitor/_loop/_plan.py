"""Decide which detectors watch which series, and divide alpha among them.

By Bonferroni's inequality, the chance of any false alarm is at most the sum of their parts.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from .._arrivals import VOLUME_PART
from .._paper import paper_critical_value
from .._relations import RELATIONS_PART
from .._segments import SEGMENTS_PART, part_of_segment
from .._series import History, Name, Segment, Series
from .._validation import check_feature
from ._settings import Settings

# The part of alpha for the paper's detectors. Alone they can see a change of dependence, and
# otherwise they add only the slightest changes to what the multiscale detectors find.
_JOINT_PART, _SINGLE_PART = 0.3, 0.2
# The weight of a series beside that of a feature's values. A rare flag gives evidence so fast that
# a small part of alpha costs few rows.
_WEIGHTS = {"value": 1.0, "length": 0.5, "code": 0.25, "tag": 0.5}
_FLAG_WEIGHT = 0.1
_MOST_JOINT_DIMENSIONS = 3  # A grid in more would be too sparse for a usual learning sample.
_MOST_TIED = 0.1  # A feature is continuous if no value takes a larger share of the rows.


def choose_groups(
    series: Collection[Series], names: Sequence[Name], sample: History, settings: Settings
) -> list[tuple[Series, ...]]:
    """Return the features that each of the paper's detectors watches, as their series of values."""
    values = {each.feature: each for each in series if each.role == "value"}
    if not isinstance(settings.groups, str):
        named = [
            [check_feature("groups", key, names) for key in group] for group in settings.groups
        ]
        groups = [tuple(values[name] for name in group if name in values) for group in named]
    elif settings.groups == "joint" or (
        settings.groups == "auto"
        and len(values) * (settings.lags + 1) <= _MOST_JOINT_DIMENSIONS
        and all(_suits_a_grid(each, sample, settings) for each in values.values())
    ):
        groups = [tuple(values[name] for name in names if name in values)]
    else:
        groups = [(values[name],) for name in names if name in values]
    if not (settings.cusum_stands_alone or settings.lags):
        groups = [group for group in groups if len(group) != 1 or not group[0].is_category]
    return [group for group in groups if group]


def check_groups(groups: Sequence[tuple[Series, ...]], settings: Settings) -> None:
    """Refuse groups that are too large, or too many for the published thresholds."""
    settings.check_group_size(max(map(len, groups), default=1))
    if settings.is_paper and groups:
        try:
            paper_critical_value(1, settings.alpha / len(groups))
        except ValueError:
            raise ValueError(
                f"The paper has no threshold for alpha={settings.alpha:g} shared among "
                f'{len(groups)} groups of features. Use groups="joint", or calibration="robust".'
            ) from None


def needs_multiscale(series: Series, settings: Settings) -> bool:
    """Tell whether a series gets a multiscale detector. The paper's cannot see missing values."""
    return series.role == "missing" or not settings.cusum_stands_alone


def part_of_groups(groups: Sequence[tuple[Series, ...]], settings: Settings) -> float:
    """Return the part of alpha that the paper's detectors have together."""
    if settings.is_paper:
        return 1.0  # The published thresholds stay as they are, and missing values come on top.
    if settings.cusum_stands_alone:
        return (0.99 if settings.missing == "category" else 1.0) - part_set_aside(settings)
    if not groups or settings.detector == "multiscale":
        return 0.0
    return _JOINT_PART if settings.lags or max(map(len, groups)) > 1 else _SINGLE_PART


def part_set_aside(settings: Settings) -> float:
    """Return the part of alpha that the volume and the segments have."""
    return VOLUME_PART * bool(settings.volume) + SEGMENTS_PART * (settings.by is not None)


def parts_of_series(series: Collection[Series], taken: float) -> dict[Series, float]:
    """Return each multiscale detector's part of alpha, where other tests have `taken` of it."""
    relations = [each for each in series if each.role == "relation"]
    parts = dict.fromkeys(relations, RELATIONS_PART / max(len(relations), 1))
    of_all_rows = max(1 - taken - sum(parts.values()), 0.01)
    by_segment: dict[Segment | None, dict[Series, float]] = defaultdict(dict)
    for each in series:
        if each.role != "relation":
            by_segment[each.segment][each] = _WEIGHTS.get(each.role, _FLAG_WEIGHT)
    for segment, weights in by_segment.items():
        unit = (part_of_segment(segment) if segment else of_all_rows) / sum(weights.values())
        parts |= {each: unit * weight for each, weight in weights.items()}
    return parts


def _suits_a_grid(series: Series, sample: History, settings: Settings) -> bool:
    if series.is_category:
        return False
    values = sample.values(series, sample.start, sample.end)
    if settings.r is not None and not settings.is_paper:  # The user wants a grid, ties or not.
        return len(np.unique(values)) > 1
    return bool(np.unique(values, return_counts=True)[1].max() <= max(1, _MOST_TIED * len(values)))
