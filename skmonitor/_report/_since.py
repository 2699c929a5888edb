"""Since when the rows have been as they are now, and not as the baseline was.

Events cannot tell: the latest may be slight, and the first may have been undone long ago.
"""

from collections.abc import Callable

import numpy as np

from .._common import Floats
from .._engine import present_values
from .._events import Departure
from .._input import TAGS, Schema, tag_keys
from .._statistics import level_shares

# An event's own change point is taken if it has this part of the best row's support, or lacks less
# than chance does. That is the second figure over the gap between the two shares.
_NEARLY, _BY_CHANCE = 0.9, 1.5

Flagger = Callable[[Floats], np.ndarray]


def first_row_of(
    departure: Departure, schema: Schema, values: Floats, is_inside: np.ndarray, known: list[int]
) -> int:
    """A place among the `values` of the one feature in `schema`: any of `known` that will do.

    From there on, the share that shows the departure best has been nearer to its latest value than
    to its first.
    """
    if departure.change.kind != "missing":
        is_inside = is_inside & ~np.isnan(values)
    flags_of, was, now = _plainest_share(departure, schema)
    leaning = np.zeros(len(values) + 1)
    leaning[:-1][is_inside] = (flags_of(values[is_inside]) - (was + now) / 2) * np.sign(now - was)
    support = leaning[::-1].cumsum()[::-1]
    best = len(values) - 1 - int(support[-2::-1].argmax())
    needed = min(_NEARLY * support[best], support[best] - _BY_CHANCE / max(abs(now - was), 1e-9))
    return max((row for row in known if support[row] >= needed), key=support.take, default=best)


def _plainest_share(departure: Departure, schema: Schema) -> tuple[Flagger, float, float]:
    """Which values count toward it, and what it was and is."""
    breakage, kind = departure.breakage, departure.change.kind
    if breakage:
        return lambda values: breakage.flags_of(values, schema), breakage.was, breakage.now
    samples = list(departure.samples)
    flags_of: Flagger = np.isnan
    if kind != "missing":
        samples = list(map(present_values, samples))
        flags_of = (_of_level if kind == "levels" else _of_size)(samples, schema)
    was, now = (float(flags_of(each).mean()) for each in samples)
    return flags_of, was, now


def _of_level(samples: list[Floats], schema: Schema) -> Flagger:
    def keys_of(values: Floats) -> Floats:
        return tag_keys(values) if schema.text_rules == TAGS else values[:, None]

    levels, was, now = level_shares(*(present_values(keys_of(each).ravel()) for each in samples))
    level = levels[np.abs(now - was).argmax()] if len(levels) else np.nan
    return lambda values: (keys_of(values) == level).any(axis=1)


def _of_size(samples: list[Floats], schema: Schema) -> Flagger:
    sizes, was, now = level_shares(*(schema.sizes(0, each) for each in samples))
    cut = sizes[np.abs(np.cumsum(now - was)).argmax()]
    return lambda values: schema.sizes(0, values) > cut
