"""A group's points over its learning sample."""

from itertools import combinations
from typing import Any

import numpy as np

from .._figures import GREY, RED, feature_label, literal, panels
from .._input import (
    read_batch,
)
from .._monitors import CDFChangeMonitor

_MAX_TICKS = 12


def plot_points(monitor: CDFChangeMonitor, X: Any, *, group: int = 0, ax: Any = None) -> Any:
    """Draw a group's points over the learning sample.

    One dimension gives the distribution function. More give a scatter plot for each pair of the
    first three.

    Parameters
    ----------
    monitor : CDFChangeMonitor
        A monitor that has learned.
    X : array, list, series or data frame
        Its learning sample.
    group : int, default=0
        A position in `monitor.groups_`.
    ax : matplotlib Axes, or one for each panel, optional

    Returns
    -------
    Axes, or an array of them if there are several panels.
    """
    stream, groups = monitor._learned(), monitor.groups_
    if not 0 <= group < len(groups):
        raise ValueError(f"group must be from 0 to {len(groups) - 1}; got {group}.")
    _, watch, probe = stream.watches.groups()[group]
    if probe is None or probe.view.kind != "cdf":
        raise ValueError(f"The group {groups[group].features} has no points. Choose another.")
    view, points = probe.view, probe.points
    encoded = stream.encode(read_batch(X))
    values = view.values(encoded.rows[:, watch.assignment.columns])
    names = stream.level_names | encoded.level_names
    levels = [_level_labels(each, names) for each in view.vocabularies] * (view.lags + 1)
    labels = [
        feature_label(watch.schema.names[column]) + (f", lag {lag}" if lag else "")
        for lag in range(view.lags, -1, -1)
        for column in view.columns
    ]
    pairs = list(combinations(range(min(len(labels), 3)), 2))
    axes = panels(ax, 1, len(pairs) or 1, (4.6 * (len(pairs) or 1), 4))
    mark = {"color": RED, "zorder": 3, "label": "selected points"}
    if not pairs:
        axes[0].ecdf(values[:, 0], color=GREY, label="learning sample")
        axes[0].scatter(points[:, 0], (values <= points.T).mean(axis=0), **mark)
        axes[0].set(xlabel=labels[0], ylabel="share of rows at or below")
        _name_levels(axes[0].xaxis, levels[0])
    # A point that leaves a coordinate free is drawn at that coordinate's largest value.
    points = np.where(points == np.inf, values.max(axis=0), points)
    # Spread out, the rows of a level show how many they are.
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, values.shape)
    values = values + jitter * [bool(each) for each in levels]
    for panel, pair in zip(axes, pairs, strict=False):
        panel.scatter(*values.T[list(pair)], s=5, color=GREY, alpha=0.5, label="learning sample")
        panel.scatter(*points.T[list(pair)], **mark)
        panel.set(xlabel=labels[pair[0]], ylabel=labels[pair[1]])
        _name_levels(panel.xaxis, levels[pair[0]])
        _name_levels(panel.yaxis, levels[pair[1]])
    axes[0].legend(fontsize="small")
    return axes if len(axes) > 1 else axes[0]


def _level_labels(vocabulary: Any, names: dict[float, str]) -> list[str]:
    """By code; none for a number."""
    if vocabulary is None:
        return []
    keys = vocabulary.keys[np.argsort(vocabulary.codes)]
    return [*(literal(names.get(key, "(unnamed)"), 20) for key in keys), "(others)"]


def _name_levels(axis: Any, labels: list[str]) -> None:
    # The code for all other levels is the last, and may have no rows.
    labels = labels[: round(max(axis.get_data_interval()[1], 0)) + 1] if labels else []
    if labels:
        codes = np.unique(np.linspace(0, len(labels) - 1, _MAX_TICKS).round().astype(int))
        slant = {"rotation": 40, "ha": "right"} if axis.axis_name == "x" else {}
        axis.set_ticks(codes, [labels[code] for code in codes], **slant)
