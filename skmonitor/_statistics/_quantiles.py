"""Quantiles and ranks of values with no gaps. The usual ones spend most of their time on checks."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import chdtri

from .._common import Floats


def median(values: Floats) -> float:
    middle = len(values) // 2
    parted = np.partition(values, middle)
    upper = float(parted[middle])
    return upper if len(values) % 2 else float(parted[:middle].max()) / 2 + upper / 2


def nearest_quantiles(ordered: Floats, levels: Sequence[float]) -> Floats:
    """Of sorted values: those whose ranks lie nearest."""
    return ordered.take([round(level * (len(ordered) - 1)) for level in levels])


def interpolated_quantile(ordered: Floats, level: float) -> float:
    below, part = divmod(level * (len(ordered) - 1), 1)
    low = float(ordered[int(below)])
    return low + part * (float(ordered[int(below) + 1]) - low) if part else low


def centred_ranks(values: Floats) -> Floats:
    """Less the middle one. Ties share their mean."""
    order, ranks = values.argsort(), np.empty(len(values))
    ordered = values[order]
    below, up_to = ordered.searchsorted(ordered, "left"), ordered.searchsorted(ordered, "right")
    ranks[order] = (below + up_to - len(values)) / 2
    return ranks


@lru_cache(maxsize=2048)
def chi_square_point(degrees: float, chance: float) -> float:
    """That which is passed with this chance. The features of a table often ask for the same."""
    return float(chdtri(degrees, chance))


def central_range(values: Floats) -> tuple[float, float]:
    """The 5% and 95% order statistics."""
    ordered, outside = np.sort(values), len(values) // 20
    return float(ordered[outside]), float(ordered[-1 - outside])
