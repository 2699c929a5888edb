"""One key's rows on a worker, and the order in which the monitor takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Rows:
    times: np.ndarray  # Integers, floats or `Decimal` objects.
    values: dict[str, np.ndarray]  # By feature: floats, or objects for text.

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: Any) -> Self:
        values = {name: column[index] for name, column in self.values.items()}
        return type(self)(self.times[index], values)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> Self:
        values = {
            name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values
        }
        return cls(np.concatenate([part.times for part in parts]), values)


def in_time_order(rows: Rows, seed: int, first: int) -> Rows:
    """The rows by time, with equal times shuffled, whatever order they came in.

    Any order that follows from the values, even from their hashes, makes a trend or runs of equal
    values. So the values only fix a starting order, which is then shuffled by draws that depend on
    `seed` and on each row's number, counted from `first`.
    """
    if (rows.times[1:] > rows.times[:-1]).all():
        return rows
    rows = rows[np.argsort(rows.times, kind="stable")]
    is_later = rows.times[1:] > rows.times[:-1]
    if is_later.all():
        return rows
    moments = np.append(0, np.cumsum(is_later))
    by_value = np.lexsort(
        [*(_sortable(rows.values[name]) for name in sorted(rows.values)), moments]
    )
    draws = _split_mix(seed, np.arange(first, first + len(rows), dtype=np.uint64))
    return rows[by_value[np.lexsort([draws, moments])]]


def _sortable(column: np.ndarray) -> np.ndarray:
    return pd.factorize(column, sort=True)[0] if column.dtype == object else column


def _split_mix(seed: int, numbers: np.ndarray) -> np.ndarray:
    """Those outputs of the SplitMix64 generator. Unlike NumPy's, they are the same for ever."""
    bits = np.uint64(seed) + (numbers + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> 31)
