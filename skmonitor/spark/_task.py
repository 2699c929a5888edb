"""Define the functions that Spark calls for each key. They need pandas, and nothing of Spark."""

import copy
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._estimators._base import BaseMonitor
from ._feeding import as_input, look_for_time
from ._keyed import KeyedMonitor, Result, report
from ._rows import Source
from ._state import State, layout_of, pack, unpack

# The columns that follow the key, with their types in Spark. None stands for that of the time.
COLUMNS = {
    "alarm_time": None,
    "change_time": None,
    "features": "array<string>",
    "statistic": "double",
    "threshold": "double",
    "kind": "string",
    "rows": "long",
    "message": "string",
    "change_kinds": "array<string>",
    "effects": "array<double>",
    "follows": None,
    "recovered": "array<boolean>",
    "severity": "string",
    "segments": "array<string>",
}


class Task:
    """The work of a query. Making one raises any error that every key would meet."""

    def __init__(
        self,
        monitor: BaseMonitor,
        keys: list[str],
        source: Source,
        timeout: timedelta | None = None,
    ) -> None:
        if not isinstance(monitor, BaseMonitor):
            raise TypeError(f"monitor must be a skmonitor monitor instance; got {monitor!r}.")
        if monitor.status().paused:
            raise ValueError("The monitor is paused, so no key would be watched. Call resume().")
        self.monitor = copy.deepcopy(monitor) if monitor.__sklearn_is_fitted__() else clone(monitor)
        self.keys, self.source, self.timeout = keys, source, timeout
        self.first_position = self.monitor.status().rows
        look_for_time(self.monitor)
        _rehearse(copy.deepcopy(self.monitor), source)

    def run(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the results of all of a key's rows, from a batch frame."""
        keyed, rows = self._fresh(frame), self.source.read(frame)
        return _output(keyed, keyed.consume(rows) + _untimed(len(frame) - len(rows)))

    def resume(self, _: Any, frames: Iterable[pd.DataFrame], state: Any) -> Iterator[pd.DataFrame]:
        """Yield the results of a key's micro-batch, or of its expiry. `state` is a `GroupState`."""
        if state.hasTimedOut:
            keyed, held = self._load(state.get, pd.DataFrame())
            message = f"No row came for {self.timeout}. The key's next row starts it afresh."
            results = [*keyed.consume(held), report("expired", message)]
            state.remove()
        else:
            frame = pd.concat(frames, ignore_index=True)  # Arrow batches come in no order.
            keyed, results = self._advance(state.get if state.exists else None, frame)
            state.update(pack(keyed))
            if self.timeout:
                state.setTimeoutDuration(self.timeout // timedelta(milliseconds=1))
        if results:
            yield _output(keyed, results)

    def _advance(
        self, saved: State | None, frame: pd.DataFrame
    ) -> tuple[KeyedMonitor, list[Result]]:
        """Return a key after a micro-batch, and its results."""
        rows, results = self.source.read(frame), []
        untimed = _untimed(len(frame) - len(rows))
        keyed, held = self._load(saved, frame) if saved else (self._fresh(frame), rows[:0])
        if difference := _difference(keyed.source, self.source):
            if keyed.source.time_type == self.source.time_type:  # Others would not fit the result.
                results = keyed.consume(held)
            message = f"The query was restarted with {difference}. This key starts afresh."
            results.append(report("warning", message))
            keyed = self._fresh(frame)
        elif len(held):
            rows = pd.concat([held, rows])
        keyed.source = replace(keyed.source, zone=self.source.zone)  # A monitor keeps its own.
        return keyed, results + keyed.consume(rows) + untimed

    def _load(self, saved: State, frame: pd.DataFrame) -> tuple[KeyedMonitor, pd.DataFrame]:
        """Return a saved key, and any rows that an older release was holding back."""
        saved = bytes(saved[0]), bytes(saved[1]), bytes(saved[2])
        if (layout := layout_of(saved)) > 2:
            return unpack(saved), pd.DataFrame()
        from ._older import read_layout_1, read_layout_2

        if layout == 2:
            return read_layout_2(saved)
        return read_layout_1(saved, self._fresh(frame)), pd.DataFrame()

    def _fresh(self, frame: pd.DataFrame) -> KeyedMonitor:
        """Return the key of these rows, before it has consumed any."""
        # Under a collation one key has several spellings, of which this takes the first.
        parts = {name: frame[name].drop_duplicates().dropna().tolist() for name in self.keys}
        key = {name: min(spellings, default=None) for name, spellings in parts.items()}
        empty = np.empty(0, np.int64), np.empty(0, self.source.time_dtype)
        monitor = copy.deepcopy(self.monitor)
        return KeyedMonitor(key, self.source, monitor, *empty, self.first_position)


def _rehearse(monitor: BaseMonitor, source: Source) -> None:
    """Feed a monitor one made-up row, so that its own checks have their say."""
    row = {name: "text" if form == "text" else 1.0 for name, form in source.features.items()}
    frame = as_input(monitor, pd.DataFrame(row, np.zeros(1, source.time_dtype)), source)
    params, features = monitor.get_params(), monitor.status().features.values()
    periods = [params.get("period"), *(each.period for each in features)]
    needs_time = params.get("volume") or any(isinstance(each, timedelta) for each in periods)
    has_time_column = frame.notna().sum(axis=None) > len(row) or source.time in row
    if needs_time and not (has_time_column or isinstance(frame.index, pd.DatetimeIndex)):
        raise TypeError(
            f"The monitor's period or volume needs a real time, but the time {source.time!r} is a "
            "plain number. Convert it, as with timestamp_seconds."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            monitor.update_many(frame)
    except (TypeError, ValueError) as error:
        error.add_note(f"Every key would meet this. It was found on the made-up row {row}.")
        raise


def _difference(saved: Source, now: Source) -> str | None:
    """Return what keeps a saved monitor from going on. The order of the features does not."""
    was, will = ({k: form == "text" for k, form in each.features.items()} for each in (saved, now))
    if was != will:
        return f"the features {now.features}, where this key had {saved.features}"
    if saved.time_type != now.time_type:
        return f"a time of type {now.time_type}, where this key had {saved.time_type}"
    return None


def _untimed(n_rows: int) -> list[Result]:
    return [report("bad", "The time is null or NaN.", n_rows)] if n_rows else []


def _output(keyed: KeyedMonitor, results: list[Result]) -> pd.DataFrame:
    """Return results beside their key, as objects, which keep long integers exact among nulls."""
    names = [*keyed.key, *COLUMNS]
    cells = [[(keyed.key | result).get(name) for name in names] for result in results]
    return pd.DataFrame(cells, columns=names, dtype=object)
