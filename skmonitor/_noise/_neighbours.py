"""The dispersion that neighbouring values show, for a series too young for its ladder."""

from collections.abc import Sequence

import numpy as np

from .._common import Floats, Integers
from .._engine import with_margin
from .._statistics import own_dispersion, possible_dispersion

# An autoregression's estimate of a dispersion d from n values has a doubt of this times d / n.
_DOUBT_OF_AUTOREGRESSION = 6
# One run of a value, with nothing to compare it to, is given this dispersion.
_LONE_BURST = 11


def dispersion_within(parts: Sequence[Floats], *, ordered: bool) -> float:
    """The highest that any of them leaves plausible. A change from one to the next adds nothing."""
    estimates = ((own_dispersion(part, ordered=ordered), len(part)) for part in parts if len(part))
    assumed = (with_margin(each, _DOUBT_OF_AUTOREGRESSION * each / n) for each, n in estimates)
    return max(assumed, default=1.0)


def dispersion_of_bursts(cells: Integers) -> float:
    """The least to assume where one run may be just a burst.

    That is so if the cells seldom switch, or if one run holds much of a rare value and its other
    runs allow for bursts.
    """
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    dispersion = _LONE_BURST * 4 / (2 + len(starts))
    if cells.max() == 1:
        lengths = np.diff(starts, append=len(cells))
        rare_runs = min(lengths[::2], lengths[1::2], key=sum)
        longest, total = int(rare_runs.max()), int(rare_runs.sum())
        if 3 * longest >= total:
            dispersion = max(dispersion, possible_dispersion(total - longest, len(rare_runs) - 1))
    return min(dispersion, _LONE_BURST)
