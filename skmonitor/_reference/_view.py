"""Which values of the stream a probe looks at."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._common import Floats, Immutable
from .._engine import Source, gap_flags, present_values
from ._categories import Vocabulary


@dataclass(frozen=True)
class View(Immutable):
    """Some columns at lags `lags`, ..., 0, oldest first.

    `kind` says what is made of them: "cdf" the indicators at some points, "missing" the same for
    the 0/1 flag of a gap, and "mean" the values themselves.
    """

    kind: str
    columns: tuple[int, ...]
    vocabularies: tuple[Vocabulary | None, ...]
    lags: int = 0

    @property
    def is_one_number(self) -> bool:
        return self.kind == "cdf" and self.is_one_column_as_it_is

    @property
    def is_one_column_as_it_is(self) -> bool:
        return self.vocabularies == (None,) and not self.lags

    @property
    def rows_spent(self) -> int:
        return max([each.rows_spent if each else 0 for each in self.vocabularies], default=0)

    def values(self, rows: Floats) -> Floats:
        """What a channel reads from these rows, less those with a missing value."""
        if self.is_one_column_as_it_is:
            read = gap_flags if self.kind == "missing" else present_values
            return read(rows[:, self.columns[0]])[:, None]
        values = rows[:, self.columns]
        for i, vocabulary in enumerate(self.vocabularies):
            if vocabulary:
                values[:, i] = vocabulary.recode(values[:, i])
        if self.lags:
            n = max(len(values) - self.lags, 0)
            values = np.hstack([values[start : start + n] for start in range(self.lags + 1)])
        missing = np.isnan(values)
        return values[~missing.any(axis=1)] if missing.any() else values

    def source(self) -> Source:
        """The engine's counterpart of `values`."""
        if self.is_one_column_as_it_is:
            return _source_of_column(self.columns[0], self.kind == "missing")
        return Source(self.columns, self.vocabularies, self.lags, self.kind == "missing")


@lru_cache(maxsize=16)
def _source_of_column(column: int, flags_missing: bool) -> Source:
    """Channels can share it, since they read such a column for themselves."""
    return Source((column,), (None,), 0, flags_missing)
