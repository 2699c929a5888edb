"""Where a watch is in its cycle, and every way that it moves on.

| From                             | By           | To                                   |
| -------------------------------- | ------------ | ------------------------------------ |
| WARMING_UP                       | await_cycles | AWAITING                             |
| WARMING_UP, AWAITING, RELEARNING | learned      | WATCHING                             |
| WATCHING                         | alarm        | ALARMED, or HOLDING under "continue" |
| FIRST_ROWS, RELEARNING, RESTING  | alarm        | ALARMED_AGAIN                        |
| WARMING_UP, WATCHING, RELEARNING | rest         | RESTING                              |
| WATCHING                         | learned      | WATCHING, with a new reference       |
| ALARMED, ALARMED_AGAIN           | restart      | RELEARNING                           |
| WARMING_UP, AWAITING             | restart      | RELEARNING, with no alarm            |
| any, after an unforeseen error   | restart      | RELEARNING                           |

A change that the user has accepted is an `alarm` and a `restart` at once, from any phase but
AWAITING, which it prolongs.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from .._common import NEVER
from .._reference import next_estimate
from .._settings import Settings
from ._summary import SHORTEST_REGIME

_KEPT_STARTS = 4
_RESTING_ROWS = 256  # Between the looks at whether it is still idle.


class Phase(StrEnum):
    FIRST_ROWS = "first rows"  # The first sample is not complete, and the watch is a stand-in.
    WARMING_UP = "warming up"  # The first sample has yet to be reviewed.
    AWAITING = "awaiting"  # The warm-up goes on: for the cycles of a given period, or for its turn.
    WATCHING = "watching"
    RESTING = "resting"  # Its column is a counter, or has been dropped. Only its step guards run.
    ALARMED = "alarmed"  # By the latest row. Its readings stand until the next one.
    ALARMED_AGAIN = "alarmed again"  # The same, while relearning.
    RELEARNING = "relearning"  # The last reference is kept only to be read.
    HOLDING = "holding"  # Alarmed for good.


@dataclass
class Progress:
    """The phase, and the stream positions that go with it."""

    phase: Phase
    next_review: int
    sample_rows: int  # How many rows of a regime to learn from.
    last_review: int = 0
    regime_start: int = 0
    earlier_starts: tuple[int, ...] = ()  # Of the latest few regimes.
    last_alarm: int = 0  # The row that ended the last regime, with an event or without.
    horizon_end: int = NEVER  # It follows the first row that alpha does not cover.
    horizon_passed: bool = False
    paused_at: int | None = None  # Its other positions then stand still.
    is_outdated: bool = False  # Whether its regime ended while it was paused.
    resumed_at: int = -NEVER  # Earlier kept rows came sooner than their positions say.

    def __post_init__(self) -> None:
        self.phase = Phase(self.phase)  # A checkpoint holds its text.

    @property
    def learning(self) -> bool:
        return self.phase in (Phase.FIRST_ROWS, Phase.WARMING_UP, Phase.AWAITING, Phase.RELEARNING)

    @property
    def alarmed(self) -> bool:
        return self.phase in (Phase.ALARMED, Phase.ALARMED_AGAIN, Phase.HOLDING)

    @property
    def restart_due(self) -> bool:
        return self.phase in (Phase.ALARMED, Phase.ALARMED_AGAIN)

    @property
    def has_probes(self) -> bool:
        return self.phase in (Phase.WATCHING, Phase.ALARMED, Phase.HOLDING)

    @property
    def paused(self) -> bool:
        return self.paused_at is not None

    @property
    def resting(self) -> bool:
        return self.phase is Phase.RESTING

    def rest(self, position: int) -> None:
        self.phase, self.next_review = Phase.RESTING, position + _RESTING_ROWS

    def await_cycles(self, next_review: int) -> None:
        self.phase, self.next_review = Phase.AWAITING, next_review

    def learned(self, position: int, regime_start: int, settings: Settings) -> None:
        if self.learning and settings.horizon is not None and not self.horizon_passed:
            self.horizon_end = position + settings.horizon + 1
        self.phase, self.regime_start = Phase.WATCHING, regime_start
        self.reviewed(position, settings)

    def reviewed(self, position: int, settings: Settings) -> None:
        self.last_review, length = position, position - self.regime_start
        if self.learning:
            step = max(SHORTEST_REGIME, length // 8) if settings.reviews_regimes else NEVER
            self.next_review = min(position + step, self.regime_start + self.sample_rows)
        elif settings.reviews_regimes:  # In step with the estimates of the covariances.
            self.next_review = self.regime_start + next_estimate(length or settings.warm_up // 2)
        else:
            self.next_review = NEVER

    def postpone_review(self) -> None:
        """For a series whose rows all look independent."""
        later = next_estimate(self.last_review - self.regime_start, independent=True)
        self.next_review = max(self.next_review, self.regime_start + later)

    def delay_review(self, rows: int) -> None:
        self.next_review += rows

    def hasten_review(self, position: int) -> None:
        if self.phase is Phase.WATCHING and self.last_review < self.next_review < NEVER:
            self.next_review = min(self.next_review, position)

    def review_now(self, position: int) -> None:
        """As if it had been reviewed at its usual steps until now."""
        step = max(SHORTEST_REGIME // 2, (position - self.regime_start) // 9)
        self.last_review, self.next_review = max(position - step, self.regime_start), position

    def note_earlier(self, regime_start: int, row: int) -> None:
        """A change, and the row of its alarm."""
        self.last_alarm = max(row, self.last_alarm)
        if regime_start > self.regime_start:
            self.earlier_starts = (*self.earlier_starts, self.regime_start)[-_KEPT_STARTS:]
            self.regime_start = regime_start

    def move_start(self, regime_start: int) -> None:
        self.regime_start = regime_start

    def leave_out_sample(self, position: int, settings: Settings) -> None:
        """From now on, review the rows since `fit` as a regime of their own."""
        if self.regime_start < 0:
            self.regime_start, self.last_review = 0, 0
            if position < self.next_review:
                self.reviewed(position, settings)

    def alarm(self, row: int, regime_start: int, settings: Settings) -> None:
        if settings.on_drift == "continue" and self.has_probes:
            self.phase = Phase.HOLDING
        else:
            self.phase = Phase.ALARMED if self.has_probes else Phase.ALARMED_AGAIN
        self.last_alarm = row
        self.earlier_starts = (*self.earlier_starts, self.regime_start)[-_KEPT_STARTS:]
        self.regime_start, self.next_review = max(regime_start, self.regime_start), NEVER

    def restart(self, position: int, settings: Settings, rows_a_cycle: int = 0) -> None:
        self.phase, self.horizon_end = Phase.RELEARNING, NEVER
        self.sample_rows = max(settings.warm_up, rows_a_cycle)  # A reference needs every phase.
        self.reviewed(position, settings)
        self.last_review = self.regime_start
        if settings.reviews_regimes:  # Rows that are already in hand may hold a further change.
            self.next_review = max(self.next_review, position + 1)

    def resumed(self, position: int) -> Self:
        """The kept rows have moved along during the pause, and its positions follow them."""
        assert self.paused_at is not None
        n_rows = position - self.paused_at
        return replace(
            self,
            next_review=min(self.next_review + n_rows, NEVER),
            last_review=self.last_review + n_rows,
            regime_start=self.regime_start + n_rows,
            earlier_starts=tuple(start + n_rows for start in self.earlier_starts),
            horizon_end=min(self.horizon_end + n_rows, NEVER),
            paused_at=None,
            is_outdated=False,
            resumed_at=position if n_rows else self.resumed_at,
        )

    def pass_horizon(self) -> None:
        self.horizon_end, self.horizon_passed = NEVER, True
