"""Draw a group's points over its learning sample."""

from itertools import combinations
from typing import Any

import numpy as np

from .._estimators import CDFChangeMonitor
from .._periodic._clock import local_ticks, usual_pace
from .._periodic._season import Sample
from .._series import NO_TIME, Series
from .._typing import Floats
from ._canvas import GREY, RED, feature_label, literal, panels

_MOST_TICKS = 12


def plot_points(monitor: CDFChangeMonitor, X: Any, *, group: int = 0, ax: Any = None) -> Any:
    """Draw a group's points over the learning sample.

    One dimension gives the distribution function. More give a scatter plot for each pair of the
    first three. A feature with a season is drawn with that taken out, as the points are.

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
    groups, stream = monitor.groups_, monitor._twin()
    if not 0 <= group < len(groups):
        raise ValueError(f"group must be below {len(groups)}, the number of groups_; got {group}.")
    if not len(points := groups[group].points_):
        raise ValueError(f"The group {groups[group].features} has no points. Choose another.")
    stream.resume()  # A paused feature would be read as missing.
    members, lags = stream.detectors.groups[group].series, stream.settings.lags
    block = stream.read(X)
    positions = np.arange(block.values.shape[1], dtype=float)
    instants = np.full(len(positions), NO_TIME) if block.times is None else block.times
    times, lines = (
        local_ticks(instants, stream.roster.seasons.zone, np.nan, usual_pace(instants)),
        [],
    )
    for series in members:
        line = block.values[series.source.line]
        season = stream.roster.seasons.features[series].season if series.adjustment else None
        lines.append(season.adjust(Sample(positions, times, line), 0) if season else line)
    coordinates = [(series, lag) for lag in range(lags, -1, -1) for series in members]
    values = np.vstack([np.array(lines)[:, i : len(positions) - lags + i] for i in range(lags + 1)])
    values = values[:, ~np.isnan(values).any(axis=0)].T
    return _draw(ax, coordinates, values, points)


def _draw(ax: Any, coordinates: list[tuple[Series, int]], values: Floats, points: Floats) -> Any:
    # A point that leaves a coordinate free is drawn at that coordinate's largest value.
    points, names = np.where(points == np.inf, values.max(axis=0), points), {}
    for i, (series, _) in enumerate(coordinates):
        if series.label:  # Categories are drawn evenly spaced, in the order of their codes.
            codes, values[:, i] = np.unique(values[:, i], return_inverse=True)
            points[:, i] = codes.searchsorted(points[:, i], "right") - 1
            names[i] = [literal(series.label(code) or "(unnamed)", 20) for code in codes.tolist()]
    pairs = list(combinations(range(len(coordinates))[:3], min(len(coordinates), 2)))
    axes = panels(ax, 1, len(pairs), (4.6 * len(pairs), 4))
    sample = {"color": GREY, "label": "learning sample"}
    mark = {"color": RED, "zorder": 3, "label": "selected points"}
    # Spread out, the rows of a category show how many they are.
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, values.shape)
    spread = values + jitter * [i in names for i in range(len(coordinates))]
    for panel, pair in zip(axes, pairs, strict=True):
        if len(pair) == 1:
            panel.ecdf(values[:, 0], **sample)
            panel.scatter(points[:, 0], (values <= points.T).mean(axis=0), **mark)
            panel.set_ylabel("share of rows at or below")
        else:
            panel.scatter(*spread.T[list(pair)], s=5, alpha=0.5, **sample)
            panel.scatter(*points.T[list(pair)], **mark)
        for axis, i in zip((panel.xaxis, panel.yaxis), pair, strict=False):
            series, lag = coordinates[i]
            axis.set_label_text(feature_label(series.feature) + f", lag {lag}" * (lag > 0))
            if i in names:
                places = np.unique(np.linspace(0, len(names[i]) - 1, _MOST_TICKS).astype(int))
                axis.set_ticks(places, [names[i][place] for place in places], rotation=30)
    axes[0].legend(fontsize="small")
    return axes if len(axes) > 1 else axes[0]
