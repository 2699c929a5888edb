"""One series' cycle: it learns, reviews, raises alarms and restarts, with no regard to others."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._common import NEVER, Floats, Name, Skips
from .._engine import Circuit, RecentRows
from .._findings import Comparison, Finding, corroborate, explain_alarm, explain_split
from .._input import CATEGORY, Schema, keys_in
from .._noise import NoiseModel, floor_of_season
from .._reference import (
    Assignment,
    Change,
    Guard,
    Probe,
    Reference,
    channels_of,
    p_value,
    sketch_of,
)
from .._regime import (
    MOST_ROWS,
    Excerpt,
    Fault,
    Idleness,
    Memory,
    Phase,
    Progress,
    Regime,
    flaws_shown_by,
    idleness_of,
    usual_window,
)
from .._seasons import (
    Stretch,
    is_out_of_reach,
    period_text,
    rows_until_enough_cycles,
    waiting_text,
)
from .._settings import MIN_CYCLES, Settings
from ._anchors import Anchors, is_slight
from ._baselines import Baselines
from ._failures import Contained, failure_warning, features_text
from ._shuffling import Shuffling
from ._step_guards import StepGuards

# From a number of the latest rows to their local times; None for a stream that has no time.
Times = Callable[[int], Floats | None]
Flaws = AbstractSet[int]  # The columns that are not one regime.
_NO_FLAWS: Flaws = frozenset()


def no_times(_: int) -> None:
    """For rows whose seasons are out already, or are not sought."""


class RowOutcome(NamedTuple):
    """What a watch made of a row."""

    finding: Finding | None = None
    split_ratio: float | None = None  # If the split test ran.
    flaws: Flaws = _NO_FLAWS  # What to assume if the rows become the reference all the same.


@dataclass
class Watch:
    """The engine feeds its `circuit`, and halts when that needs attention. Then call `attend`,
    answer any finding with `conclude` or `pass_over`, and call `settle`. Before the next row, call
    `prepare`: what would change this row's readings waits until then.
    """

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
    split_p_values: dict[int, float] = field(default_factory=dict)  # By column, since the restart.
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

    @classmethod
    def after(
        cls, rows: Floats, position: int, assignment: Assignment, schema: Schema, settings: Settings
    ) -> Self:
        """From the stream's first learning sample. Its first review, or `fit`, is then due."""
        sample, schema = rows[:, assignment.columns], schema.of_columns(assignment.columns)
        reference = Reference.learn(sample, assignment, schema, settings, position)
        memory = Memory.of(sample, position, max(len(sample), usual_window(settings)))
        progress = Progress(
            Phase.WARMING_UP, position, settings.warm_up, regime_start=position - len(rows)
        )
        return cls(assignment, settings, schema, memory, progress, reference)

    @classmethod
    def awaiting(
        cls,
        rows: Floats,
        position: int,
        assignment: Assignment,
        schema: Schema,
        settings: Settings,
        delay: int,
    ) -> Self:
        """The same for a lone feature whose sample is to have `delay` more rows."""
        sample, schema = rows[:, assignment.columns], schema.of_columns(assignment.columns)
        memory = Memory.of(sample, position, max(len(sample) + delay, usual_window(settings)))
        progress = Progress(
            Phase.AWAITING, position + delay, len(rows) + delay, regime_start=position - len(rows)
        )
        return cls(assignment, settings, schema, memory, progress, Reference.stand_in(sample))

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

    def reason_for_waiting(self, times: Times) -> str:
        """While it awaits a given period."""
        return waiting_text(self._stretch(times), self.settings, MOST_ROWS)

    def regime(self) -> Regime:
        return Regime(
            self.assignment,
            self.settings,
            self.schema,
            self.memory,
            self.progress.resumed(self.position) if self.progress.paused else self.progress,
            self.reference,
            self.noise,
        )

    def corroborate(self, change: int, end: int) -> Finding | None:
        """Its own evidence of a change that another watch has found, if that is good."""
        if self._is_off_duty:
            return None
        with Contained(self.start_over):
            finding = corroborate(self.regime(), change, end)
            is_void = finding and (finding.is_negligible(self.assignment) or self.idleness())
            return None if is_void else finding
        return None

    # What its owner asks of it.

    def fit_seasons(self, times: Times) -> None:
        """The first step of a `fit`, after which it still has all its rows."""
        n_rows = self.recent.size
        if missing_rows := self._rows_until_enough_cycles(times):
            raise ValueError(
                f"The learning sample is too short for period={period_text(self.settings)}: it "
                f"needs {MIN_CYCLES} cycles, which is {n_rows + missing_rows} rows, and has "
                f"{n_rows}. Pass more rows, or call update without fit, which waits for them."
            )
        if self._choose_seasons(times):
            self.reference = self._reference_from(self.recent.latest(n_rows))

    def fit(self) -> dict[Name, Fault]:
        """Take its rows as normal, whatever they hold. Return what is wrong with them."""
        self.begin_noise()
        self.noise.vouch()
        regime = self.regime()
        flaws = regime.flaws()
        faults = regime.faults(flaws)
        self._watch(self.reference, regime.rows, flaws)
        misleading = regime.misleading(flaws, faults)
        self.noise.forget(misleading)
        self.shuffling = Shuffling(doubted=True) if misleading else Shuffling.of_sample(regime)
        self._rewire()
        return faults

    def trust(self, *, order_is_unknown: bool) -> None:
        """Take its rows as normal, and their variation too. They are part of a larger sample,
        whose faults have been sought."""
        self.begin_noise()
        self.noise.vouch()
        self._watch(self.reference, self.regime().rows, _NO_FLAWS)
        if order_is_unknown:
            self.shuffling = Shuffling.of_sample(self.regime())

    def take_over(self, changes: Mapping[int, list[Change]]) -> None:
        """For each column, those that were found during the first warm-up."""
        regime, first = self.regime(), self.progress.regime_start
        if self.assignment.owns_features:
            self.baselines.complete(regime, regime.rows)
        for column, own in changes.items():
            self._follow_early_changes(column, regime.excerpt(), own)
        for start, end in sorted(set().union(*changes.values())):
            self.progress.note_earlier(start, end - 1)
        self.progress.last_review = self.progress.regime_start
        self.begin_noise(starts=[start for own in changes.values() for start, _ in own])
        if self.progress.phase is not Phase.FIRST_ROWS:
            merged = sorted(changes[0]) if len(changes) == 1 else []
            self.step_guards = StepGuards.after(self.regime(), first, merged)

    def _follow_early_changes(self, column: int, excerpt: Excerpt, changes: list[Change]) -> None:
        for change, end in changes:
            before, after = excerpt.round(change, end)
            sides = Comparison(column, before, after, self.schema, excerpt.watches_gaps, self.noise)
            if is_slight(sides, self.assignment):
                self.anchors.keep(column, before[:, column], change, self.position)
            else:
                self.anchors.drop([column])
                for joint in False, True:
                    self.baselines.follow(column, excerpt, change, end, joint=joint)
            excerpt = replace(excerpt, rows=excerpt.rows[change - excerpt.first :], first=change)

    def rebuild_from_rows(self) -> None:
        """Give a watch that has only what is durable its tests on single values."""
        phase = self.progress.phase
        if phase is Phase.AWAITING:
            return
        if self.noise.is_empty:
            self.begin_noise()
        self.step_guards = StepGuards.after(self.regime(), self.position - self.recent.size)
        if phase in (Phase.WATCHING, Phase.RELEARNING):
            regime = self.regime()
            is_empty = self.progress.has_probes and len(regime.rows) < self.settings.min_rows
            self.guards = regime.guards_for(regime.kept_rows) if is_empty else regime.guards()
        if self.pristine:
            self.pristine += copy.deepcopy(self.guards)
        self._rewire()

    def attend(self, times: Times) -> RowOutcome:
        """Look into the latest row."""
        if finding := self._alarm_that_stands():
            if not finding.is_negligible(self.assignment):
                return RowOutcome(finding)
            self.renew_guards()  # One would raise the same negligible change at every row.
        if self.position >= self._next_look:
            finding = self.anchors.look(self.regime())
            if finding and not finding.is_negligible(self.assignment):
                self.note_p_value(finding.columns[0], self.settings.alpha)
                return RowOutcome(finding)
        if self.position != self.progress.next_review:
            return RowOutcome()
        may_rest = self.progress.phase in (Phase.WARMING_UP, Phase.WATCHING)
        if self.progress.resting or (may_rest and self._is_idle()):
            return self._review_while_idle()
        if self.progress.phase is Phase.WATCHING:
            return self._review_while_watching(times)
        if self.progress.phase in (Phase.RELEARNING, Phase.FIRST_ROWS):
            return self._review_while_relearning(times)
        return self._review_first_sample(times)

    def excuses_finding(self) -> bool:
        """Whether its column is idle, so that a change in it means nothing. It then rests."""
        idleness = self.idleness()
        if idleness is Idleness.UNSURE:
            return self.progress.phase in (Phase.WATCHING, Phase.FIRST_ROWS)
        if idleness and self.progress.phase is not Phase.FIRST_ROWS:
            self._rest()
        return idleness is not None

    def note_change(self, column: int, finding: Finding, *, joint: bool) -> bool | None:
        """Before the regime ends. Say whether it is a recovery; None if there is no baseline."""
        excerpt = finding.excerpt if finding.is_cumulative else self.regime().excerpt()
        self.anchors.drop([column])
        if finding.breakage:
            self.step_guards.accept_absences(column)
        return self.baselines.follow(
            column, excerpt, finding.regime_start, finding.end, joint=joint
        )

    def note_slight_change(self, column: int, finding: Finding) -> None:
        """Before the regime ends."""
        before, _ = self.regime().excerpt().round(finding.regime_start, finding.end)
        self.anchors.keep(column, before[:, column], finding.regime_start, self.position)

    def note_p_value(self, column: int, p_value: float) -> None:
        """From a test that keeps none itself."""
        if p_value < self.split_p_values.get(column, 1):
            self.split_p_values[column] = p_value

    def conclude(self, regime_start: int) -> None:
        """End the regime, for a change that is to be reported."""
        if self.progress.paused:
            self.progress.is_outdated = True
        elif not self.progress.alarmed:
            self.progress.alarm(self.position - 1, regime_start, self.settings)
            self._steer()

    def pass_over(self, regime_start: int, *, is_slight: bool = False) -> None:
        """Go on after a change that the user does not mind."""
        if self.progress.alarmed or self.progress.paused:
            self.conclude(regime_start)
        elif self.settings.on_drift == "continue" and self.progress.has_probes and not is_slight:
            self.noise.restart(self.recent.since(regime_start))
            self._go_back_to_reference()
        else:
            self.progress.alarm(self.position - 1, regime_start, self.settings)
            self._restart()

    def relearn(self, columns: list[int]) -> None:
        """Accept a change in these columns from the next row on."""
        progress, position = self.progress, self.position
        self.baselines.drop(columns)
        self.anchors.drop(columns)
        if progress.paused:
            progress.is_outdated = True
        elif progress.phase is Phase.AWAITING:
            progress.move_start(position)
            progress.await_cycles(max(progress.next_review, position + self.settings.warm_up))
            self._steer()
        else:
            progress.alarm(position - 1, position, self.settings)
            self._restart()

    def pause(self, times: Times) -> None:
        if not self.progress.paused:
            self.prepare(times)
            self.progress.paused_at = self.position
            self._steer()

    def resume(self) -> None:
        paused = self.progress
        if paused.paused_at is None:
            return
        n_rows, self.progress = self.position - paused.paused_at, paused.resumed(self.position)
        for probe in self.reference.probes:
            probe.first_row += n_rows
            probe.sums.history.postpone(n_rows)
        if paused.is_outdated:
            self.relearn([])
        self._steer()

    def allow_for(self, skips: Skips) -> None:
        self.skips, self.circuit.skipped = skips, skips.total
        self._steer()

    def start_over(self, error: Exception) -> None:
        """Keep its rows as they came, and nothing that the error may have left half changed."""
        self.memory = Memory(self.memory.raw, self.memory.raw)
        self.baselines, self.noise, self.shuffling = Baselines(), NoiseModel(), Shuffling()
        self.guards, self.step_guards, self.pristine, self.split_p_values = [], StepGuards(), [], {}
        self.anchors = Anchors()
        self.progress.move_start(self.position)
        self.progress.restart(self.position, self.settings)
        self._rewire()
        task, rest = f"Watching {features_text(self.schema.names)}", "The other features go on."
        self._warnings.append(failure_warning(task, error, f"It is learned anew. {rest}"))

    def settle(self, times: Times) -> None:
        """Do the chores that fall on the latest row."""
        if self.position == self._next_tracking(self.position):
            memory = self.memory.with_periods_tracked(
                self._stretch(times), self.progress.regime_start
            )
            if memory is not self.memory:
                self.memory = memory
                self._rewire()
        if self.position == self.memory.next_archiving(self.position):
            self.memory = self.memory.archiving(self._stretch(times))
            if self.memory.archive and self.memory.archive.is_worth_searching(self.recent.size):
                self.progress.hasten_review(self.position + 1 + self.assignment.lag)
        if self.position == self.progress.horizon_end:
            self.progress.pass_horizon()
        self._steer()

    def prepare(self, times: Times) -> None:
        if self.circuit.stop > self.position:
            return
        if self.progress.restart_due:
            self._choose_seasons(times)
            self._restart()
        elif self.progress.phase is Phase.WATCHING:
            self.regime().estimate_again()
            if self.position == self.progress.next_review:
                self.progress.reviewed(self.position, self.settings)
            self._ease_off()
        self._steer()

    def renew_guards(self) -> None:
        self.guards = self.regime().guards()
        self._rewire()

    def follow(self, schema: Schema, settings: Settings) -> None:
        """Those of the stream, where a type has been decided late or a period given."""
        before, self.settings = self.schema.kinds, settings
        self.schema = schema.of_columns(self.assignment.columns)
        pairs = enumerate(zip(before, self.schema.kinds, strict=True))
        if unordered := {column for column, (was, now) in pairs if now == CATEGORY and was != now}:
            # It has had only gaps, so nothing is lost with what took it for a number.
            self.step_guards.drop(unordered)
            self.baselines.forget_order(unordered)
            self.noise.forget_order(unordered)
            self._rewire()
        self._steer()

    def take_warnings(self) -> list[str]:
        taken, self._warnings = self._warnings, []
        return taken

    def _alarm_that_stands(self) -> Finding | None:
        if self.progress.alarmed or not self.circuit.found_change:
            return None
        finding = self._explain_alarm()
        if finding is None:
            self._rewire()
            return None
        if not self._heed_live_order(finding.change):
            return finding
        for watcher in self.watchers():
            for test in watcher.tests:
                test.reconsider()
        self._rewire()
        return self._explain_alarm()

    def _explain_alarm(self) -> Finding | None:
        regime = self.regime()
        plain = self.step_guards.finding(regime, knows_order=not self.shuffling.lacks_rows)
        return plain or explain_alarm(regime, self.guards)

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

    def _heed_live_order(self, change: int | None = None) -> bool:
        """Say whether the tests may now read otherwise."""
        if not self.shuffling.doubted or self.shuffling.is_waived:
            return False
        was_shown = self.shuffling.shown
        guards = self.shuffling.heed(self.regime(), change)
        if not was_shown and (self.shuffling.shown or not self.shuffling.doubted):
            self.noise.replace_sample(self.recent.since(0))
            self._rewire()
        self.guards = self.guards if guards is None else guards
        if self.shuffling.shown:
            self.progress.leave_out_sample(self.position, self.settings)
            if guards is not None and self.shuffling.settled:
                self.step_guards = StepGuards.after(self.regime(), 0)
            self._rewire()
        return self.shuffling.shown

    # Reviews, one for each phase.

    def _review_first_sample(self, times: Times) -> RowOutcome:
        if self._awaits_cycles(times):
            return RowOutcome()
        new_seasons = self._choose_seasons(times)
        if self.noise.is_empty:
            self.begin_noise()
        outcome = self._seek_split(self.regime())
        # After its first rows, a watch has a reference to show even if they hold a change.
        sample = self.recent.since(self.progress.regime_start)
        if self.progress.earlier_starts:
            self._restart()
        elif self.progress.phase is Phase.WARMING_UP and not new_seasons:
            self._watch(self.reference, sample, outcome.flaws)
        else:
            self._learn(sample, outcome.flaws)
        return outcome

    def _review_while_relearning(self, times: Times) -> RowOutcome:
        progress = self.progress
        complete = self.position >= progress.regime_start + progress.sample_rows
        new_seasons = complete and self._choose_seasons(times)
        outcome = self._seek_split(self.regime())
        if new_seasons:
            self._learn(self.recent.since(progress.regime_start), outcome.flaws)
        elif complete and not outcome.finding:
            self._learn(self.recent.latest(progress.sample_rows), _NO_FLAWS)
        elif not outcome.finding:
            progress.reviewed(self.position, self.settings)
        return outcome

    def _review_while_watching(self, times: Times) -> RowOutcome:
        new_seasons = self._choose_seasons(times)
        self._heed_live_order()
        regime = self.regime()
        if new_seasons or self._has_filled(regime):
            outcome = self._seek_split(regime)
            self._learn(regime.rows, outcome.flaws)
            return outcome
        if regime.is_kept_whole and not self.shuffling.lacks_rows:
            self.reference.sketch = sketch_of(regime.rows)
        self.step_guards.follow_bounds(regime)
        return RowOutcome()

    def _review_while_idle(self) -> RowOutcome:
        if self._is_idle():
            self._rest()
        else:
            self.begin_noise()
            self.relearn(list(range(len(self.assignment.columns))))
        return RowOutcome()

    def _is_idle(self) -> bool:
        return self.idleness() in (Idleness.COUNTER, Idleness.DROPPED)

    def _rest(self) -> None:
        self.step_guards = self._step_guards_since(self.progress.regime_start)
        self.step_guards.dismiss()
        self.progress.rest(self.position)
        self.guards, self.split_p_values = [], {}
        self._end_shuffling()
        self._rewire()

    def _seek_split(self, regime: Regime) -> RowOutcome:
        splits = [] if self.shuffling.lacks_rows else regime.splits()
        for split in splits:
            self.note_p_value(split.column, split.p_value)
        ratio = max((split.ratio for split in splits), default=None)
        finding = explain_split(regime, splits) if ratio and ratio > 1 else None
        if finding and finding.is_negligible(self.assignment):
            finding = None
        # Under "continue", rows that hold a change stay the reference.
        flaws = flaws_shown_by(splits) if self.settings.on_drift == "continue" else _NO_FLAWS
        return RowOutcome(finding, ratio, flaws)

    def _has_filled(self, regime: Regime) -> bool:
        """Whether it had no values to learn from, and now has enough."""
        if self.probes:
            return False
        complete_rows = int(np.count_nonzero(~np.isnan(regime.rows).any(axis=1)))
        return complete_rows >= self.settings.warm_up

    def _ease_off(self) -> None:
        """Put off the next review, if rows look independent."""
        may_ease = self.settings.reviews_regimes and not self.memory.seasons
        if may_ease and all(probe.looks_independent for probe in self.probes):
            self.progress.postpone_review()

    # Learning.

    def _restart(self) -> None:
        self.progress.restart(self.position, self.settings, self.memory.rows_a_cycle)
        self.split_p_values = {}
        self._end_shuffling()
        self.noise.restart(self.regime().rows)
        self.step_guards.restart(self.regime())
        self.renew_guards()
        if self.progress.next_review <= self.position:
            self._learn(self.recent.latest(self.progress.sample_rows), _NO_FLAWS)

    def _learn(self, sample: Floats, flaws: Flaws) -> None:
        try:
            reference = self._reference_from(sample)
        except ValueError as error:
            # An error here would stop the stream for good, so the next stretch is tried instead.
            self.progress.move_start(self.position)
            self._restart()
            self._warnings.append(
                "Could not learn after the change; trying the next "
                f"{self.progress.sample_rows} rows. {error}"
            )
        else:
            self._watch(reference, sample, flaws)

    def _reference_from(self, sample: Floats) -> Reference:
        return Reference.learn(sample, self.assignment, self.schema, self.settings, self.position)

    def _watch(self, reference: Reference, sample: Floats, flaws: Flaws) -> None:
        position, settings = self.position, self.settings
        self.reference, self.memory = reference, self.memory.fitting(settings)
        self._end_shuffling()
        if not self.noise.ladders:  # It has started over.
            self.begin_noise()
        self.noise.follow(sample)
        regime = self.regime()
        self.guards = regime.guards_for(sample)
        self.step_guards = self._step_guards_since(
            min(regime.progress.regime_start, position - len(sample))
        )
        self.step_guards.follow_bounds(regime)
        self.baselines.complete(regime, sample)
        reference.distrust(sample, flaws, position, settings)
        # A sample that is not one regime is left out of all reviews.
        self.progress.learned(position, position if flaws else position - len(sample), settings)
        self._ease_off()
        self.progress.delay_review(self.assignment.lag)
        if settings.on_drift == "continue" and set(self.assignment.directions) != {"both"}:
            self.pristine = copy.deepcopy([*self.probes, *self.guards])
        self._rewire()

    def _step_guards_since(self, first: int) -> StepGuards:
        """Those that it has, or else new ones."""
        return (
            self.step_guards if self.step_guards.guards else StepGuards.after(self.regime(), first)
        )

    def _go_back_to_reference(self) -> None:
        """Forget the rows since the learning sample."""
        watchers = copy.deepcopy(self.pristine)
        self.reference.probes = [each for each in watchers if isinstance(each, Probe)]
        self.guards = [each for each in watchers if isinstance(each, Guard)]
        for probe in self.probes:
            probe.first_row = self.position
        self.split_p_values = {}
        self.shuffling.doubted &= self.shuffling.shown  # The change would pass for an order.
        self.progress.learned(self.position, self.position, self.settings)
        self.step_guards.restart(self.regime())
        self._rewire()

    # Seasons.

    def _stretch(self, times: Times) -> Stretch:
        rows = self.memory.raw.latest(max(self.n_rows_in_place, 1))
        first, seeds = self.position - len(rows), self.assignment.columns
        return Stretch(rows, first, self.schema.kinds, seeds, times(len(rows)), skips=self.skips)

    def _choose_seasons(self, times: Times) -> bool:
        """Adopt any season that serves better, or drop one that has ended. Say if it did."""
        if self.settings.period is None:
            return False
        before, starts = self.memory, (*self.progress.earlier_starts, self.progress.regime_start)
        self.memory = before.with_better_seasons(
            self._stretch(times), self.reference.columns, starts, self.settings
        )
        adopted = self.memory.seasons is not before.seasons
        if adopted:
            self.baselines.adjust(self.regime(), before)
            self.anchors.adjust(before, self.memory)
            self.step_guards.follow_seasons(self.regime())
            # The ladders hold a wave, or the errors of the old profile.
            fitted = (round(s.cycles * s.period / s.pace) for s in self.memory.seasons)
            self.begin_noise(max([self.position - self.progress.regime_start, *fitted]))
        return adopted

    def _awaits_cycles(self, times: Times) -> bool:
        """Extend the warm-up, if a given period has not yet come round often enough."""
        position, missing_rows = self.position, self._rows_until_enough_cycles(times)
        if not missing_rows:
            return False
        if position == MOST_ROWS:
            self._warnings.append(
                f"{MIN_CYCLES} cycles of period={period_text(self.settings)} hold more than "
                f"{MOST_ROWS:,} rows, so no season is taken out. Thin the stream, or monitor means "
                "of blocks of rows."
            )
            return False
        if self.progress.phase is Phase.WARMING_UP and is_out_of_reach(
            self._stretch(times), self.settings, MOST_ROWS
        ):
            self._warnings.append(f"Nothing is watched yet. {self.reason_for_waiting(times)}")
        next_review = min(position + min(missing_rows, position), MOST_ROWS)
        self.memory = self.memory.resized(max(self.memory.raw.window, next_review))
        self.progress.await_cycles(next_review)
        self._rewire()
        return True

    def _rows_until_enough_cycles(self, times: Times) -> int:
        if self.settings.period in (None, "auto"):
            return 0
        return rows_until_enough_cycles(self._stretch(times), self.settings)

    def _next_tracking(self, position: int) -> int:
        is_found = self.memory.seasons and self.settings.period == "auto"
        return self.memory.next_tracking(position, self.skips.total) if is_found else NEVER

    # The circuit.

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

    def _rewire(self) -> None:
        memory, ladders = self.memory, self.noise.ladders
        for watcher in self.watchers():
            noises = self.noise.of_view(watcher.view)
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
