"""Read a key's rows on a worker into a frame that is indexed by their times, and order them."""

import json
from dataclasses import dataclass
from decimal import Decimal
from hashlib import blake2b
from typing import Any

import numpy as np
import pandas as pd

from .._series import NO_TIME


@dataclass(frozen=True)
class Source:
    """The columns of a query."""

    features: dict[str, str]  # In order, each "number", "boolean" or "text".
    time: str
    time_type: str  # "timestamp", "timestamp_ntz", "date", "integer", "float" or "decimal".
    zone: str | None = None  # The session's, for a timestamp.

    @property
    def time_dtype(self) -> np.dtype:
        """The NumPy type of the times."""
        return np.dtype({"float": "<f8", "decimal": "O"}.get(self.time_type, "<i8"))

    def read(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the rows that have a time, from the columns that Spark has sent."""
        columns = {}
        for place, name in enumerate(self.features):
            columns[name], exact = frame[f"f{place}"], frame.get(f"exact{place}")
            if exact is not None and (digits := exact.dropna()).size:
                ids = pd.Series([int(Decimal(each)) for each in digits], digits.index, object)
                columns[name] = columns[name].astype(object).mask(exact.notna(), ids)
        times = frame["time"].to_numpy(self.time_dtype)
        return pd.DataFrame(columns).set_axis(times)[pd.notna(times) & (times != NO_TIME)]


def in_time_order(rows: pd.DataFrame, key: dict[str, Any], n_earlier: int) -> pd.DataFrame:
    """Sort rows by time, and shuffle those of equal times in a way that their arrival cannot alter.

    An order that followed from the values would make trends and runs, so the values only fix the
    order that is then shuffled. The draws depend on the key, lest all keys alarm together, and on
    each row's number in the key's stream.
    """
    rows = rows.sort_index()
    if rows.index.is_unique:
        return rows
    moments = pd.factorize(rows.index)[0]
    columns = (rows[name].to_numpy() for name in sorted(rows))
    ranks = [pd.factorize(each, sort=True)[0] if each.dtype == object else each for each in columns]
    seed = int.from_bytes(blake2b(json.dumps([*key.values()]).encode(), digest_size=8).digest())
    # SplitMix64, which can start at any draw and, unlike NumPy's generators, will never change.
    draws = np.arange(n_earlier + 1, n_earlier + 1 + len(rows), dtype=np.uint64)
    draws = np.uint64(seed) + draws * np.uint64(0x9E3779B97F4A7C15)
    draws = (draws ^ (draws >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    draws = (draws ^ (draws >> 27)) * np.uint64(0x94D049BB133111EB)
    shuffle = np.lexsort([draws ^ (draws >> 31), moments])
    return rows.iloc[np.lexsort([*ranks, moments])[shuffle]]
