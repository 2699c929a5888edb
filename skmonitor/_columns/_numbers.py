"""Follow two special sorts of numeric feature: constants and counters."""

import math
from typing import NamedTuple

import numpy as np

from .._typing import Floats

_FEWEST_RISES, _RISING_SHARE = 10, 0.2  # A counter rises in so many of its first rows.
LONGEST_STALL = 100  # It has stopped once a value has come again so often.


def hold_constant(values: Floats, constant: float) -> tuple[Floats, float | None]:
    """Keep a constant the same number, whether it comes as float32 or as float64.

    `constant` is NaN before the first value. Returns the values, and the constant for the next
    ones, which is None once they need no such care.
    """
    rows = np.flatnonzero(~np.isnan(values))
    if not len(rows):
        return values, constant
    constant = float(values[rows[0]]) if math.isnan(constant) else constant
    if constant.is_integer() and abs(constant) <= 2**24:  # It is exact in either.
        return values, None
    with np.errstate(over="ignore"):
        is_same = (values[rows] == constant) | (values[rows] == float(np.float32(constant)))
        if not constant.is_integer():
            is_same |= values[rows].astype(np.float32) == np.float64(constant)
    values = values.copy()
    values[rows[np.logical_and.accumulate(is_same)]] = constant
    return values, constant if is_same.all() else None


class Counter(NamedTuple):
    """The state of a feature that only rises, such as a saved index or a running total."""

    latest: float = -math.inf
    n_stalled: int = 0  # How often the latest value has come again.

    @classmethod
    def of(cls, values: Floats) -> "Counter | None":
        """Return the state after these values, none of them missing, if they are a counter's."""
        n_rows, counter = cls().follow(values)
        n_rises = np.sum(values[1:] > values[:-1])
        is_steady = n_rises >= max(_FEWEST_RISES, _RISING_SHARE * len(values))
        return counter if is_steady and n_rows == len(values) else None

    def follow(self, values: Floats) -> tuple[int, "Counter"]:
        """Return the rows before the first that falls or stalls too long, and the state there."""
        rows = np.flatnonzero(~np.isnan(values))
        counts = np.append(self.latest, values[rows])
        steps = np.arange(len(counts))
        is_rise = np.append(False, counts[1:] > counts[:-1])
        stalls = steps - np.maximum.accumulate(np.where(is_rise, steps, -self.n_stalled))
        ends = (counts[1:] < counts[:-1]) | (stalls[1:] >= LONGEST_STALL)
        n_values = np.append(ends, True).argmax()
        n_rows = np.append(rows, len(values))[n_values]
        return int(n_rows), Counter(float(counts[n_values]), int(stalls[n_values]))
