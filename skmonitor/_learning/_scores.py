"""The two directions in which most changes move a distribution: location and spread."""

import math
from itertools import accumulate
from statistics import NormalDist

import numpy as np

from .._common import Floats
from .._statistics import RARE_COUNT

_normal_quantile = NormalDist().inv_cdf


def location_and_spread(cell_counts: Floats) -> Floats:
    """Weights on the indicators of ordered cells, a row for each direction that they can show.

    The cells' scores are the mean of z, and of z², over the matching slices of a normal law.
    """
    *below, n = accumulate(cell_counts.tolist())
    usable = _usable_cuts(below, n) if len(below) > 1 else []
    # At each border of a slice: the rows below it, and up to a constant the integrals of -z and of
    # 1 - z² under the normal density.
    rows = [0.0, *(below[cut] for cut in usable), n]
    borders = [_normal_quantile(count / n) for count in rows[1:-1]]
    of_z = [0.0, *(math.exp(-z * z / 2) for z in borders), 0.0]
    of_squares = [0.0, *(z * math.exp(-z * z / 2) for z in borders), 0.0]

    weights = np.zeros((min(len(usable), 2), len(below)))
    for row, integrals in enumerate([of_z, of_squares][: len(weights)]):
        slices = range(len(rows) - 1)
        scores = [(integrals[i] - integrals[i + 1]) / (rows[i + 1] - rows[i]) for i in slices]
        for i, cut in enumerate(usable):
            weights[row, cut] = scores[i + 1] - scores[i]
    return weights


def _usable_cuts(rows_below: list[float], n: float) -> list[int]:
    """A small cell shares its neighbour's score: its own would be extreme and unsure."""
    fewest_rows, previous, usable = max(RARE_COUNT, n / 8), 0.0, []
    for cut, count in enumerate(rows_below):
        if count - previous >= fewest_rows and n - count >= fewest_rows:
            usable.append(cut)
            previous = count
    return usable
