"""All of a stream's watches, and which of them look at each feature."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats
from .._engine import Season
from .._input import Schema
from .._reference import Probe, Scope, assign_features, choose_groups
from .._settings import Settings
from ._shuffling import live_dispersion
from ._watch import Watch

# So many features end their warm-up at one row. More would keep that row waiting too long.
_LEARNERS_A_ROW = 100


class WatchedFeature(NamedTuple):
    """One feature, as one watch sees it."""

    watch: Watch
    column: int  # Among the watch's own.

    @property
    def season(self) -> Season | None:
        return self.watch.memory.seasons_by_column.get(self.column)


class GroupView(NamedTuple):
    columns: tuple[int, ...]  # In the stream's rows, as are `watch.assignment.columns`.
    watch: Watch
    probe: Probe | None  # None if all its values were constant or missing.


class Watches(tuple[Watch, ...]):
    """There are none until the first learning sample is complete."""

    def __init__(self, _: Iterable[Watch] = ()) -> None:
        self._by_column: dict[int, list[WatchedFeature]] = defaultdict(list)
        for watch in sorted(self, key=lambda watch: not watch.assignment.owns_features):
            for own_column, column in enumerate(watch.assignment.columns):
                self._by_column[column].append(WatchedFeature(watch, own_column))

    @classmethod
    def after(
        cls, rows: Floats, position: int, schema: Schema, settings: Settings, *, is_live: bool
    ) -> Self:
        """From the first learning sample, which ends at `position`."""
        assignments = assign_features(choose_groups(rows, schema, settings), schema, settings)
        rows, watches = np.asfortranarray(rows), []
        for number, assignment in enumerate(assignments):
            delay = number // _LEARNERS_A_ROW if is_live and settings.spreads_learning else 0
            common = rows, position, assignment, schema, settings
            watches.append(Watch.awaiting(*common, delay) if delay else Watch.after(*common))
        return cls(watches)

    def watching(self, column: int) -> list[WatchedFeature]:
        """The first of them speaks for the feature. There are none if it is in no group."""
        return self._by_column.get(column, [])

    def watch_of(self, column: int) -> Watch:
        """The one that speaks for the feature."""
        return self.watching(column)[0].watch

    def seasons(self) -> dict[int, Season]:
        """By column, for those that have one."""
        firsts = ((column, watching[0].season) for column, watching in self._by_column.items())
        return {column: season for column, season in firsts if season}

    def sharing(self, columns: Iterable[int]) -> list[Watch]:
        """Those that look at any of these features."""
        watching = (watched for column in columns for watched in self.watching(column))
        return list({id(watched.watch): watched.watch for watched in watching}.values())

    def relearn(self, columns: Iterable[int]) -> None:
        columns = set(columns)
        for watch in self.sharing(columns):
            own = [own for own, column in enumerate(watch.assignment.columns) if column in columns]
            watch.relearn(own)

    def heed_live_order(self, change: int) -> float:
        """A sample is shuffled by whole rows, and a few values of one feature may hide their order.
        So a dispersion that most features show is assumed of all. Return that."""
        doubting = [watch for watch in self if watch.doubts_order]
        if len(doubting) < 2:
            return 1.0
        shared = median_low(live_dispersion(watch.regime(), change) for watch in doubting)
        if shared <= 1:
            return shared
        for watch in doubting:
            if not watch.shuffling.shown:  # One that has shown it keeps its own suspected change.
                watch.heed_live_order(change, shared)
        return shared

    def groups(self) -> list[GroupView]:
        return [
            GroupView(tuple(watch.assignment.columns[column] for column in group), watch, probe)
            for watch in self
            if watch.assignment.scope is not Scope.MEMBER
            for group, probe in zip(
                watch.reference.groups, watch.reference.group_probes(), strict=True
            )
        ]

    def old_change_candidates(self) -> Floats:
        """The positions that a later event could give as its change point, however old."""
        histories = (probe.sums.history for watch in self for probe in watch.probes)
        return np.concatenate([np.empty(0), *(history.positions for history in histories)])

    def ends_of_baselines(self) -> Floats:
        """The positions of their first and last rows."""
        baselines = (each for watch in self for each in watch.baselines.kept)
        return np.array([*{end for each in baselines for end in (each.first, each.end - 1)}], float)

    def latest_rows(self, n_rows: int, n_features: int) -> Floats:
        """As they came. A feature that has no watch holds gaps."""
        rows = np.full((n_rows, n_features), np.nan, order="F")
        for watch in self:
            rows[:, watch.assignment.columns] = watch.memory.raw.latest(n_rows)
        return rows

    def samples_of_levels(self) -> list[Floats]:
        """Of the categories, all the values that an event could draw on."""
        return [sample for watch in self for sample in watch.samples_of_levels()]
