"""The volume as a series for an ordinary watch.

Each value is the log of the rows in a stretch of time, over those expected. A stretch lasts until
enough are expected, so a night or a weekend may be one value, and the series has no season.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats
from .._engine import RecentRows
from .._events import Entry, EventContext, WatchFinding, enter, is_wanted, pass_over, with_breakage
from .._input import NUMBER, USUAL, Schema
from .._reference import Assignment, volume_assignment
from .._settings import VOLUME, Settings
from .._statistics import median
from .._watch import Contained, Watch, Watches, no_times

FEWEST_STRETCHES = 20
_RELEARNING_STRETCHES, _KEPT_STRETCHES, _LATEST_STRETCHES = 48, 2048, 12
_CLEAR = 4.0  # On the chi-square scale. With less, a change is not one of the level.
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


class Stretch(NamedTuple):
    start: float  # Local times.
    end: float
    position: float  # Of its first row, or of the next to come.
    rows: float
    expected: float


class Move(NamedTuple):
    """A change in the volume. Its entry has no words as yet."""

    entry: Entry
    first: Stretch
    duration: float
    rows: float
    expected: float  # At the level before the change.


def series_table(settings: Settings) -> tuple[Assignment, Schema, Settings]:
    own_settings = replace(
        settings,
        r=None,
        horizon=None,
        detector="auto",
        selector=None,
        covariance=None,
        groups="per_feature",
        lags=0,
        missing="omit",
        warm_up=_RELEARNING_STRETCHES,
        on_drift="restart",
        period=None,
    )
    return volume_assignment(settings), Schema((VOLUME,), NUMBER, USUAL), own_settings


@dataclass
class RatioSeries:
    watch: Watch
    stretches: RecentRows  # A `Stretch` for each of the watch's latest values.

    @classmethod
    def after(cls, stretches: list[Stretch], settings: Settings) -> Self:
        """These are taken as normal."""
        values = [[_log_ratio(each, number)] for number, each in enumerate(stretches)]
        watch = Watch.after(np.array(values), 0, *series_table(settings))
        watch.trust(order_is_unknown=False)
        kept = np.array(stretches[-_KEPT_STRETCHES:])
        return cls(watch, RecentRows(rows=kept, window=_KEPT_STRETCHES, position=0))

    @property
    def level(self) -> float:
        """The rows of late, over those expected."""
        return math.exp(median(self.watch.recent.latest(_LATEST_STRETCHES)[:, 0]))

    def change_candidates(self) -> Floats:
        return self.stretches.latest(self.stretches.size)[:, Stretch._fields.index("position")]

    def add(self, stretch: Stretch, context: EventContext) -> Move | None:
        watch, move = self.watch, None
        watch.circuit.feed(np.array([_log_ratio(stretch, watch.position)]))
        self.stretches.append(np.array(stretch))
        if watch.circuit.is_stopped_at(watch.position):
            with Contained(watch.start_over):
                if finding := watch.attend(no_times).finding:
                    own = EventContext(
                        watch.position, watch.schema, Watches([watch]), {}, context.times_of
                    )
                    move = self._move(with_breakage(WatchFinding(watch, finding), own), own)
                watch.settle(no_times)
                watch.prepare(no_times)
        return move

    def _move(self, found: WatchFinding, own: EventContext) -> Move | None:
        """Rows that only come more or less evenly are no news."""
        finding, kept = found.finding, self.stretches
        first = max(finding.excerpt.first, kept.position - kept.size)
        edge = min(max(finding.change, first + 1), kept.position - 1)
        before, after = np.split(kept.since(first), [edge - first])
        if finding.is_cumulative:
            anchor, oldest = self.watch.anchors.by_column[0], kept.position - kept.size
            start = max(anchor.first, oldest)
            before = kept.since(start)[: max(anchor.end - start, FEWEST_STRETCHES)]
        was, now = (Stretch(*each.sum(axis=0)) for each in (before, after))
        expected = now.expected * was.rows / (was.expected or 1)
        kind = "up" if now.rows > expected else "down"
        if not is_wanted(found):
            pass_over(found, own)
            return None
        (entry,) = enter([found], own)
        variance = _variance_of_total(before) * (1 + len(before) / len(after))
        if (now.rows - expected) ** 2 <= _CLEAR * variance * expected**2:
            return None
        told = replace(entry.told_from(edge, own), kind=kind)
        duration = float(np.sum(after[:, 1] - after[:, 0]))
        entry = replace(entry, change=told, first=None)
        return Move(entry, Stretch(*after[0]), duration, now.rows, expected)


def _variance_of_total(stretches: Floats) -> float:
    """Over its square, were they independent."""
    each = Stretch(*stretches.T)
    total = max(np.sum(each.rows), 1)
    residuals = each.rows - each.expected * total / max(np.sum(each.expected), 1)
    return float(np.sum(residuals**2) / total**2)


def _log_ratio(stretch: Stretch, number: int) -> float:
    """With up to a row added, so that no two values tie."""
    return math.log((stretch.rows + 0.5 + number * _GOLDEN_SECTION % 1) / (stretch.expected + 1))
