"""The data above the tests."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np

from .._common import Floats
from .._input import CATEGORY
from .._results import MonitoringResult
from ._canvas import BLUE, GREEN, GREY, ORANGE, RED, feature_label, panels

_DATA_COLOURS = (GREY, "#56b4e9", "#cc79a7")


def plot_timeline(result: MonitoringResult, ax: Any, times: Any) -> Any:
    details, n = result._details, len(result.statistic)
    if times is None and getattr(getattr(details.index, "dtype", None), "kind", "") == "M":
        times = details.index.tz_localize(None) if hasattr(details.index, "tz") else details.index
    x = details.start + np.arange(n) if times is None else np.asarray(times)
    if x.shape != (n,):
        raise ValueError(f"times has shape {x.shape}. Pass one time for each of the {n} rows.")
    above, below = axes = panels(ax, 2, 1, (9, 5.2), sharex=True)
    _draw_data(above, x, result)

    lines = _draw_tests(below, x, result)
    marks = {}
    for event in result.events:
        for label, row, colour, style in (
            ("change began", event.change_point, GREEN, ":"),
            ("alarm", event.index, RED, "-"),
        ):
            if row >= details.start:
                for panel in axes:
                    marks[label] = panel.axvline(
                        x[row - details.start],
                        color=colour,
                        ls=style,
                        lw=1.3,
                        label=label,
                        zorder=1,
                    )
    learning = np.isnan(result.statistic)
    if learning.any():
        marks["learning"] = below.fill_between(
            x, 0, 1, learning, color="0.93", transform=below.get_xaxis_transform(), label="learning"
        )
    below.set(xlabel="row" if times is None else "")
    below.set_ylim(0, 1.35 * below.get_ylim()[1])
    below.legend(handles=[*lines, *marks.values()], ncols=3, loc="upper left", fontsize="small")
    if isinstance(below.xaxis.get_major_locator(), mdates.DateLocator):
        below.xaxis.set_major_formatter(
            mdates.ConciseDateFormatter(below.xaxis.get_major_locator())
        )
    above.tick_params(labelbottom=False)
    return axes


def _draw_tests(ax: Any, x: Any, result: MonitoringResult) -> list[Any]:
    """Both tests against one threshold line, with a dot on the one that raised each alarm."""
    details, threshold = result._details, result.threshold
    # Where groups take turns at being nearest, their thresholds would make the lines jump.
    steady = not (np.abs(np.diff(threshold)) > 0).any()
    ax.set_ylabel("statistic" if steady else "statistic / threshold")
    unit = threshold if steady else threshold / threshold
    tests = [("cusum statistic", BLUE, result.statistic / threshold * unit)]
    if "multiscale" in details.ratios:
        tests.append(
            ("multiscale statistic, rescaled", ORANGE, details.ratios["multiscale"] * unit)
        )
    alarms = np.array([event.index - details.start for event in result.events], dtype=int)
    lines = []
    for label, colour, values in tests:
        lines += ax.plot(x, values, color=colour, lw=1.1, label=label)
        passed = alarms[values[alarms] > unit[alarms]]
        ax.scatter(x[passed], values[passed], s=45, color=colour, edgecolor="black", zorder=3)
    return lines + ax.plot(x, unit, color="black", ls="--", lw=1, label="threshold")


def _draw_data(ax: Any, x: Any, result: MonitoringResult) -> None:
    """Up to three features: those that events name, or else the first."""
    schema, rows = result._details.schema, result._details.rows
    named = dict.fromkeys(name for event in result.events for name in event.features)
    names = list(named or schema.names)[: len(_DATA_COLOURS)]
    lines, labels = [], []
    for name, colour in zip(names, _DATA_COLOURS, strict=False):
        column = schema.names.index(name)
        values, categorical = rows[:, column], schema.kinds[column] == CATEGORY
        if categorical:
            values = _order_of_appearance(values)
        finite = values[np.isfinite(values)]
        if len(names) > 1 and len(finite):
            values = (values - finite.mean()) / (finite.std() or 1)
        style = {"ls": "", "marker": ".", "ms": 2} if categorical else {"lw": 0.6}
        lines += ax.plot(x, values, color=colour, alpha=0.85, **style)
        labels.append(feature_label(name) + " (level number)" * categorical)
        gaps = x[np.isnan(values)]
        ax.plot(
            gaps, np.full(len(gaps), 0.02), "|", color=colour, transform=ax.get_xaxis_transform()
        )
    ax.set_ylabel(labels[0] if len(names) == 1 else "standardised value")
    if len(names) > 1:
        legend = ax.legend(lines, ["x"] * len(lines), ncols=3, loc="upper left", fontsize="small")
        # Set afterwards, since a legend hides labels that start with an underscore.
        for text, handle, label in zip(legend.texts, legend.get_lines(), labels, strict=True):
            text.set_text(label)
            handle.set_linewidth(2)


def _order_of_appearance(keys: Floats) -> Floats:
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.where(np.isnan(keys), np.nan, first.argsort().argsort()[inverse])
