"""Number the levels of a categorical feature, whatever their spelling."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common import Floats
from .._statistics import RARE_COUNT, by_frequency

MAX_LEVELS = 11
# Of a long tail, the commonest levels are remembered. The others count as unseen.
_MOST_KEYS = 4096


@dataclass(frozen=True)
class Vocabulary:
    """Codes 0, 1, ... by falling frequency; `unknown`, the next one, for every other level."""

    keys: Floats  # Sorted.
    codes: Floats
    rows_spent: int  # Leading learning rows that chose the codes, and so cannot be a reference.

    @classmethod
    def learn(cls, column: Floats) -> Self:
        present = np.flatnonzero(~np.isnan(column))
        keys, counts = by_frequency(column[present])
        frequent = max(1, min(np.count_nonzero(counts >= RARE_COUNT), MAX_LEVELS))
        if counts[:frequent].sum() >= 0.9 * len(present) or len(present) < 4 * RARE_COUNT:
            keys, spent = keys[:frequent], 0
        else:
            # Among many levels, those that look frequent in a sample are rarer outside it, and
            # no level is unseen in the sample itself. Fresh rows have neither bias.
            half = len(present) // 2
            keys, _ = by_frequency(column[present[:half]])
            keys, spent = keys[:_MOST_KEYS], int(present[half])
        order = np.argsort(keys)
        return cls(keys[order], order.astype(float), spent)

    @property
    def unknown(self) -> int:
        return len(self.keys)

    def recode(self, column: Floats) -> Floats:
        index = np.minimum(np.searchsorted(self.keys, column), len(self.keys) - 1)
        codes = np.where(self.keys[index] == column, self.codes[index], self.unknown)
        return np.where(np.isnan(column), np.nan, codes)
