"""Run one key's monitor, and give its events the times of their rows."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._estimators._base import BaseMonitor
from .._incidents import DriftEvent
from .._series import KEPT_ROWS
from ._feeding import as_input, feed, match_features
from ._rows import Source, in_time_order

Result = dict[str, Any]  # A row of the result, less its key and its nulls.
_EXACT_ROWS = KEPT_ROWS + KEPT_ROWS // 4  # No event follows one that is older.
_TIMES_A_DOUBLING = 256  # Of older rows, at least so many times are kept as their age doubles.
_FEWEST_AHEAD = 16  # Fewer rows may have stray times, which must not make all others late.


def report(kind: str, message: str, n_rows: int | None = None) -> Result:
    """Return a row of the result that is no event."""
    return {"kind": kind, "rows": n_rows, "message": message}


@dataclass
class KeyedMonitor:
    """A key's monitor, with the times of the rows that its later events may name."""

    key: dict[str, Any]  # By the column in which each part travels.
    source: Source
    monitor: BaseMonitor
    positions: np.ndarray  # Those of the rows whose times are kept. They rise, up to the last row.
    times: np.ndarray
    first_position: int  # A fitted monitor saw the rows before this one elsewhere.
    n_rows: int = 0  # Those that were given to the monitor, even if it refused them.

    def consume(self, rows: pd.DataFrame) -> list[Result]:
        """Feed rows that came in any order, and return their events and reports."""
        if not len(rows):
            return []
        rows = in_time_order(rows, self.key, self.n_rows)
        with warnings.catch_warnings(record=True, action="ignore") as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.filterwarnings("ignore", "The rows(' time| are not in time order)")
            events, errors = feed(self.monitor, as_input(self.monitor, rows, self.source))
        self.monitor.pop_events()
        reports = [report("warning", each) for each in {str(w.message): 0 for w in caught}]
        if errors:
            reports.append(report("bad", errors[min(errors)], len(errors)))

        times = np.delete(rows.index.to_numpy(), list(errors))
        if n_late := self._count_late(times):
            message = "These rows came after later ones, and were consumed as they came."
            reports.append(report("warning", message, n_late))
        start = self.positions[-1] + 1 if len(self.positions) else self.first_position
        self.positions = np.append(self.positions, start + np.arange(len(times)))
        self.times = np.append(self.times, times)
        self.n_rows += len(rows)
        return [*map(self._result, events), *reports]

    def thin_times(self) -> None:
        """Keep the times of the latest rows, and of ever fewer among the older ones."""
        ages = self.positions[-1:] - self.positions
        shifts = np.frexp(ages // (2 * _TIMES_A_DOUBLING))[1] * (ages > _EXACT_ROWS)
        # A row is kept if it is the last in its stretch of 2**shift positions.
        is_kept = self.positions >> shifts != np.roll(self.positions, -1) >> shifts
        is_kept[-1:] = True
        for group in self.monitor._stream.detectors.groups if self.monitor._stream else ():
            if path := group.detector.kernel.path:  # The paper's detector dates by its own splits.
                is_kept |= np.isin(ages + 1, path.k - path.counts)
        self.positions, self.times = self.positions[is_kept], self.times[is_kept]

    def _count_late(self, times: np.ndarray) -> int:
        """Count the times before that of the last row consumed, or of many recent ones."""
        if not len(self.times):
            return 0
        latest = np.sort(self.times[-_EXACT_ROWS:])[-_FEWEST_AHEAD:]
        return int(np.sum(times < max(self.times[-1], latest[0])))

    def _time_at(self, position: int | None) -> Any:
        """Return the time of a row, or of the next one whose time is kept."""
        if position is None or position < self.first_position:
            return None
        return self.times.item(self.positions.searchsorted(position))

    def _result(self, event: DriftEvent) -> Result:
        features, changes = match_features(self.monitor, list(self.source.features)), event.changes
        return {
            "alarm_time": self._time_at(event.index),
            "change_time": self._time_at(event.change_point),
            "features": [features.get(name, str(name)) for name in event.features],
            "statistic": event.statistic,
            "threshold": event.threshold,
            "kind": "drift",
            "change_kinds": [each.kind for each in changes],
            "effects": [each.effect for each in changes],
            "follows": self._time_at(event.follows),
            "recovered": [each.recovered for each in changes],
            "severity": event.severity,
            "segments": [None if each.segment is None else str(each.segment) for each in changes],
        }
