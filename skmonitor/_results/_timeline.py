"""What a picture of a scan shows, whether matplotlib or the page draws it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from typing import TYPE_CHECKING

import numpy as np

from .._common import Floats, Name
from .._engine import LevelSeason
from .._input import CATEGORY
from ._ticks import number_ticks

if TYPE_CHECKING:
    from ._result import MonitoringResult

# Beyond this, the distance between two values could overflow.
_LARGEST = 1e300
_MOST_LEVELS = 6
_MOST_BINS = 120
_ROWS_A_BIN = 20
_HOUR = 3600e6
_TEST_COLOURS = {
    "cusum": "#0072b2",
    "multiscale": "#e69f00",
    "fence": "#cc79a7",
    "steps": "#882255",
    "onsets": "#8c6d31",
    "split": "#56b4e9",
    "relations": "#009e73",
}


@dataclass(frozen=True)
class Lane:
    """One feature's rows. For a category, each value is a position in `levels`."""

    name: Name
    values: Floats
    levels: tuple[str, ...] = ()
    profile: Floats | None = None  # The season's level at each row; NaN where it did not hold.

    @cached_property
    def limits(self) -> tuple[float, float]:
        both = self.values if self.profile is None else np.append(self.values, self.profile)
        finite = both[np.isfinite(both)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
        room = 0 if high - low > 1 / _LARGEST else max(abs(low) / 2, 1)
        return low - room, high + room

    def heights(self, values: Floats) -> Floats:
        """From 0 at the lower limit to 1 at the upper. Infinities lie on the limits."""
        low, high = self.limits
        return (np.clip(values, low, high) - low) / (high - low)

    def ticks(self) -> list[tuple[float, str]]:
        """Heights and their labels."""
        if self.levels:
            return [(1 - (i + 0.5) / len(self.levels), name) for i, name in enumerate(self.levels)]
        if not np.isfinite(self.values).any():
            return []
        low, high = self.limits
        return [((value - low) / (high - low), text) for value, text in number_ticks(low, high, 3)]

    def shares(self) -> tuple[np.ndarray, Floats]:
        """The rows that bound some bins, and for each level its share of each bin."""
        n = len(self.values)
        edges = np.linspace(0, n, min(-(-n // _ROWS_A_BIN), _MOST_BINS) + 1).astype(int)
        counts = [
            np.add.reduceat(self.values == level, edges[:-1], dtype=float)
            for level in range(len(self.levels))
        ]
        return np.minimum(edges, n - 1), np.array(counts) / np.diff(edges)


@dataclass(frozen=True)
class Readings:
    name: str
    colour: str
    ratio: Floats  # Its statistic over its threshold, capped.
    alarms: np.ndarray  # The rows, counted from the scan's first, at which it raised one.
    at_intervals: bool


@dataclass(frozen=True)
class Timeline:
    result: "MonitoringResult"

    # A huge jump would otherwise flatten all the other lines.
    HIGHEST_RATIO = 2

    @property
    def positions(self) -> np.ndarray:
        return self.result._details.start + np.arange(len(self.result.statistic))

    @cached_property
    def times(self) -> Floats | None:
        """Local microseconds, unless the stream has none that could serve as an axis."""
        details = self.result._details
        if details.schema.clock is None:
            return None
        times = details.schema.local_times(details.rows)
        (known,) = np.nonzero(~np.isnan(times))
        if len(known) < max(len(times) / 2, 2):
            return None
        times = np.interp(np.arange(len(times)), known, times[known])
        span, setback = times[-1] - times[0], (np.maximum.accumulate(times) - times).max()
        # Clocks go back an hour, and rows come a little late. Shuffled times would be a scribble.
        return times if span > 0 and setback <= max(min(_HOUR, span / 4), span / 50) else None

    def lanes(self, most: int) -> list[Lane]:
        """Each event's strongest feature first, then its next, and then those in no event."""
        schema = self.result._details.schema
        by_rank = chain.from_iterable(zip_longest(*(e.features for e in self.result.events)))
        names = [name for name in by_rank if name is not None]
        names += [schema.names[column] for column in schema.watchable]
        return [self.lane(name) for name in list(dict.fromkeys(names))[:most]]

    def note_on_hidden(self, n_shown: int) -> str:
        hidden = len(self.result._details.schema.watchable) - n_shown
        verb = "feature is" if hidden == 1 else "features are"
        return f"{hidden:,} more {verb} not shown" if hidden else ""

    def lane(self, name: Name, rows: slice = slice(None)) -> Lane:
        details = self.result._details
        column = details.schema.names.index(name)
        values = details.rows[rows, column]
        if details.schema.kinds[column] == CATEGORY:
            return _lane_of_levels(name, values, details.level_names, self._moved_levels(name))
        values = np.where(np.isinf(values), values, np.clip(values, -_LARGEST, _LARGEST))
        return Lane(name, values, profile=self._profile(column, rows))

    def tests(self) -> list[Readings]:
        result, details = self.result, self.result._details
        ratios = {"cusum": result.statistic / result.threshold, **details.ratios}
        alarms = np.array([event.index - details.start for event in result.events], dtype=int)
        return [
            Readings(
                name,
                _TEST_COLOURS.get(name, "#444444"),
                np.minimum(ratio, self.HIGHEST_RATIO),
                alarms[ratio[alarms] > 1],
                at_intervals=name == "split",
            )
            for name, ratio in ratios.items()
            if not np.isnan(ratio).all()
        ]

    def _moved_levels(self, name: Name) -> set[str]:
        changes = chain.from_iterable(event.changes for event in self.result.events)
        return {level for each in changes if each.feature == name for level in each.after}

    def _profile(self, column: int, rows: slice) -> Floats | None:
        details = self.result._details
        posts = details.final_state.watches.posts(column)
        season = posts[0].season if posts else None
        if not isinstance(season, LevelSeason):
            return None
        positions = self.positions[rows]
        ticks = details.schema.local_times(details.rows[rows]) if season.timed else positions
        levels = season.state()["levels"]
        phases = (ticks - season.origin) / season.period % 1
        profile = np.interp(phases, np.arange(len(levels)) / len(levels), levels, period=1)
        # Only the latest profile is kept, and it says nothing of the regimes before its own.
        first_learned = season.learned_at - season.cycles * season.period / season.pace
        changes = [e.change_point for e in self.result.events if e.index <= season.learned_at]
        profile[positions < min(max(changes, default=-np.inf), first_learned)] = np.nan
        return None if np.isnan(profile).all() else profile


def _lane_of_levels(name: Name, keys: Floats, names: dict[float, str], moved: set[str]) -> Lane:
    """The levels that events name and the commonest, by frequency, and then all others as one."""
    found, counts = np.unique(keys[~np.isnan(keys)], return_counts=True)
    ranked = found[np.argsort(-counts, kind="stable")].tolist()
    kept = set(sorted(ranked, key=lambda key: names[key] not in moved)[:_MOST_LEVELS])
    shown = [key for key in ranked if key in kept]
    values = np.where(np.isnan(keys), np.nan, len(shown))
    for position, key in enumerate(shown):
        values[keys == key] = position
    others = ("(others)",) * (len(ranked) > len(shown))
    return Lane(name, values, (*(names[key] for key in shown), *others))
