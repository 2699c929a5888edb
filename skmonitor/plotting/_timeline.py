"""The data above the tests."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._results import MonitoringResult
from ._canvas import GREEN, RED, literal, panels
from ._lanes import draw_lanes, lane_height
from ._times import as_dates, read_axis

_MOST_LANES = 6
# In inches.
_WIDTH, _LANE, _LEAST_PANEL, _MARGINS = 9, 0.7, 2.2, 0.9


def plot_timeline(result: MonitoringResult, ax: Any, times: Any) -> Any:
    timeline = result._timeline()
    x, labels = timeline.positions, None
    if times is not None:
        x, labels = read_axis(times, x)
    elif timeline.times is not None:
        x = as_dates(timeline.times)
    lanes = timeline.lanes(_MOST_LANES)
    heights = max(_LANE * sum(map(lane_height, lanes)), _LEAST_PANEL), _LEAST_PANEL
    size = _WIDTH, sum(heights) + _MARGINS
    above, below = axes = panels(ax, 2, 1, size, sharex=True, height_ratios=heights)

    handles = [*_draw_tests(below, x, result), *_draw_events(axes, x, result)]
    handles += draw_lanes(above, x, lanes)
    if note := timeline.note_on_hidden(len(lanes)):
        above.set_title(note, loc="right", fontsize="small")
    below.legend(handles=handles, ncols=6, loc="upper left", fontsize="small", columnspacing=1)
    for panel in axes:
        _label_axis(panel, x, labels)
    below.set_xlabel("row" if times is None and timeline.times is None else "")
    above.tick_params(labelbottom=False)
    return axes


def _draw_tests(ax: Any, x: np.ndarray, result: MonitoringResult) -> list[Any]:
    """Each test over its threshold, with a dot on the one that raised each alarm."""
    timeline, handles = result._timeline(), []
    for test in timeline.tests():
        style = {"ls": "", "marker": "D", "ms": 3} if test.at_intervals else {"lw": 1.1}
        handles += ax.plot(x, test.ratio, label=test.name, color=test.colour, **style)
        raised = x[test.alarms], test.ratio[test.alarms]
        ax.scatter(*raised, s=45, color=test.colour, edgecolor="black", zorder=3)
    handles.append(ax.axhline(1, color="black", ls="--", lw=1, label="threshold"))
    learning = np.isnan(result.statistic)
    if learning.any():
        whole_height = {"transform": ax.get_xaxis_transform(), "zorder": 0}
        handles.append(
            ax.fill_between(x, 0, 1, learning, color="0.93", label="learning", **whole_height)
        )
    top = timeline.HIGHEST_RATIO
    ax.set_yticks([0, 1, top], ["0", "1", f"≥ {top}"])
    ax.set(ylabel="statistic / threshold", ylim=(0, 1.45 * top))  # With room for the legend.
    return handles


def _draw_events(axes: Any, x: np.ndarray, result: MonitoringResult) -> list[Any]:
    marks, start = {}, result._details.start
    for event in result.events:
        for label, row, colour, style in (
            ("change began", event.change_point, GREEN, ":"),
            ("alarm", event.index, RED, "-"),
        ):
            for panel in axes if row >= start else ():
                marks[label] = panel.axvline(
                    x[row - start], color=colour, ls=style, lw=1.3, label=label, zorder=2.5
                )
    return list(marks.values())


def _label_axis(ax: Any, x: np.ndarray, labels: list[str] | None) -> None:
    if labels is not None:

        def label_at(position: float, _: int | None) -> str:
            row = round(position - x[0])
            return literal(labels[row]) if 0 <= row < len(labels) else ""

        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.xaxis.set_major_formatter(FuncFormatter(label_at))
    elif x.dtype.kind == "M":
        locator = mdates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
