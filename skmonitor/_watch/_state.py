"""All the state of one feature or group, what can be read of it, and its circuit."""

import dataclasses
from collections.abc import Callable, Iterable
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._common import NEVER, Floats, Skips
from .._engine import Circuit, Noise, RecentRows
from .._input import Schema, keys_in
from .._noise import NoiseModel, floor_of_season, steady_noise
from .._reference import Assignment, Guard, Probe, Reference, channels_of, is_robust, p_value
from .._regime import Idleness, Memory, Phase, Progress, Regime, idleness_of
from .._settings import Settings
from ._anchors import Anchors
from ._baselines import Baselines
from ._shuffling import Shuffling
from ._step_guards import StepGuards

# From a number of the latest rows to their local times; None for a stream that has no time.
Times = Callable[[int], Floats | None]
Flaws = AbstractSet[int]  # The columns that are not one regime.
NO_FLAWS: Flaws = frozenset()


def no_times(_: int) -> None:
    """For rows whose seasons are out already, or are not sought."""


@dataclass
class WatchState:
    assignment: Assignment
    settings: Settings
    schema: Schema  # Of its own columns.
    memory: Memory
    progress: Progress
    reference: Reference  # The latest. It outlives a restart until the next.
    baselines: Baselines = field(default_factory=Baselines)
    noise: NoiseModel = field(default_factory=NoiseModel)
    shuffling: Shuffling = field(default_factory=Shuffling)
    guards: list[Guard] = field(default_factory=list)
    step_guards: StepGuards = field(default_factory=StepGuards)
    # Under "continue", what the tests go back to after a change that the user does not mind.
    pristine: list[Probe | Guard] = field(default_factory=list)
    # By column, since the restart: of the split test, and of any other that keeps none itself.
    split_p_values: dict[int, float] = field(default_factory=dict)
    anchors: Anchors = field(default_factory=Anchors)

    def __post_init__(self) -> None:
        self.circuit = Circuit(self.assignment.columns)
        self.skips = Skips()  # The stream's. It calls `allow_for`.
        self._warnings: list[str] = []
        if self.probes and self.noise.is_empty:  # It is from an earlier release.
            self.begin_noise()
        self._rewire()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in dataclasses.fields(self))

    # Queries.

    @property
    def position(self) -> int:
        return self.memory.position

    @property
    def recent(self) -> RecentRows:
        """The latest rows, as the tests see them."""
        return self.memory.adjusted

    @property
    def probes(self) -> list[Probe]:
        """Those that are being fed."""
        return self.reference.probes if self.progress.has_probes else []

    @property
    def n_rows_in_place(self) -> int:
        """Of the kept ones, the latest that line up with the times and with the other features."""
        since_pause = 0 if self.progress.paused else self.position - self.progress.resumed_at
        return min(since_pause, self.memory.raw.size)

    @property
    def needs_of_times(self) -> tuple[int, float]:
        """How many rows' times it may ask for, and the pace of any season that follows them."""
        return self.memory.raw.window, self.memory.pace

    def watchers(self, column: int | None = None) -> list[Probe | Guard]:
        """All, or those that look at one column."""
        watchers: list[Probe | Guard] = [*self.probes, *self.guards, *self.step_guards.guards]
        return [each for each in watchers if column is None or column in each.view.columns]

    def p_value(self, column: int | None = None) -> float:
        of_splits = (p for c, p in self.split_p_values.items() if column in (None, c))
        return min([1.0, *of_splits, *(p_value(each.tests) for each in self.watchers(column))])

    def has_drifted(self, column: int) -> bool:
        """Whether a change has left it away from its baseline."""
        return not self.progress.resting and self.baselines.are_left_by(self.regime(), column)

    def samples_of_levels(self) -> list[Floats]:
        """Of its columns that have names, all the keys that an event could name."""
        if not self.schema.named:
            return []
        # A season of an earlier release gave a whole pool of levels the key of one.
        plain = [c for c in self.schema.named if c not in self.memory.seasons_by_column]
        rows = self.memory.raw.latest(self.memory.raw.size)
        return [*keys_in(rows, self.schema), *keys_in(self.reference.sketch, self.schema, plain)]

    def idleness(self) -> Idleness | None:
        found = idleness_of(self.regime())
        if not found and self.progress.resting and np.isnan(self.memory.raw.latest(1)).any():
            return Idleness.DROPPED  # It may have kept nothing but gaps.
        return found

    def regime(self) -> Regime:
        return Regime(
            self.assignment,
            self.settings,
            self.schema,
            self.memory,
            self.progress.resumed(self.position) if self.progress.paused else self.progress,
            self.reference,
            self.noise,
            self.skips,
        )

    def note_p_value(self, column: int, p_value: float) -> None:
        """From a test that keeps none itself."""
        if p_value < self.split_p_values.get(column, 1):
            self.split_p_values[column] = p_value

    def take_warnings(self) -> list[str]:
        taken, self._warnings = self._warnings, []
        return taken

    # Noise.

    def begin_noise(self, n_rows: int = NEVER, starts: Iterable[int] = ()) -> None:
        """From so many of the kept rows. Regimes began at any `starts`, beside those it knows."""
        if self.settings.detector == "cusum":
            return
        rows, progress = self.recent.latest(min(n_rows, self.recent.size)), self.progress
        first = self.position - len(rows)
        starts = {*starts, *progress.earlier_starts, progress.regime_start}
        changes = sorted(start - first for start in starts if start > first)
        gaps, earlier = self.settings.missing == "category", self.noise
        self.noise = NoiseModel.after(rows, changes, self.reference.columns, self.schema, gaps=gaps)
        self.noise.keep_floors_of(earlier)
        for season in self.memory.seasons:
            self.noise.assume_also(season.column, floor_of_season(season))
        self._rewire()

    @property
    def defers_to_covariance(self) -> bool:
        """Where the user has chosen both the one test and its covariance, that has the say."""
        return self.settings.detector == "multiscale" and not is_robust(self.settings.covariance)

    def noises_for(self, watcher: Probe | Guard) -> list[Noise]:
        if self.defers_to_covariance and isinstance(watcher, Probe):
            return [steady_noise(watcher.largest_dispersion)]
        return self.noise.of_view(watcher.view)

    def inherit(self, noise: NoiseModel) -> None:
        """Take over the account of an earlier watch of the same series."""
        if noise.is_empty:
            self.noise.keep_floors_of(noise)
        else:
            self.noise = noise
            noise.go_on_with(self.recent.latest(self.recent.size), self.settings.warm_up)
            self._rewire()

    def _end_shuffling(self) -> None:
        for column in self.reference.columns if self.shuffling.lacks_rows else ():
            self.noise.assume(column, None)
        self.shuffling = Shuffling()

    # The circuit.

    def allow_for(self, skips: Skips) -> None:
        self.skips, self.circuit.skipped = skips, skips.total
        self._steer()

    def renew_guards(self) -> None:
        self.guards = self.regime().guards()
        self._rewire()

    @property
    def _next_look(self) -> int:
        """At its anchors."""
        return NEVER if self._is_off_duty else self.anchors.next_look

    @property
    def _is_off_duty(self) -> bool:
        progress = self.progress
        return (
            progress.alarmed or progress.paused or progress.phase in (Phase.AWAITING, Phase.RESTING)
        )

    def _next_tracking(self, position: int) -> int:
        is_found = self.memory.seasons and self.settings.period == "auto"
        return self.memory.next_tracking(position, self.skips.total) if is_found else NEVER

    def _rewire(self) -> None:
        memory, ladders = self.memory, self.noise.ladders
        for watcher in self.watchers():
            noises = self.noises_for(watcher)
            for test in watcher.tests:
                test.heed(noises)
        guards, on_raw = [*self.guards, *self.step_guards.on_adjusted], self.step_guards.on_raw
        if not memory.seasons:
            guards, on_raw = guards + on_raw, []
        channels = [*(probe.channel() for probe in self.probes), *channels_of(guards)]
        self.circuit.wire(
            self.recent, memory.raw, memory.seasons, channels, ladders, channels_of(on_raw)
        )
        self._steer()

    def _steer(self) -> None:
        """Say where the engine is to halt next. At the present position, it is paused."""
        progress, position = self.progress, self.position
        estimate_due = not progress.alarmed and any(probe.is_due for probe in self.probes)
        stop = min(progress.next_review, progress.horizon_end, self._next_tracking(position + 1))
        stop = min(stop, self.memory.next_archiving(position + 1))
        stop = min(stop, max(self._next_look, position + 1))
        stop = position if estimate_due or progress.restart_due else stop
        self.circuit.stop = NEVER if progress.paused else stop
        self.circuit.alarmed, self.circuit.paused = progress.alarmed, progress.paused
