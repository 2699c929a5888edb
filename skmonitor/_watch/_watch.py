"""One series' cycle: it raises alarms and restarts, with no regard to others."""

from typing import Self

from .._common import Floats
from .._findings import Finding, corroborate, explain_alarm
from .._input import CATEGORY, Schema
from .._reference import Assignment, Reference
from .._regime import Idleness, Memory, Phase, Progress, usual_window
from .._settings import Settings
from ._failures import Contained
from ._reviews import ReviewedWatch, RowOutcome
from ._state import Times


class Watch(ReviewedWatch):
    """The engine feeds its `circuit`, and halts when that needs attention. Then call `attend`,
    answer any finding with `conclude` or `pass_over`, and call `settle`. Before the next row, call
    `prepare`: what would change this row's readings waits until then.

    Its base classes each add one job to the state: learning, and then the reviews.
    """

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

    def corroborate(self, change: int, end: int) -> Finding | None:
        """Its own evidence of a change that another watch has found, if that is good."""
        if self._is_off_duty:
            return None
        with Contained(self.start_over):
            finding = corroborate(self.regime(), change, end)
            is_void = finding and (finding.is_negligible(self.assignment) or self.idleness())
            return None if is_void else finding
        return None

    def suspected_change(self) -> int | None:
        """That of an alarm at the latest row, which the order of the live rows may yet explain."""
        finding = self.doubts_order and self.circuit.found_change and self._explain_alarm()
        return finding.change if finding else None

    def attend(self, times: Times, least_dispersion: float = 1.0) -> RowOutcome:
        """Look into the latest row. The dispersion is for live rows after a shuffled sample."""
        if finding := self._alarm_that_stands(least_dispersion):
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
            if self.defers_to_covariance:
                self._rewire()
            if self.position == self.progress.next_review:
                self.progress.reviewed(self.position, self.settings)
            self._ease_off()
        self._steer()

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

    def _alarm_that_stands(self, least_dispersion: float) -> Finding | None:
        if self.progress.alarmed or not self.circuit.found_change:
            return None
        finding = self._explain_alarm()
        if finding is None:
            self._rewire()
            return None
        if not self.heed_live_order(finding.change, least_dispersion):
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
