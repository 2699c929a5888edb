"""Where a stream is in its cycle, and every way that it moves on.

WARMING_UP ──learned──▶ WATCHING ──alarm──▶ ALARMED ──restart──▶ RELEARNING
                         ▲    └──alarm, under "continue"──▶ HOLDING     │
                         └──────────────────learned─────────────────────┘
"""

from dataclasses import dataclass
from enum import StrEnum

from .._common import NEVER


class Phase(StrEnum):
    WARMING_UP = "warming up"  # There is no reference yet.
    WATCHING = "watching"
    ALARMED = "alarmed"  # By the latest row. Its readings stand until the next one.
    RELEARNING = "relearning"  # The last reference is kept only to be read.
    HOLDING = "holding"  # Alarmed for good.


@dataclass
class Cycle:
    phase: Phase = Phase.WARMING_UP
    regime_start: int = 0  # The position from which the next reference is learned.
    horizon_end: int = NEVER  # The position after the first row that alpha does not cover.
    horizon_passed: bool = False

    def __post_init__(self) -> None:
        self.phase = Phase(self.phase)  # A checkpoint holds its text.

    @property
    def learning(self) -> bool:
        return self.phase in (Phase.WARMING_UP, Phase.RELEARNING)

    @property
    def alarmed(self) -> bool:
        return self.phase in (Phase.ALARMED, Phase.HOLDING)

    def learned(self, position: int, horizon: int | None) -> None:
        self.phase = Phase.WATCHING
        bounded = horizon is not None and not self.horizon_passed
        self.horizon_end = position + (horizon or 0) + 1 if bounded else NEVER

    def alarm(self, regime_start: int, on_drift: str) -> None:
        self.phase = Phase.ALARMED if on_drift == "restart" else Phase.HOLDING
        self.regime_start = regime_start

    def restart(self, regime_start: int) -> None:
        self.phase, self.regime_start, self.horizon_end = Phase.RELEARNING, regime_start, NEVER

    def pass_horizon(self) -> None:
        self.horizon_end, self.horizon_passed = NEVER, True
