"""The watch over how features go together: when it learns, and what becomes of its alarms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from .._common import NEVER, Floats
from .._events import Entry, EventContext, EventQueue, Rows
from .._findings import Cause, Finding
from .._input import Schema
from .._noise import NoiseModel
from .._reference import WINDOW, needs_relations
from .._settings import Settings
from .._watch import Watch, Watches
from ._broken_links import BrokenLinks
from ._derivation import REFERENCE_ROWS, Derivation
from ._diagnosis import Diagnosis, diagnose
from ._related import RegimeKey, RelatedFeatures, regime_key_of, steady_from
from ._series import Model, deriver_for, learn_deriver
from ._wording import describe_link

FEWEST_ROWS = 2 * REFERENCE_ROWS
_MOST_MODEL_ROWS = 2048
_GROWTH = 4  # It learns again when it has this many times the rows, until they fill the window.
# Between one learning and the next. It doubles for as long as they come this soon.
_LEAST_SPACING, _MOST_SPACING = 256, WINDOW
_SOON = 4
# An alarm is looked into again as its change grows this much older, up to a multiple of its age.
_AGEING, _PATIENCE = 1.5, 8
_MOST_AGEING = 8  # Each alarm that was never explained doubles the first figure, up to this.
_LEAST_PATIENCE, _MOST_PATIENCE = 1000, 4096


@dataclass(frozen=True)
class PendingAlarm:
    """An alarm in a derived series, which the features' own rows have yet to explain."""

    change: int
    cause: Cause
    p_value: float
    due: int  # The position at which they are asked next,
    end: int  # and that after which they are no longer.

    def put_off(self, position: int, n_unexplained: int) -> Self | None:
        ageing = min(_AGEING * 2**n_unexplained, _MOST_AGEING)
        due = self.change + math.ceil(ageing * (position - self.change))
        return replace(self, due=due) if due <= self.end else None


@dataclass
class Relations:
    """Call `attend` after a row that halts the engine, `prepare` before the next, and `follow`
    whenever features' watches may have restarted. Then wire its `derivation` again, if that is new.
    """

    start: int  # No earlier row shows how the features go together now.
    due: int  # The position at which it learns next.
    derivation: Derivation | None = None  # None while it waits to.
    model: Model | None = None  # What it will go on from, after a link has changed.
    # By column, of those in the model.
    regime_keys: dict[int, RegimeKey] = field(default_factory=dict)
    noise_models: dict[str, NoiseModel] = field(default_factory=dict)  # They outlive the series.
    learned_at: int = -NEVER
    spacing: int = _LEAST_SPACING
    pending_alarm: PendingAlarm | None = None
    broken: BrokenLinks = field(default_factory=BrokenLinks)
    n_unexplained: int = 0  # Of the alarms since the last one that was explained.

    # Queries.

    def stop(self, position: int) -> int:
        """Where the engine is to halt next. At the present position, it is paused."""
        return min(max(self.due, position), self.pending_alarm.due if self.pending_alarm else NEVER)

    def p_value(self) -> float:
        return self.derivation.p_value() if self.derivation else 1.0

    @property
    def found_nothing_to_derive(self) -> bool:
        """Whether it has learned, and too few of the features varied or went together."""
        is_idle = not (self.derivation or self.model)
        return bool(self.regime_keys) and is_idle and self.start < self.learned_at

    # What its owner asks of it.

    @classmethod
    def among(cls, watches: Watches, settings: Settings) -> Self | None:
        """For watches that have just been made. None if no series are to be derived."""
        groups = tuple(group.columns for group in watches.groups())
        if not needs_relations(groups, settings):
            return None
        all_learned_at = max(watch.progress.next_review for watch in watches)
        return cls(start=watches[0].progress.regime_start, due=all_learned_at)

    def fit(self, rows: Floats, watches: Watches, schema: Schema, settings: Settings) -> None:
        """From all the rows of the user's sample, less their seasons."""
        self._learn(watches, schema, settings, rows)

    def take_in(self, columns: list[int], watches: Watches) -> None:
        """Note the regimes in which these features are modelled."""
        self.regime_keys = {column: regime_key_of(watches.watch_of(column)) for column in columns}

    def rebuild_series(
        self, watches: Watches, schema: Schema, settings: Settings, p_value: float
    ) -> None:
        """Derive them again from its model and the kept rows. They had reached this `p_value`."""
        due, pending_alarm = self.due, self.pending_alarm
        self._learn(watches, schema, settings)
        if self.derivation:
            self.due, self.pending_alarm = due, pending_alarm or self.pending_alarm
            for watch in self.derivation.watches:  # Their rows have been reviewed before.
                watch.split_p_values.clear()
            self.derivation.watches[0].note_p_value(0, p_value)

    def prepare(self, position: int, watches: Watches, schema: Schema, settings: Settings) -> None:
        if position >= self.due:
            self._learn(watches, schema, settings)
        elif self.derivation:
            self.derivation.prepare()

    def follow(self, watches: Iterable[Watch]) -> None:
        """A feature's own change moves the series too. They are learned again without it."""
        for watch in watches:
            regime_key = (
                self.regime_keys.get(watch.assignment.columns[0])
                if watch.assignment.owns_features
                else None
            )
            if regime_key is not None and regime_key != regime_key_of(watch):
                self._wait(max(self.learned_at + self.spacing, watch.position))
                self.model, self.regime_keys = None, {}

    def expect_newcomers(self, position: int) -> None:
        """Some features have been resumed."""
        self.due = min(self.due, position + FEWEST_ROWS)

    def attend(self, context: EventContext, queue: EventQueue) -> None:
        """Look into the latest row, and queue what it explains."""
        if self.derivation is None:
            return
        position = context.position
        if alarm := self.derivation.attend():
            self._hold_alarm(*alarm, position)
        pending_alarm = self.pending_alarm
        if pending_alarm is None or position < pending_alarm.due:
            return
        context.watches.heed_live_order(pending_alarm.change)
        deriver = self.derivation.deriver
        related = RelatedFeatures(context.watches, list(self.regime_keys))
        diagnosis = diagnose(
            deriver, related, self.start, pending_alarm.change, pending_alarm.cause
        )
        if diagnosis is None:
            self.pending_alarm = pending_alarm.put_off(position, self.n_unexplained)
            self.n_unexplained += self.pending_alarm is None
            return
        self.pending_alarm, self.n_unexplained = None, 0
        if diagnosis.links:
            queue.add_entries(
                self._entries(diagnosis, pending_alarm, context), diagnosis.change, context
            )
            for watch in context.watches.sharing(link.own.column for link in diagnosis.links):
                if not watch.assignment.owns_features:  # A joint group would find the same change.
                    watch.conclude(diagnosis.change)
            # This model would see a link mended, where a new one would know nothing of it.
            self.start, self.model = diagnosis.change, Model(deriver.scores, deriver.predictions)
            self._wait(max(self.start + REFERENCE_ROWS, position))
        else:
            for watch, finding in diagnosis.findings:
                watch.note_p_value(finding.columns[0], pending_alarm.p_value)
            queue.add(diagnosis.findings, context)
            if diagnosis.is_joint:
                self.start = diagnosis.change
                self._wait(max(self.start + FEWEST_ROWS, position))

    def _entries(
        self, diagnosis: Diagnosis, pending_alarm: PendingAlarm, context: EventContext
    ) -> list[Entry]:
        mended = self.broken.note(diagnosis.links, diagnosis.change, context.watches)
        rows = Rows(self.start, max(diagnosis.change, 0), context.position)
        changes = (describe_link(link, rows, context) for link in diagnosis.links)
        return [
            Entry(
                change=replace(change, recovered=link.own.column in mended),
                drifted=link.own.column not in mended,
                cause=pending_alarm.cause,
                p_value=pending_alarm.p_value,
                since=self.start,
            )
            for link, change in zip(diagnosis.links, changes, strict=True)
        ]

    def _hold_alarm(self, finding: Finding, p_value: float, position: int) -> None:
        assert finding.cause is not None
        cause = Cause("relations", finding.cause.statistic, finding.cause.threshold)
        change = min(finding.change, position - 1)
        patience = min(max(_PATIENCE * (position - change), _LEAST_PATIENCE), _MOST_PATIENCE)
        self.pending_alarm = PendingAlarm(change, cause, p_value, position, position + patience)

    # Learning.

    def _wait(self, until: int) -> None:
        if self.derivation:
            self.noise_models |= self.derivation.noise_models
        self.derivation, self.pending_alarm, self.due = None, None, until

    def _learn(
        self, watches: Watches, schema: Schema, settings: Settings, sample: Floats | None = None
    ) -> None:
        position, needed = watches[0].position, FEWEST_ROWS
        steady = {c: steady_from(watches.watch_of(c), needed) for c in schema.watchable}
        columns = (
            list(self.regime_keys) if self.model else [c for c in steady if steady[c] <= position]
        )
        next_to_join = min((when for when in steady.values() if when > position), default=NEVER)
        self._wait(next_to_join)
        self.regime_keys = {}
        if len(columns) < 2:
            return
        related = RelatedFeatures(watches, columns)
        progresses = (related.watch_of(column).progress for column in columns)
        start = max(self.start, *(max(each.regime_start, each.resumed_at) for each in progresses))
        if not self.model and position < start + needed:
            self.due = start + needed
            return
        rows = (
            related.latest(min(position - start, related.most_rows)) if sample is None else sample
        )
        self._derive_from(rows, columns, schema, settings, position, is_fit=sample is not None)
        self.take_in(columns, watches)
        came_soon = position - self.learned_at < _SOON * self.spacing
        self.spacing = min(2 * self.spacing, _MOST_SPACING) if came_soon else _LEAST_SPACING
        self.start, self.learned_at = start, position
        if not self.broken.kept and 2 * len(rows) <= related.most_rows:
            self.due = min(self.due, position + (_GROWTH - 1) * len(rows))
        elif self.derivation is None:
            self.due = min(self.due, position + WINDOW)
        self.due = max(self.due, position + self.spacing)

    def _derive_from(
        self,
        rows: Floats,
        columns: list[int],
        schema: Schema,
        settings: Settings,
        position: int,
        *,
        is_fit: bool,
    ) -> None:
        model, self.model = self.model, None
        n_for_model = 0 if model else min(len(rows) // 2, _MOST_MODEL_ROWS)
        for_model, reference = rows[:n_for_model], rows[n_for_model:]
        if model:
            deriver = deriver_for(model.scores, model.predictions, reference)
        else:
            gaps = settings.missing == "category"
            # How features go with the segments is left to those. A new mix still ends the model.
            modelled = [column for column in columns if not schema.divides_rows(column)]
            deriver = learn_deriver(for_model, reference, modelled, schema, gaps=gaps)
        if deriver is None:
            return
        self.derivation = Derivation.after(deriver, reference, position, settings)
        if is_fit:
            self.derivation.fit()
        elif alarm := self.derivation.begin(self.noise_models):
            self._hold_alarm(*alarm, position + 1)
        self.noise_models = {}
