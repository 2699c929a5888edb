"""What a running monitor keeps only for its report. It is bounded."""

from dataclasses import dataclass, field

import numpy as np

from .._common import NEVER, Floats
from .._engine import RowSample
from .._events import DriftEvent

_FEWEST_ROWS, _MOST_ROWS, _MOST_EVENTS = 4, 2048, 100


@dataclass
class Chronicle:
    sample: RowSample | None = None  # Of the rows since `fit`. None until the watches begin.
    popped: list[DriftEvent] = field(default_factory=list)  # The latest that the user has taken,
    n_popped: int = 0  # and how many in all.

    def begin(self, rows: Floats, position: int) -> None:
        """From the latest rows, which end at this position."""
        rows = np.ascontiguousarray(rows[max(len(rows) - position, 0) :])
        self.sample = RowSample(rows=rows[:0], positions=[], limit=_MOST_ROWS, stride=1, due=0)
        self.sample.extend(rows, position - len(rows))

    def shrink(self) -> bool:
        """Keep next to no rows from now on. Say if it had a larger sample."""
        if not self.sample or self.sample.limit == _FEWEST_ROWS:
            return False
        no_rows = np.empty((0, self.sample.width))
        self.sample = RowSample(rows=no_rows, positions=[], limit=_FEWEST_ROWS, stride=1, due=NEVER)
        return True

    def widen(self, width: int) -> None:
        """For a stream that has got its time late."""
        if self.sample and self.sample.width < width:
            gaps = np.full((self.sample.size, width - self.sample.width), np.nan)
            state = self.sample.state()
            state["rows"] = np.hstack([state["rows"], gaps])
            self.sample = RowSample(**state)

    def remember(self, events: list[DriftEvent]) -> None:
        self.popped = [*self.popped, *events][-_MOST_EVENTS:]
        self.n_popped += len(events)
