"""The data above the tests."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np

from .._common import Floats
from .._input import CATEGORY
from .._results import MonitoringResult
from ._canvas import BLUE, GREEN, GREY, ORANGE, RED, feature_label, panels

_DATA_COLOURS = (GREY, "#56b4e9", "#cc79a7")
_TEST_STYLES: dict[str, dict[str, Any]] = {
    "cusum": {"color": BLUE, "lw": 1.1},
    "multiscale": {"color": ORANGE, "lw": 1.1},
    "fence": {"color": "#cc79a7", "lw": 1.1},
    "onsets": {"color": "#8c6d31", "lw": 1.1},
    "split": {"color": "#56b4e9", "ls": "", "marker": "D", "ms": 3},  # It runs at intervals.
}
# A huge jump would otherwise flatten all the other lines.
_HIGHEST_RATIO = 2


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
    below.legend(handles=[*lines, *marks.values()], ncols=5, loc="upper left", fontsize="small")
    if isinstance(below.xaxis.get_major_locator(), mdates.DateLocator):
        below.xaxis.set_major_formatter(
            mdates.ConciseDateFormatter(below.xaxis.get_major_locator())
        )
    above.tick_params(labelbottom=False)
    return axes


def _draw_tests(ax: Any, x: Any, result: MonitoringResult) -> list[Any]:
    """Each test over its threshold, with a dot on the one that raised each alarm."""
    ratios = {"cusum": result.statistic / result.threshold, **result._details.ratios}
    alarms = np.array([event.index - result._details.start for event in result.events], dtype=int)
    lines = []
    for name, ratio in ratios.items():
        shown = np.minimum(ratio, _HIGHEST_RATIO)
        lines += ax.plot(x, shown, label=name, **_TEST_STYLES[name])
        passed = alarms[ratio[alarms] > 1]
        colour = lines[-1].get_color()
        ax.scatter(x[passed], shown[passed], s=45, color=colour, edgecolor="black", zorder=3)
    ax.set_ylabel("statistic / threshold")
    return [*lines, ax.axhline(1, color="black", ls="--", lw=1, label="threshold")]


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
