"""Map values to places on an axis, and choose round numbers and dates to label it with."""

import math
from typing import NamedTuple, Self

import numpy as np

from .._typing import Floats

Ticks = list[tuple[float, str]]  # Places from 0 to 1, with their labels.
LARGEST = 1e300  # Beyond this, the distance between two values could overflow.
# The units of datetime64, each with the multiples of it that make round steps.
_TIME_STEPS = {
    "us": (1, 10, 100),
    "ms": (1, 2, 5, 10, 20, 50, 100, 200, 500),
    "s": (1, 2, 5, 10, 15, 30),
    "m": (1, 2, 5, 10, 15, 30),
    "h": (1, 2, 3, 6, 12),
    "D": (1, 2, 4, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (1, 2, 5, 10, 20, 50, 100, 200),
}


class Scale(NamedTuple):
    """An axis between two distinct limits."""

    low: float
    high: float

    @classmethod
    def around(cls, values: Floats) -> Self:
        """Return one that holds the finite ones of some values, with a little room."""
        finite = values[np.isfinite(values)].clip(-LARGEST, LARGEST)
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
        room = (high - low) / 20 if high - low > 1 / LARGEST else max(abs(low) / 2, 1)
        room = max(room, abs(high) * 1e-15)
        return cls(low - room, high + room)

    def places(self, values: Floats) -> Floats:
        """Return 0 for the lower limit and all below it, and 1 for the upper and all above."""
        return (np.clip(values, *self) - self.low) / (self.high - self.low)

    def ticks(self, most: int, finest: float = 0) -> Ticks:
        """Return at most so many round numbers, which are at least `finest` apart."""
        low, high = self
        power = 10.0 ** math.floor(math.log10(max((high - low) / (most + 1), finest)))
        for step in (power * multiple for multiple in (1, 2, 3, 5, 10, 20)):
            multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
            if len(multiples) <= most:
                break
        size = max(abs(low), abs(high))
        digits = math.floor(math.log10(size)) - math.floor(math.log10(step)) + 1
        form = ",.0f" if step >= 1 and size < 1e9 else f",.{min(max(digits, 1), 17)}g"
        return [((n * step - low) / (high - low), format(n * step, form)) for n in multiples]

    def time_ticks(self, most: int) -> Ticks:
        """Return at most so many round times, if the limits are microseconds since 1970."""
        limits = np.array([self.low - 1, self.high]).astype(np.int64).astype("datetime64[us]")
        for unit, steps in _TIME_STEPS.items():
            before, last = limits.astype(f"datetime64[{unit}]").astype(np.int64).tolist()
            for step in steps:
                if len(counts := range((before // step + 1) * step, last + 1, step)) <= most:
                    times = np.array(counts, np.int64).astype(f"datetime64[{unit}]")
                    places = self.places(times.astype("datetime64[us]").astype(float))
                    labels = np.datetime_as_string(times, "m" if unit == "h" else None).tolist()
                    return [(p, t.replace("T", " ")) for p, t in zip(places, labels, strict=True)]
        return []
