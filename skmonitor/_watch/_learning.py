"""How a watch learns: its seasons and its reference, at first and after a change."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from .._common import Floats, Name
from .._findings import Comparison
from .._noise import NoiseModel
from .._reference import Change, Guard, Probe, Reference
from .._regime import MOST_ROWS, Excerpt, Fault, Memory, Phase
from .._seasons import Stretch, is_out_of_reach, period_text, rows_until_enough_cycles, waiting_text
from .._settings import MIN_CYCLES
from ._anchors import Anchors, is_slight
from ._baselines import Baselines
from ._failures import failure_warning, features_text
from ._shuffling import Shuffling
from ._state import NO_FLAWS, Flaws, Times, WatchState
from ._step_guards import StepGuards


class LearningWatch(WatchState):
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
        self._watch(self.reference, self.regime().rows, NO_FLAWS)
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

    def _restart(self) -> None:
        self.progress.restart(self.position, self.settings, self.memory.rows_a_cycle)
        self.split_p_values = {}
        self._end_shuffling()
        self.noise.restart(self.regime().rows)
        self.step_guards.restart(self.regime())
        self.renew_guards()
        if self.progress.next_review <= self.position:
            self._learn(self.recent.latest(self.progress.sample_rows), NO_FLAWS)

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
        may_pass_over = settings.reports_bad_input or set(self.assignment.directions) != {"both"}
        if settings.on_drift == "continue" and may_pass_over:
            self.pristine = copy.deepcopy([*self.probes, *self.guards])
        self._rewire()

    def _ease_off(self) -> None:
        """Put off the next review, if rows look independent."""
        may_ease = self.settings.reviews_regimes and not self.memory.seasons
        if may_ease and all(probe.looks_independent for probe in self.probes):
            self.progress.postpone_review()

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

    def reason_for_waiting(self, times: Times) -> str:
        """While it awaits a given period."""
        return waiting_text(self._stretch(times), self.settings, MOST_ROWS)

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
