"""What a watch does at a review, in each of its phases."""

from typing import NamedTuple

import numpy as np

from .._findings import Finding, explain_split
from .._reference import sketch_of
from .._regime import Idleness, Phase, Regime, flaws_shown_by
from ._learning import LearningWatch
from ._state import NO_FLAWS, Flaws, Times
from ._step_guards import StepGuards


class RowOutcome(NamedTuple):
    """What a watch made of a row."""

    finding: Finding | None = None
    split_ratio: float | None = None  # If the split test ran.
    flaws: Flaws = NO_FLAWS  # What to assume if the rows become the reference all the same.


class ReviewedWatch(LearningWatch):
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
            self._learn(self.recent.latest(progress.sample_rows), NO_FLAWS)
        elif not outcome.finding:
            progress.reviewed(self.position, self.settings)
        return outcome

    def _review_while_watching(self, times: Times) -> RowOutcome:
        new_seasons = self._choose_seasons(times)
        self.heed_live_order()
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

    @property
    def doubts_order(self) -> bool:
        """Whether the live rows may have an order that its sample lacked."""
        return self.shuffling.doubted and not (self.shuffling.is_waived or self._is_off_duty)

    def heed_live_order(self, change: int | None = None, least_dispersion: float = 1.0) -> bool:
        """Say whether the tests may now read otherwise."""
        if not self.doubts_order:
            return False
        was_shown = self.shuffling.shown
        guards = self.shuffling.heed(self.regime(), change, least_dispersion)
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
        flaws = flaws_shown_by(splits) if self.settings.on_drift == "continue" else NO_FLAWS
        return RowOutcome(finding, ratio, flaws)

    def _has_filled(self, regime: Regime) -> bool:
        """Whether it had no values to learn from, and now has enough."""
        if self.probes:
            return False
        complete_rows = int(np.count_nonzero(~np.isnan(regime.rows).any(axis=1)))
        return complete_rows >= self.settings.warm_up
