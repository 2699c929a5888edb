"""One feature's rows, smoothed so that a change shows at a glance."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._common import Floats, Name, cached_property
from .._events import FeatureChange
from .._statistics import rank_correlations
from ._ticks import Ticks, number_ticks

LARGEST = 1e300  # Beyond this, the distance between two values could overflow.
_BAND = 0.1, 0.9
_MOST_REACH = 2  # Of a changed feature's band beyond its lines, in their own range.
MOST_VALUES = 12  # A number with no more is drawn by its mean, since its median would not move.
_MOST_LEVELS = 4
_LEVEL_COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
_INK = "#1c1c1c"
# Upright marks are this part of the width apart. If more than a few are left, they are short.
_ROOM_FOR_A_MARK, _MOST_TALL_MARKS, _SHORT_MARK = 0.012, 12, 0.2


class Curve(NamedTuple):
    values: Floats  # One for each bin.
    colour: str = _INK
    label: str = ""


class Plateau(NamedTuple):
    """A regime's level."""

    first: int  # Rows of the scan.
    last: int
    value: float


class Frame(NamedTuple):
    """What all kinds of lane are given. Rows count from the scan's first."""

    name: Name
    edges: np.ndarray  # Of the bins.
    changes: list[int]  # The feature's own.
    alarms: list[int]
    indices: list[int]  # Of the alarms' events.
    is_of_spread: bool  # Whether any of those changes would show in the band alone.


@dataclass(frozen=True)
class Lane:
    frame: Frame
    caption: str
    curves: list[Curve]
    band: tuple[Floats, Floats] | None = None
    expected: Floats | None = None
    plateaus: list[Plateau] = field(default_factory=list)
    is_share: bool = False
    times: Floats | None = None  # The middle of each bin, if some bins may have no rows.

    @property
    def rows(self) -> np.ndarray:
        """The middle of each bin."""
        return (self.frame.edges[:-1] + self.frame.edges[1:] - 1) // 2

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The lines are held whole. The band may be cut, where it would flatten them."""
        lines = [each.values for each in self.curves]
        low, high = _extremes([*lines, *([] if self.expected is None else [self.expected])])
        if self.band and self.frame.is_of_spread:
            low, high = _extremes([*self.band, [low, high]])
        elif self.band:
            usual = _extremes([[_quantile(self.band[0], 0.2), _quantile(self.band[1], 0.8)]])
            reach = _MOST_REACH * (high - low) if self.frame.changes and high > low else np.inf
            low = np.fmin(low, np.fmax(usual[0], low - reach))
            high = np.fmax(high, np.fmin(usual[1], high + reach))
        low, high = (0.0, 1.0) if np.isnan(low) else (0.0 if self.is_share else low, high)
        room = (high - low) / 20 if high - low > 1 / LARGEST else max(abs(low) / 2, 1)
        room = max(room, abs(high) * 1e-15)
        return (0.0, min(high + room, 1.0)) if self.is_share else (low - room, high + room)

    def heights(self, values: Floats) -> Floats:
        """From 0 at the lower limit to 1 at the upper."""
        low, high = self.limits
        return (np.clip(values, low, high) - low) / (high - low)

    def ticks(self) -> Ticks:
        """Heights and their labels."""
        scale, unit = (100, "%") if self.is_share else (1, "")
        low, high = (scale * limit for limit in self.limits)
        return [((at - low) / (high - low), text + unit) for at, text in number_ticks(low, high, 3)]


def uncrowded(places: Floats) -> tuple[list[int], float]:
    """Which of some marks to draw, so that they form no block; and their part of a lane's height.

    The places run from 0 to 1.
    """
    kept: list[int] = []
    for number in np.argsort(places, kind="stable").tolist():
        if not kept or places[number] - places[kept[-1]] >= _ROOM_FOR_A_MARK:
            kept.append(number)
    return kept, 1.0 if len(kept) <= _MOST_TALL_MARKS else _SHORT_MARK


def number_lane(frame: Frame, values: Floats, expected: Floats | None) -> Lane:
    """`expected` has the season's level at each row, if there is one."""
    values = _tamed(values)
    distinct = np.unique(values[~np.isnan(values)])
    is_rate = set(distinct.tolist()) <= {0, 1}
    is_smoothed = len(frame.edges) <= len(values)
    by_mean = len(distinct) <= MOST_VALUES
    average = _mean if by_mean else _median
    caption = "rate" if is_rate else "mean" if by_mean else "median, and the middle 80% of rows"

    # With a season, only what it leaves is smoothed. Its own swing would hide any change.
    season = (
        np.zeros(len(values)) if expected is None else np.where(np.isnan(values), np.nan, expected)
    )
    base, rest = _by_bin(_mean, season, frame.edges), values - season
    low, high = (base + _by_bin(partial(_quantile, share=q), rest, frame.edges) for q in _BAND)
    if expected is not None:
        caption = f"{'rate' if is_rate else 'seen'}, against what its season expects"
    return Lane(
        frame,
        caption if is_smoothed or expected is not None else "each row",
        [Curve(base + _by_bin(average, rest, frame.edges))],
        band=(low, high) if is_smoothed and not by_mean else None,
        expected=None if expected is None else base,
        plateaus=_plateaus(
            frame, lambda rows: _mean(season[rows]) + average(rest[rows]), len(values)
        ),
        is_share=is_rate and len(distinct) > 0,
    )


def gaps_lane(frame: Frame, values: Floats, is_inside: np.ndarray | bool) -> Lane:
    flags = np.where(is_inside, np.isnan(values), np.nan)
    return share_lane(frame, flags, "share of rows that lack it")


def breakage_lane(frame: Frame, values: Floats, change: FeatureChange) -> Lane:
    """The share of the values that flood in, or that are outliers."""
    low, high = change._bounds
    is_within = (low <= values) & (values <= high)
    flags = np.where(np.isnan(values), np.nan, is_within == (change.kind == "flood"))
    caption = f"share that {change._words.rpartition(', against')[0].split(', such as')[0]}"
    return share_lane(frame, flags, caption)


def share_lane(frame: Frame, flags: Floats, caption: str) -> Lane:
    plateaus = _plateaus(frame, lambda rows: _mean(flags[rows]), len(flags))
    curves = [Curve(_by_bin(_mean, flags, frame.edges))]
    return Lane(frame, caption, curves, plateaus=plateaus, is_share=True)


def correlation_lane(frame: Frame, pairs: Floats, partner: str) -> Lane:
    def correlation(rows: Floats) -> float:
        complete = rows[~np.isnan(rows).any(axis=1)]
        return float(rank_correlations(complete)[0, 1]) if len(complete) > 2 else np.nan

    plateaus = _plateaus(frame, lambda rows: correlation(pairs[rows]), len(pairs))
    curves = [Curve(_by_bin(correlation, pairs, frame.edges))]
    return Lane(frame, f"rank correlation with {partner}", curves, plateaus=plateaus)


def levels_lane(frame: Frame, keys: Floats, names: dict[float, str], moved: list[str]) -> Lane:
    """The levels that events name, and then the commonest. Tags have several `keys` a row."""
    found, counts = np.unique(keys[~np.isnan(keys)], return_counts=True)
    ranked = [key for key in found[np.argsort(-counts, kind="stable")].tolist() if key in names]
    places = {name: place for place, name in reversed(list(enumerate(moved)))}
    shown = sorted(ranked, key=lambda key: places.get(names[key], len(moved)))[:_MOST_LEVELS]
    by_row = keys.reshape(len(keys), -1)
    is_gap = np.isnan(keys) if keys.ndim == 1 else False  # An empty list has no key either.
    flags = (np.where(is_gap, np.nan, (by_row == key).any(axis=1)) for key in shown)
    curves = [
        Curve(_by_bin(_mean, each, frame.edges), colour, names[key])
        for key, each, colour in zip(shown, flags, _LEVEL_COLOURS, strict=False)
    ]
    return Lane(frame, "share of", curves, is_share=True)


def _tamed(values: Floats) -> Floats:
    """Infinities lie just beyond the other values."""
    finite = np.clip(values[np.isfinite(values)], -LARGEST, LARGEST)
    low, high = (finite.min(), finite.max()) if len(finite) else (-1.0, 1.0)
    return np.clip(values, low - (high - low) / 4, high + (high - low) / 4)


def _plateaus(frame: Frame, level: Callable[[slice], float], n_rows: int) -> list[Plateau]:
    regimes = pairwise(sorted({0, *frame.changes, n_rows})) if frame.changes else ()
    found = (Plateau(first, end - 1, level(slice(first, end))) for first, end in regimes)
    return [each for each in found if not np.isnan(each.value)]


def _by_bin(figure: Callable[[Floats], float], values: Floats, edges: np.ndarray) -> Floats:
    return np.array([figure(values[first:end]) for first, end in pairwise(edges.tolist())])


def _quantile(values: Floats, share: float) -> float:
    present = np.sort(values[~np.isnan(values)])
    return float(present[round(share * (len(present) - 1))]) if len(present) else np.nan


def _median(values: Floats) -> float:
    return _quantile(values, 0.5)


def _mean(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(np.sum(present / len(present))) if len(present) else np.nan


def _extremes(lines: list) -> tuple[float, float]:
    values = np.concatenate([[np.nan], *lines])
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
