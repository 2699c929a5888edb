"""One key's monitor on a worker. It needs pandas, but nothing of Spark."""

import json
import warnings
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

import numpy as np

from .._events import DriftEvent
from .._monitors import BaseMonitor
from ._backdating import backdate, rows_until_backdating
from ._feeding import as_frame, features_by_name, feed
from ._output import Result, report
from ._rows import Rows
from ._source import Source
from ._timeline import Timeline


@dataclass
class KeyedMonitor:
    key: dict[str, Any]  # By the column that carries each part.
    source: Source
    monitor: BaseMonitor
    timeline: Timeline

    def consume(self, rows: Rows, *, last: bool) -> list[Result]:
        """Feed rows that came in any order, and return the events and reports."""
        rows, reports = self.timeline.admit(rows, self._seed(), last=last)
        if not len(rows):
            return reports
        known = len(self.monitor.events_)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            errors = self._feed(rows)
        messages = dict.fromkeys(str(warning.message) for warning in caught)
        reports += [report("warning", None, message) for message in messages]
        if errors:
            reports.append(report("bad", len(errors), errors[0]))

        events = [self._result(event) for event in self.monitor.events_[known:]]
        if self.monitor._stream is not None and not last:
            self.monitor._stream.forgo_report()
            self.timeline.keep_only(self.monitor._stream.change_candidates())
        return events + reports

    def finish(self) -> list[Result]:
        """Consume the rows that are held, since no more will come."""
        return self.consume(self.source.no_rows(), last=True)

    def _feed(self, rows: Rows) -> list[str]:
        """Return the error for each row that the monitor refuses."""
        errors: list[str] = []
        while len(rows):
            n_rows = self._rows_until_backdating()
            if n_rows == 0:
                backdate(self.monitor, self.source.calendar(self.timeline.recent()))
                continue
            part = rows[:n_rows]
            start = self.monitor._stream.n_rows if self.monitor._stream else 0
            refused = feed(self.monitor, as_frame(self.monitor, part, self.source))
            self.timeline.record(start, np.delete(part.times, list(refused)))
            errors += refused.values()
            rows = rows[len(part) :]
        return errors

    def _rows_until_backdating(self) -> int | None:
        if not self.source.has_calendar:
            return None
        return rows_until_backdating(self.monitor, len(self.timeline.recent()))

    def _seed(self) -> int:
        """Keys that shuffled their ties alike would have their false alarms together."""
        text = json.dumps(list(self.key.values()))
        return int.from_bytes(blake2b(text.encode(), digest_size=8).digest())

    def _result(self, event: DriftEvent) -> Result:
        assert self.monitor._stream is not None
        features = features_by_name(self.monitor._stream.schema, self.source)
        return {
            "alarm_time": self.timeline.time_of(event.index),
            "change_time": self.timeline.time_of(event.change_point),
            "features": [features.get(name, name) for name in event.features],
            "statistic": event.statistic,
            "threshold": event.threshold,
            "kind": "drift",
            "severity": event.severity,
            "change_kinds": [change.kind for change in event.changes],
            "segments": [
                None if change.segment is None else str(change.segment) for change in event.changes
            ],
            "effects": [float(change.effect) for change in event.changes],
            "follows": None if event.follows is None else self.timeline.time_of(event.follows),
            "recovered": [change.recovered for change in event.changes],
        }
