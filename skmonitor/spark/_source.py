"""What a query's columns are, in terms that a worker needs and that a key's state can hold."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from ._rows import Rows
from ._zones import time_zone

# Stands for a null among integer times, which pandas would otherwise round to floats.
NO_TIME = -(2**63)
_MICROSECONDS_A_TICK = {"timestamp": 1, "timestamp_ntz": 1, "date": 86_400 * 10**6}
# What every version of pandas can hold: the years 1678 to 2261.
_MOST_MICROSECONDS = 9_200_000_000 * 10**6


@dataclass(frozen=True)
class Source:
    features: dict[str, str]  # In order, each a "number" or "text".
    time: str  # The column's name.
    time_type: str  # "timestamp", "timestamp_ntz", "date", "integer", "float" or "decimal"
    zone: str | None = None  # In which a timestamp's seasons are counted.

    @property
    def has_calendar(self) -> bool:
        return self.time_type in _MICROSECONDS_A_TICK

    @property
    def time_dtype(self) -> np.dtype:
        return np.dtype({"float": "<f8", "decimal": "O"}.get(self.time_type, "<i8"))

    def read(self, frames: list[pd.DataFrame]) -> tuple[Rows, int]:
        """From the columns `time`, f0, f1, ...: the rows with a time, and how many have none."""

        def column(name: str, dtype: np.dtype | type) -> np.ndarray:
            return np.concatenate([frame[name].to_numpy(dtype) for frame in frames])

        times = column("time", self.time_dtype)
        values = {
            name: column(f"f{i}", self._dtype_of(name)) for i, name in enumerate(self.features)
        }
        untimed = times == NO_TIME if times.dtype.kind == "i" else pd.isna(times)
        rows = Rows(times, values)
        return (rows[~untimed], int(untimed.sum())) if untimed.any() else (rows, 0)

    def rows_of(self, times: list, values: dict[str, list]) -> Rows:
        """From plain lists, in which a decimal time is text."""
        exact = list(map(Decimal, times)) if self.time_type == "decimal" else times
        return Rows(
            np.array(exact, self.time_dtype),
            {name: np.array(values[name], self._dtype_of(name)) for name in self.features},
        )

    def no_rows(self) -> Rows:
        return self.rows_of([], {name: [] for name in self.features})

    def calendar(self, times: np.ndarray) -> pd.DatetimeIndex:
        """The times as a monitor takes them. One that is far out of range is missing."""
        tick = _MICROSECONDS_A_TICK[self.time_type]
        in_range = np.abs(times) < _MOST_MICROSECONDS // tick
        index = pd.DatetimeIndex(np.where(in_range, times * tick, NO_TIME).view("datetime64[us]"))
        return index.tz_localize("UTC").tz_convert(time_zone(self.zone)) if self.zone else index

    def _dtype_of(self, feature: str) -> type:
        return object if self.features[feature] == "text" else float
