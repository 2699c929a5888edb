"""One segment: an ordinary watch for each feature, which counts that segment's rows alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._common import Floats, level_text
from .._engine import Branch, RecentRows, Stuck
from .._events import (
    Entry,
    EventContext,
    FeatureChange,
    WatchFinding,
    enter,
    is_wanted,
    pass_over,
    traced_to,
)
from .._findings import Cause, Finding
from .._input import Schema
from .._noise import floor_of_segment, share_noise
from .._reference import SEGMENTS_SHARE, WINDOW, Assignment, evidence_levels
from .._regime import SHORTEST_REGIME
from .._settings import Settings
from .._watch import Contained, Watch, Watches, no_times

POOL = "(others)"
_LEARNING_ROWS, _KEPT_ROWS, _KEPT_SUMS = 200, 512, 32
# Among rows older than the stream's own kept ones, only every so many keep their times.
_DATED_STRIDE = 8
_OF_OUTAGES = 0.05  # Of a feature's alpha in a segment.


def settings_of_segments(settings: Settings) -> Settings:
    """Light ones. Steps, breakage and seasons are left to the watch of all the rows."""
    return replace(
        settings,
        r=None,
        detector="combined",
        covariance=None,
        groups="per_feature",
        lags=0,
        warm_up=min(settings.warm_up, _LEARNING_ROWS),
        on_drift="restart",
        max_history=_KEPT_SUMS,
        period=None,
        segment_window=_KEPT_ROWS,
    )


def assignments_for(of_all_rows: Iterable[Watch], weight: float) -> list[Assignment]:
    """For a segment with this part of the segments' alpha."""
    features = [each.assignment for each in of_all_rows if not each.schema.divides_rows(0)]
    part = (1 - _OF_OUTAGES) * SEGMENTS_SHARE * weight / max(len(features), 1)
    return [replace(each, probe_part=part, feature_part=part, lag=0) for each in features]


def outage_test(watch: Watch) -> Stuck:
    share = watch.assignment.feature_part * _OF_OUTAGES / (1 - _OF_OUTAGES)
    levels = evidence_levels(watch.settings, share)
    is_watched = watch.settings.missing == "category"
    return Stuck(**levels if is_watched else levels | {"alarm_level": np.inf})


@dataclass
class Segment:
    name: str | float  # As events give it.
    weight: float  # Its part of the segments' alpha.
    positions: RecentRows  # The stream's, of its latest rows. Its own position counts them all.
    watches: Watches
    outages: list[Stuck]  # For each watch, the test for a run of gaps that is this segment's own.

    def __post_init__(self) -> None:
        self.branch = Branch(
            self.positions, [watch.circuit for watch in self.watches], self.outages
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.weight, self.positions, self.watches, self.outages)

    @classmethod
    def after(
        cls,
        name: str | float,
        weight: float,
        rows: Floats,
        previous_rows: Floats,
        positions: Floats,
        assignments: list[Assignment],
        table: tuple[Schema, Settings],
        *,
        is_fit: bool,
    ) -> Self:
        """From its rows so far. Each has one of `previous_rows` before it in the stream.

        Live rows are reviewed at its next row, once they are enough.
        """
        n_lacking, position = table[1].warm_up - len(rows), 0 if is_fit else len(rows)
        if is_fit and n_lacking <= 0:
            watches = [Watch.after(rows, position, each, *table) for each in assignments]
            for watch in watches:
                watch.trust(order_is_unknown=True)
            share_noise([watch.noise for watch in watches])
        else:
            delay = max(n_lacking, 1)
            watches = [Watch.awaiting(rows, position, each, *table, delay) for each in assignments]
        kept = RecentRows(rows=positions[-_KEPT_ROWS:, None], window=_KEPT_ROWS, position=position)
        outages = [outage_test(watch) for watch in watches]
        for (column,), test in zip((each.columns for each in assignments), outages, strict=True):
            is_gap, was_gap = np.isnan(rows[:, column]), np.isnan(previous_rows[:, column])
            test.learn(np.where(is_gap, np.inf, positions)[~(is_gap & was_gap)])
        return cls(name, weight, kept, Watches(watches), outages)

    @property
    def is_pool(self) -> bool:
        return self.name == POOL

    @property
    def learning(self) -> bool:
        return any(watch.progress.learning for watch in self.watches)

    def in_stream(self, own: int) -> int:
        """The stream's position of one of its rows, or of the oldest that is kept."""
        latest = self.positions.since(min(own, self.positions.position - 1))
        return int(latest[0, 0]) + (own >= self.positions.position) if len(latest) else 0

    def own_position(self, in_stream: int) -> int:
        """Of its first row from that position on."""
        kept = self.positions.latest(self.positions.size)[:, 0]
        return self.positions.position - len(kept) + int(kept.searchsorted(in_stream))

    def change_candidates(self) -> Floats:
        kept = self.positions.latest(self.positions.size)[:, 0]
        return kept[(len(kept) - self.positions.position) % _DATED_STRIDE :: _DATED_STRIDE]

    def context(self, of_stream: EventContext) -> EventContext:
        return of_stream._replace(
            position=self.positions.position,
            watches=self.watches,
            local_times=no_times,
            sieve=None,
            row_number=lambda own: of_stream.row_number(self.in_stream(own)),
        )

    def findings(self, of_all_rows: Watches) -> Iterator[WatchFinding]:
        """Look into its latest row."""
        for watch, outage in zip(self.watches, self.outages, strict=True):
            finding, is_out = None, outage.alarmed
            with Contained(watch.start_over):
                if watch.circuit.is_stopped_at(watch.position):
                    _learn_from(of_all_rows, watch)
                    finding = watch.attend(no_times).finding
                if is_out and not finding:
                    finding = _finding_of_outage(watch, outage)
                finding = None if finding and watch.excuses_finding() else finding
            if is_out:
                outage.restart(0)
            if finding:
                yield WatchFinding(watch, finding)

    def as_own(self, change: FeatureChange) -> FeatureChange:
        place = " in the small segments" if self.is_pool else f" in segment {self.text}"
        return replace(change, segment=self.name, _place=place, _by=self.watches[0].settings.by)

    def entries_for(self, found: WatchFinding, context: EventContext) -> list[tuple[int, Entry]]:
        """Answer a finding of one of its watches. If the user minds it, give its change point and
        what to say, in the stream's positions."""
        own, change = self.context(context), found.finding.change
        if not is_wanted(found):
            pass_over(found, own)
            return []
        (entry,) = enter([found], own)
        told = self.as_own(entry.told_from(change, own))
        entry = replace(entry, change=told, since=self.in_stream(entry.since), first=None)
        return [(self._dated(change, context.position), entry)]

    def learn_from(self, of_all_rows: Watches) -> None:
        for watch in self.watches:
            _learn_from(of_all_rows, watch)

    def settle(self) -> list[str]:
        """Do what its watches have due before its next row, and return their warnings."""
        stopped = [each for each in self.watches if each.circuit.is_stopped_at(each.position)]
        for watch in stopped:
            with Contained(watch.start_over):
                watch.settle(no_times)
                watch.prepare(no_times)
        return [message for watch in self.watches for message in watch.take_warnings()]

    def steer(self, stop: int) -> None:
        self.branch.stop = min([stop, *(watch.circuit.stop for watch in self.watches)])

    @property
    def text(self) -> str:
        return level_text(self.name) if isinstance(self.name, str) else str(self.name)

    def _dated(self, own: int, now: int) -> int:
        """The stream's position of a row at or just after this one, whose time is still known."""
        own = max(own, self.positions.position - self.positions.size)
        is_old = self.in_stream(own) < now - WINDOW
        return min(self.in_stream(own + -own % _DATED_STRIDE * is_old), now - 1)


def _learn_from(of_all_rows: Watches, watch: Watch) -> None:
    """What all the rows show of a feature's noise, long before a segment's own rows can."""
    whole = of_all_rows.watch_of(watch.assignment.columns[0])
    if whole.noise.is_restless or whole.memory.seasons:
        watch.noise.assume_also(0, floor_of_segment())
    watch.shuffling.is_waived = not (whole.noise.is_restless or whole.shuffling.shown)


def _finding_of_outage(watch: Watch, outage: Stuck) -> Finding | None:
    """None if the gaps are as old as the regime, and so have been told."""
    (present,) = np.nonzero(~np.isnan(watch.regime().rows[:, 0]))
    if len(present) < SHORTEST_REGIME:
        return None
    change = watch.position - len(watch.regime().rows) + int(present[-1]) + 1
    cause = Cause(outage.name, outage.statistic, outage.threshold)
    return traced_to(watch, change, cause, is_on_gaps=True).finding
