"""Draw a scan: the features' lanes, each on its own scale, above the tests."""

from collections.abc import Callable
from typing import Any

import matplotlib.dates as mdates
import numpy as np

from .._columns._tables import table_of
from .._columns._values import is_number
from .._periodic._clock import local_ticks, usual_pace
from .._report import HIGHEST_RATIO, TESTS, Lane, Record, departures_of, lanes_of, ranked_features
from .._typing import Floats
from ._canvas import GREEN, RED, feature_label, literal, panels, read_times

_MOST_FEATURES = 6
_WIDTH, _LANE, _LEAST_PANEL, _MARGINS = 9, 1.0, 2.2, 1.4  # In inches.
_FOOT, _HEAD = 0.05, 0.22  # The parts of a lane's height that lie under it, and hold its name.
_MARKS = {
    "change": {"color": GREEN, "ls": ":", "label": "change began"},
    "alarm": {"color": RED, "label": "alarm"},
}
_EXPLAINED = "change began", "alarm", "level between changes", "expected"
_LEGEND = {"loc": "lower left", "bbox_to_anchor": (0, 1), "fontsize": "small", "frameon": False}


def plot_timeline(record: Record, ax: Any, times: Any) -> Any:
    """Draw the plot of `MonitoringResult.plot`, and return its two Axes."""
    x, labels = _axis_of(record, times)
    changed, quiet = ranked_features(record, departures_of(record))
    is_few = len(changed) + len(quiet) <= _MOST_FEATURES // 2
    shown = (changed + quiet if is_few else changed or quiet)[: _MOST_FEATURES if len(x) else 0]
    lanes = [lane for name in shown for lane in lanes_of(record, name)]
    heights = max(_LANE * len(lanes), _LEAST_PANEL), _LEAST_PANEL * 0.6
    size = _WIDTH, sum(heights) + _MARGINS
    above, below = axes = panels(ax, 2, 1, size, sharex=True, height_ratios=heights)

    _draw_lanes(above, record, x, lanes)
    hidden = {"more that changed": {*changed} - {*shown}, "quiet": {*quiet} - {*shown}}
    note = " and ".join(f"{len(names):,} {words}" for words, names in hidden.items() if names)
    above.set_title(note and f"Not shown: {note}", loc="right", fontsize="small")
    above.tick_params(labelbottom=False)
    _draw_tests(below, record, x)
    below.set_xlabel("row" if times is None and record.axis_times is None else "")
    for panel in axes:
        _label_axis(panel, x, labels)
    return axes


def _axis_of(record: Record, times: Any) -> tuple[np.ndarray, list[Any]]:
    """Return each row's date or number; or else its position, with a label for each."""
    positions = record.positions
    if times is None:
        return positions if record.axis_times is None else _dates(record.axis_times), []
    if (shape := np.shape(times)) != positions.shape:
        raise ValueError(
            f"times has shape {shape}. Pass one time for each of the {len(positions)} rows."
        )
    if getattr(getattr(times, "dtype", None), "kind", "") == "m":
        return np.asarray(times) / np.timedelta64(1, "s"), []
    (cells,) = table_of(times).columns.values()
    if read := read_times(cells):
        ticks = local_ticks(*read, np.nan, usual_pace(read[0]))
        return _dates(np.nan_to_num(ticks, nan=np.nanmin(ticks))), []
    values = list(cells.to_list())
    return (np.array(values, float), []) if all(map(is_number, values)) else (positions, values)


def _dates(microseconds: Floats) -> np.ndarray:
    return microseconds.astype(np.int64).astype("datetime64[us]")


def _draw_lanes(ax: Any, record: Record, x: np.ndarray, lanes: list[Lane]) -> None:
    """Stack the lanes in one Axes. A single one keeps its units, so that a user can draw on it."""
    ticks: dict[float, str] = {}
    for number, lane in enumerate(lanes if len(lanes) > 1 else ()):
        base, span = _FOOT - number - 1, 1 - _FOOT - _HEAD

        def place(values: Floats, lane: Lane = lane, base: float = base) -> Floats:
            return base + (1 - _FOOT - _HEAD) * lane.scale.places(values)

        _draw_lane(ax, record, x, lane, place)
        _write_title(ax, lane, -number - _HEAD / 2, ax.get_yaxis_transform())
        ticks |= {base + span * height: label for height, label in lane.ticks()}
        ax.axhline(-number - 1, color="0.8", lw=0.6)
    if len(lanes) == 1:
        _draw_lane(ax, record, x, lanes[0], lambda values: values)
        _write_title(ax, lanes[0], 0.96, ax.transAxes)
        ax.set(ylabel=feature_label(lanes[0].name), ylim=lanes[0].scale)
    elif lanes:
        ax.set_yticks(list(ticks), list(ticks.values()), fontsize="x-small")
        ax.set_ylim(-len(lanes), 0)
    drawn = {line.get_label(): line for line in ax.lines}
    if handles := [drawn[label] for label in _EXPLAINED if label in drawn]:
        ax.legend(handles=handles, ncols=4, **_LEGEND)


def _draw_lane(
    ax: Any, record: Record, x: np.ndarray, lane: Lane, place: Callable[[Floats], Floats]
) -> None:
    middles = _dates(lane.times) if lane.times is not None and x.dtype.kind == "M" else x[lane.rows]
    if lane.band:
        ax.fill_between(middles, *map(place, lane.band), color="#d5dde5", lw=0)
    if lane.expected is not None:
        ax.plot(middles, place(lane.expected), color="#56b4e9", lw=2.5, label="expected")
    for curve in lane.curves:
        label = literal(curve.label) or feature_label(lane.name)
        ax.plot(middles, place(curve.values), ".-", color=curve.colour, lw=1.1, ms=1, label=label)
    for *rows, value in lane.plateaus:
        heights = place(np.full(2, value))
        ax.plot(x[rows], heights, color="#7b3294", lw=1.2, label="level between changes")
    along, (low, high) = x.astype(float), place(np.array(lane.scale))
    places = (along - along.min()) / (np.ptp(along) or 1)
    for style, (rows, height) in lane.marks(record, places).items():
        for row in rows:
            ax.plot(x[[row, row]], [high - height * (high - low), high], lw=1.3, **_MARKS[style])


def _write_title(ax: Any, lane: Lane, y: float, transform: Any) -> None:
    """Write a lane's name, and after it its caption and the name of each curve in its colour."""
    style = {"va": "center_baseline", "fontsize": "small", "fontweight": "bold"}
    last = ax.text(0.005, y, feature_label(lane.name), transform=transform, **style)
    names = [(literal(each.label, 20), each.colour) for each in lane.curves if each.label]
    for words, colour in [(literal(lane.caption, 60), "0.4"), *names]:
        after = {"xycoords": last, "xytext": (5, 0), "textcoords": "offset points"}
        last = ax.annotate(words, (1, 0), color=colour, fontsize="small", va="bottom", **after)


def _draw_tests(ax: Any, record: Record, x: np.ndarray) -> None:
    """Draw each test over its threshold, with a dot where it raised an alarm."""
    for name, ratios in record.ratios.items():
        colour, heights = TESTS[name][1], np.minimum(ratios, HIGHEST_RATIO)
        ax.plot(x, heights, label=name, color=colour, lw=1.1)
        rows = record.alarm_rows(name)
        ax.scatter(x[rows], heights[rows], s=45, color=colour, edgecolor="black", zorder=3)
    ax.legend(list(ax.lines), [TESTS[name][0] for name in record.ratios], ncols=4, **_LEGEND)
    ax.axhline(1, color="black", ls="--", lw=1, label="threshold")
    ax.set_yticks([0, 1], ["calm", "alarm"])
    ax.set(ylabel="tests", ylim=(0, 1.1 * HIGHEST_RATIO))


def _label_axis(ax: Any, x: np.ndarray, labels: list[Any]) -> None:
    if labels:
        rows = np.unique(np.linspace(0, len(x) - 1, 5).astype(int))
        ax.set_xticks(x[rows], [literal(labels[row]) for row in rows])
    elif x.dtype.kind == "M":
        locator = mdates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
