"""The functions that Spark calls for each key."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from .._monitors import BaseMonitor
from ._keyed import KeyedMonitor
from ._layout1 import migrate
from ._output import Result, output_frame, report
from ._source import Source
from ._state import State, has_header, pack, unpack
from ._timeline import Timeline


@dataclass(frozen=True)
class Task:
    template: BaseMonitor
    key_columns: list[str]
    source: Source
    idle_timeout: timedelta | None = None

    def run(self, frame: pd.DataFrame) -> pd.DataFrame:
        """All of a key's rows, from a batch frame."""
        key = self._key(frame)
        rows, n_untimed = self.source.read([frame])
        return output_frame(key, self._fresh(key).consume(rows, last=True) + _untimed(n_untimed))

    def resume(self, _: Any, frames: Iterable[pd.DataFrame], state: Any) -> Iterator[pd.DataFrame]:
        """A key's rows in one micro-batch, or its expiry. `state` is Spark's `GroupState`."""
        saved: Any = tuple(map(bytes, state.get)) if state.exists else None
        if state.hasTimedOut:
            keyed = unpack(saved)
            message = f"No row came for {self.idle_timeout}. The key's next row starts it afresh."
            results = [*keyed.finish(), report("expired", None, message)]
            state.remove()
        else:
            # Arrow batches come in no order, so a key's rows are gathered before they are sorted.
            keyed, results = self._advance(saved, list(frames))
            state.update(pack(keyed))
            if self.idle_timeout:
                state.setTimeoutDuration(self.idle_timeout // timedelta(milliseconds=1))
        if results:
            yield output_frame(keyed.key, results)

    def _advance(
        self, saved: State | None, frames: list[pd.DataFrame]
    ) -> tuple[KeyedMonitor, list[Result]]:
        results: list[Result] = []
        rows, n_untimed = self.source.read(frames)
        if saved is None:
            keyed = self._fresh(self._key(frames[0]))
        elif has_header(saved):
            keyed = unpack(saved)
        else:
            keyed = migrate(saved, self._key(frames[0]), self.source, self.template, rows.times)
        if difference := _difference(keyed.source, self.source):
            message = f"The query was restarted with {difference}. This key starts afresh."
            # Times of another type would not fit the result's columns.
            results += keyed.finish() if keyed.source.time_type == self.source.time_type else []
            results.append(report("warning", None, message))
            keyed = self._fresh(keyed.key)
        return keyed, results + keyed.consume(rows, last=False) + _untimed(n_untimed)

    def _fresh(self, key: dict[str, Any]) -> KeyedMonitor:
        start = self.template._stream.n_rows if self.template._stream else 0
        timeline = Timeline(np.empty(0, np.int64), np.empty(0, self.source.time_dtype), start)
        return KeyedMonitor(key, self.source, copy.deepcopy(self.template), timeline)

    def _key(self, frame: pd.DataFrame) -> dict[str, Any]:
        return {name: _key_part(frame[name]) for name in self.key_columns}


def _key_part(column: pd.Series) -> str | int | bool | None:
    if pd.isna(column.iloc[0]):
        return None
    value = column.min()  # Under a collation, one key has several spellings.
    return value.item() if isinstance(value, np.generic) else value


def _untimed(count: int) -> list[Result]:
    return [report("bad", count, "The time is null or NaN.")] if count else []


def _difference(saved: Source, now: Source) -> str | None:
    """What keeps a saved monitor from going on. The order of the features does not."""
    if saved.features != now.features:
        return f"the features {now.features}, where this key had {saved.features}"
    if saved.time_type != now.time_type:
        return f"a time of type {now.time_type}, where this key had {saved.time_type}"
    return None
