"""Which values of the stream a probe looks at."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import Floats
from ._categories import Vocabulary


@dataclass(frozen=True)
class View:
    """Some columns at lags `lags`, ..., 0, oldest first. `kind` is as in `Channel`."""

    kind: str
    columns: tuple[int, ...]
    vocabularies: tuple[Vocabulary | None, ...]
    lags: int = 0

    @property
    def rows_spent(self) -> int:
        return max((each.rows_spent for each in self.vocabularies if each), default=0)

    def values(self, rows: Floats) -> Floats:
        """What a channel reads from these rows, less those with a missing value."""
        values = rows[:, self.columns]
        if self.kind == "missing":
            return np.isnan(values).astype(float)
        for i, vocabulary in enumerate(self.vocabularies):
            if vocabulary:
                values[:, i] = vocabulary.recode(values[:, i])
        if self.lags:
            n = max(len(values) - self.lags, 0)
            values = np.hstack([values[start : start + n] for start in range(self.lags + 1)])
        missing = np.isnan(values)
        return values[~missing.any(axis=1)] if missing.any() else values

    def channel_arguments(self) -> dict[str, Any]:
        tables, slices, unknown = [np.empty((2, 0))], [], []
        end = 0
        for vocabulary in self.vocabularies:
            size = vocabulary.unknown if vocabulary else 0
            slices.append((end, end + size))
            unknown.append(size)
            end += size
            if vocabulary:
                tables.append(np.array([vocabulary.keys, vocabulary.codes]))
        return {
            "kind": self.kind,
            "sources": [
                (column, lag, *bounds)
                for lag in range(self.lags, -1, -1)
                for column, bounds in zip(self.columns, slices, strict=True)
            ],
            "vocabulary": np.hstack(tables),
            "unknown": unknown * (self.lags + 1),
        }
