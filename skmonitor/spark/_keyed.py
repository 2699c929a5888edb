"""What runs on a worker for one key. It needs pandas, but nothing of Spark."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._monitors import BaseMonitor

OUTPUT = (
    "alarm_time",
    "change_time",
    "features",
    "statistic",
    "threshold",
    "kind",
    "rows",
    "message",
)


@dataclass
class KeyedMonitor:
    """A monitor, and the times of the rows that may yet be named as a change point."""

    monitor: BaseMonitor
    positions: np.ndarray
    times: np.ndarray

    def consume(self, frame: pd.DataFrame, features: list[str]) -> list[dict[str, Any]]:
        """Feed one key's rows, in any order, and return its events and reports.

        The frame has the columns `time`, `timed` (false where the time was null) and f0, f1, ...
        """
        columns = [f"f{i}" for i in range(len(features))]
        reports = []
        if not frame["timed"].all():
            reports.append(_report("bad", (~frame["timed"]).sum(), "The time is null or NaN."))
            frame = frame[frame["timed"]]
        if len(self.times) and (late := frame["time"] < self.times[-1]).any():
            reports.append(_report("late", late.sum(), "Older than rows already consumed."))
            frame = frame[~late]
        # A shuffle leaves equal times in any order; ordering them by value makes runs repeatable.
        frame = frame.sort_values("time" if frame["time"].is_unique else ["time", *columns])
        rows = frame[columns].set_axis(features, axis=1)

        stream = self.monitor._stream
        start, known = (stream.position, len(stream.events)) if stream else (0, 0)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            errors = self._feed(rows)
        reports += [_report("warning", None, str(warning.message)) for warning in caught]
        if errors:
            reports.append(_report("bad", len(errors), next(iter(errors.values()))))

        times = np.delete(frame["time"].to_numpy(), list(errors))
        self.positions = np.append(self.positions, start + np.arange(len(times)))
        self.times = np.append(self.times, times)
        events = [
            {
                "alarm_time": self._time_of(event.index),
                "change_time": self._time_of(event.change_point),
                "features": [features[f] if isinstance(f, int) else f for f in event.features],
                "statistic": event.statistic,
                "threshold": event.threshold,
                "kind": "drift",
            }
            for event in self.monitor.events_[known:]
        ]
        self._forget_times()
        return events + reports

    def _feed(self, rows: pd.DataFrame) -> dict[int, str]:
        """Consume the good rows, and return the error for each bad one."""
        try:
            self.monitor.update_many(rows)
            return {}
        except (TypeError, ValueError):
            errors = {}
        stream = self.monitor._stream
        positional = stream is not None and stream.schema.positional
        for number, values in enumerate(rows.itertuples(index=False, name=None)):
            try:
                self.monitor.update(values if positional else dict(zip(rows, values, strict=True)))
            except (TypeError, ValueError) as error:
                errors[number] = str(error)
        return errors

    def _time_of(self, position: int) -> Any:
        """None for a row that the monitor saw before it came to Spark."""
        found = self.times[self.positions == position]
        return found[0].item() if len(found) else None

    def _forget_times(self) -> None:
        stream = self.monitor._stream
        if stream is not None and len(self.times):
            keep = np.isin(self.positions, stream.change_candidates())
            keep[-1] = True
            self.positions, self.times = self.positions[keep], self.times[keep]


def _report(kind: str, rows: int | None, message: str) -> dict[str, Any]:
    return {"kind": kind, "rows": rows and int(rows), "message": message}


def output_frame(keys: pd.DataFrame, results: list[dict[str, Any]]) -> pd.DataFrame:
    """The results beside their key. Objects keep long integers exact next to nulls."""
    frame = keys.iloc[[0] * len(results)].reset_index(drop=True)
    for name in OUTPUT:
        frame[name] = pd.Series([result.get(name) for result in results], dtype=object)
    return frame
