"""What a scan leaves for its plot, its page and its frame."""

from dataclasses import dataclass
from typing import Any

from .._common import Floats
from .._engine import Season
from .._events import DriftEvent
from .._input import Schema
from .._stream import Stream


@dataclass(frozen=True, eq=False)
class Scan:
    statistic: Floats  # These three are as in `MonitoringResult`.
    threshold: Floats
    events: list[DriftEvent]
    start: int  # The stream position of the first row.
    rows: Floats
    schema: Schema
    ratios: dict[str, Floats]  # As in a trace.
    index: Any
    level_names: dict[float, str]
    final_state: Stream  # A copy, after the last row.
    first_seasons: dict[int, Season]  # By column, before the first.

    @property
    def summary(self) -> str:
        count = len(self.events)
        alarms = {0: "no alarm", 1: "1 alarm"}.get(count, f"{count} alarms")
        return f"Scanned {len(self.statistic)} rows and raised {alarms}."

    def season_of(self, column: int) -> Season | None:
        """The earliest that is known."""
        return self.first_seasons.get(column) or self.final_state.watches.seasons().get(column)
