"""The data above the tests."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._report import Timeline
from ._canvas import literal, panels
from ._lanes import draw_lanes
from ._times import as_dates, read_axis

_MOST_FEATURES = 6
# In inches.
_WIDTH, _LANE, _LEAST_PANEL, _MARGINS = 9, 1.0, 2.2, 1.4


def plot_timeline(timeline: Timeline, ax: Any, times: Any) -> Any:
    x, labels = timeline.positions, None
    if times is not None:
        x, labels = read_axis(times, x)
    elif timeline.times is not None:
        x = as_dates(timeline.times)
    names = [*timeline.changed, *timeline.quiet]
    shown = (timeline.changed or timeline.quiet)[:_MOST_FEATURES] if len(x) else []
    shown = names if len(names) <= _MOST_FEATURES // 2 and len(x) else shown
    lanes = [lane for name in shown for lane in timeline.lanes_of(name)]
    heights = max(_LANE * len(lanes), _LEAST_PANEL), _LEAST_PANEL * 0.6
    size = _WIDTH, sum(heights) + _MARGINS
    above, below = axes = panels(ax, 2, 1, size, sharex=True, height_ratios=heights)

    legend = {"loc": "lower left", "bbox_to_anchor": (0, 1), "fontsize": "small", "frameon": False}
    if handles := draw_lanes(above, x, lanes):
        above.legend(handles=handles, ncols=4, **legend)
    above.set_title(_note_on_hidden(timeline, len(shown)), loc="right", fontsize="small")
    handles, labels_of_tests = _draw_tests(below, x, timeline)
    below.legend(handles, labels_of_tests, ncols=5, columnspacing=1, **legend)
    for panel in axes:
        _label_axis(panel, x, labels)
    below.set_xlabel("row" if times is None and timeline.times is None else "")
    above.tick_params(labelbottom=False)
    return axes


def _note_on_hidden(timeline: Timeline, n_shown: int) -> str:
    n_changed = max(len(timeline.changed) - n_shown, 0)
    n_quiet = len(timeline.changed) + len(timeline.quiet) - n_shown - n_changed
    counts = {"more that changed": n_changed, "quiet": n_quiet}
    hidden = " and ".join(f"{count:,} {words}" for words, count in counts.items() if count)
    return f"Not shown: {hidden}" if hidden else ""


def _draw_tests(ax: Any, x: np.ndarray, timeline: Timeline) -> tuple[list[Any], list[str]]:
    """Each test over its threshold, with a dot on the one that raised each alarm."""
    explained = {}
    for test in timeline.tests():
        label, colour, _ = test.meaning
        style = {"ls": "", "marker": "D", "ms": 3} if test.at_intervals else {"lw": 1.1}
        (explained[label],) = ax.plot(x, test.ratio, label=test.name, color=colour, **style)
        raised = x[test.alarms], test.ratio[test.alarms]
        ax.scatter(*raised, s=45, color=colour, edgecolor="black", zorder=3)
    ax.axhline(1, color="black", ls="--", lw=1, label="threshold")
    learning = timeline.scan.is_learning
    if learning.any():
        whole_height = {"transform": ax.get_xaxis_transform(), "zorder": 0}
        explained["learning"] = ax.fill_between(x, 0, 1, learning, color="0.93", **whole_height)
    top = timeline.HIGHEST_RATIO
    ax.set_yticks([0, 1], ["calm", "alarm"])
    ax.set(ylabel="tests", ylim=(0, 1.1 * top))
    return list(explained.values()), list(explained)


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
