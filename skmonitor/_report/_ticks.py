"""Round numbers and dates to label an axis with."""

import math

import numpy as np

Ticks = list[tuple[float, str]]

# A unit of datetime64, and the multiples of it that make round steps, from fine to coarse.
_TIME_STEPS = {
    "us": (1, 10, 100),
    "ms": (1, 2, 5, 10, 20, 50, 100, 200, 500),
    "s": (1, 2, 5, 10, 15, 30),
    "m": (1, 2, 5, 10, 15, 30),
    "h": (1, 2, 3, 6, 12),
    "D": (1, 2, 4, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000),
}


def number_ticks(low: float, high: float, most: int, finest: float = 0) -> Ticks:
    """No more than `most`, between two distinct limits, at least `finest` apart."""
    rough = max((high - low) / (most + 1), finest)
    power = 10.0 ** math.floor(math.log10(rough))
    for step in (power * multiple for multiple in (1, 2, 3, 5, 10, 20)):
        multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
        if len(multiples) <= most:
            break
    size = max(abs(low), abs(high))
    digits = math.floor(math.log10(size)) - math.floor(math.log10(step)) + 1
    form = ",.0f" if step >= 1 and size < 1e9 else f",.{min(max(digits, 1), 17)}g"
    return [(multiple * step, format(multiple * step, form)) for multiple in multiples]


def time_ticks(low: float, high: float, most: int) -> Ticks:
    """The same for microseconds since 1970."""
    limits = np.array([low, high]).astype(np.int64).astype("datetime64[us]")
    for unit, steps in _TIME_STEPS.items():
        # The first tick is in the unit after the one that holds the instant before `low`.
        before, last = (limits - np.array([1, 0])).astype(f"datetime64[{unit}]").astype(np.int64)
        for step in steps:
            counts = range((before // step + 1) * step, last + 1, step)
            if len(counts) <= most:
                return [_time_tick(count, unit) for count in counts]
    return []


def _time_tick(count: int, unit: str) -> tuple[float, str]:
    time = np.array(count).astype(f"datetime64[{unit}]")
    text = str(time.astype("datetime64[m]") if unit == "h" else time)
    return float(time.astype("datetime64[us]").astype(np.int64)), text.replace("T", " ")
