"""Features stacked in one Axes, each on its own scale. The lanes come from a result's timeline."""

from typing import Any

import numpy as np

from .._common import Floats
from .._results import Lane
from ._canvas import GREY, feature_label, literal

_SEASON, _GAP = "#9fd3f2", "#7b3294"
_LEVELS_A_UNIT = 3.5
# Of a unit of height: under a lane for its gaps, and over it for its name.
_FOOT, _HEAD = 0.08, 0.26


def lane_height(lane: Lane) -> float:
    return max(len(lane.levels) / _LEVELS_A_UNIT, 1)


def draw_lanes(ax: Any, x: np.ndarray, lanes: list[Lane]) -> list[Any]:
    """Return what the legend should explain."""
    if len(lanes) == 1 and not lanes[0].levels:
        _draw_alone(ax, x, lanes[0])
    elif lanes:
        _draw_stack(ax, x, lanes)
    explained = ("seasonal profile", "missing", "infinite")
    return list({ln.get_label(): ln for ln in ax.lines if ln.get_label() in explained}.values())


def _draw_alone(ax: Any, x: np.ndarray, lane: Lane) -> None:
    """A single number keeps its units, so that a user can draw on the Axes."""
    _draw_number(ax, x, lane, np.clip(lane.values, *lane.limits), lane.profile)
    _mark_gaps(ax, x, lane, 0.02, transform=ax.get_xaxis_transform())
    ax.set_ylabel(feature_label(lane.name))


def _draw_stack(ax: Any, x: np.ndarray, lanes: list[Lane]) -> None:
    top = 0.0
    ticks: dict[float, str] = {}
    for lane in lanes:
        bottom = top - lane_height(lane)
        base, span = bottom + _FOOT, lane_height(lane) - _FOOT - _HEAD
        if lane.levels:
            _draw_shares(ax, x, lane, base, span)
        else:
            profile = None if lane.profile is None else base + span * lane.heights(lane.profile)
            _draw_number(ax, x, lane, base + span * lane.heights(lane.values), profile)
        _mark_gaps(ax, x, lane, bottom + _FOOT / 2)
        ticks |= {base + span * height: literal(text, 20) for height, text in lane.ticks()}
        ax.text(
            0.005,
            top - _HEAD / 2,
            feature_label(lane.name),
            transform=ax.get_yaxis_transform(),
            va="center_baseline",
            fontsize="small",
            fontweight="bold",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8},
        )
        ax.axhline(bottom, color="0.8", lw=0.6)
        top = bottom
    ax.set_yticks(list(ticks), list(ticks.values()), fontsize="x-small")
    ax.set_ylim(top, 0)


def _draw_number(ax: Any, x: np.ndarray, lane: Lane, y: Floats, profile: Floats | None) -> None:
    if profile is not None:
        ax.plot(x, profile, color=_SEASON, lw=2.5, label="seasonal profile", zorder=1.5)
    ax.plot(x, y, color=GREY, lw=0.6, label=feature_label(lane.name))
    # A line does not show a value between two gaps.
    missing = np.pad(np.isnan(y), 1, constant_values=True)
    if (lone := missing[:-2] & ~missing[1:-1] & missing[2:]).any():
        ax.plot(x[lone], y[lone], ".", color=GREY, ms=1.5)
    if (infinite := np.isinf(lane.values)).any():
        ax.plot(x[infinite], y[infinite], "x", color="black", ms=4, label="infinite")


def _draw_shares(ax: Any, x: np.ndarray, lane: Lane, base: float, span: float) -> None:
    """A band for each level, as thick as its share."""
    edges, shares = lane.shares()
    for (height, _), share in zip(lane.ticks(), shares, strict=True):
        middle, half = base + span * height, np.append(share, 0) * span / len(shares) / 2
        ax.fill_between(x[edges], middle - half, middle + half, step="post", color=GREY, lw=0)


def _mark_gaps(ax: Any, x: np.ndarray, lane: Lane, y: float, **options: Any) -> None:
    gaps = x[np.isnan(lane.values)]
    if len(gaps):
        ax.plot(gaps, np.full(len(gaps), y), "|", color=_GAP, ms=4, label="missing", **options)
