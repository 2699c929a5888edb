"""The rows and events that a plot, a page or a frame shows."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._common import Floats
from .._engine import Season
from .._events import DriftEvent
from .._input import Schema
from .._stream import Stream


@dataclass(frozen=True, eq=False)
class Scan:
    """All that a scan has met, or a sample of a running monitor's rows with its latest events."""

    events: list[DriftEvent]
    start: int  # The first row that it covers, as events count them,
    positions: np.ndarray  # and each of those that it holds.
    rows: Floats
    schema: Schema
    level_names: dict[float, str]
    final_state: Stream  # After the last row.
    summary: str
    is_learning: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))  # By row.
    ratios: dict[str, Floats] = field(default_factory=dict)  # As in a trace.
    index: Any = None
    first_seasons: dict[int, Season] = field(default_factory=dict)  # By column.
    stride: int = 1  # The rows that each stands for.
    n_earlier_events: int = 0

    @classmethod
    def of_running(cls, stream: Stream) -> Self:
        chronicle, (encoded, positions) = stream.chronicle, stream.sampled_rows()
        n_alarms = chronicle.n_popped + len(stream.events)
        summary = f"The monitor has had {stream.n_rows:,} rows and raised {alarms_text(n_alarms)}."
        if (stride := chronicle.sample.stride if chronicle.sample else 1) > 1:
            summary += f" The pictures show one row in {stride:,}, and may miss a brief change."
        if n_skipped := stream.log.skips.total:
            summary += f" They leave out {n_skipped:,} paused rows."
        return cls(
            events=[*chronicle.popped, *stream.events],
            start=0,
            positions=stream.log.skips.numbers_of(positions),
            rows=encoded.rows,
            schema=encoded.schema,
            level_names=encoded.level_names,
            final_state=stream,
            summary=summary,
            stride=stride,
            n_earlier_events=chronicle.n_popped - len(chronicle.popped),
        )

    @property
    def numbered_events(self) -> list[tuple[int, DriftEvent]]:
        return list(enumerate(self.events, self.n_earlier_events + 1))

    def row_of(self, position: int) -> int:
        """The first of its rows from there on, or else its last."""
        return min(int(self.positions.searchsorted(position)), len(self.positions) - 1)

    def season_of(self, column: int) -> Season | None:
        """The earliest that is known."""
        return self.first_seasons.get(column) or self.final_state.watches.seasons().get(column)


def alarms_text(count: int) -> str:
    return {0: "no alarm", 1: "1 alarm"}.get(count, f"{count} alarms")
