"""The two directions in which most changes move a distribution: location and spread."""

import numpy as np
from scipy.special import ndtri

from .._common import Floats
from .._statistics import RARE_COUNT


def location_and_spread(cell_counts: Floats) -> Floats:
    """Weights on the indicators of ordered cells, a row for each direction that they can show.

    The cells' scores are the mean of z, and of z², over the matching slices of a normal law.
    """
    n = cell_counts.sum()
    # A small cell shares its neighbour's score. Its own would be extreme, and its variance unsure.
    fewest_rows = max(RARE_COUNT, n / 8)
    below, cuts = np.cumsum(cell_counts)[:-1], [0.0]
    usable = np.zeros(len(below), dtype=bool)
    for i, count in enumerate(below):
        if min(count - cuts[-1], n - count) >= fewest_rows:
            usable[i] = True
            cuts.append(count)
    if len(below) < 2 or not usable.any():
        return np.empty((0, len(below)))
    z = ndtri(below[usable] / n)
    density, shares = np.exp(-(z**2) / 2), np.diff([*cuts, n])
    weights = np.zeros((2, len(below)))
    for row, primitive in zip(weights, (density, z * density), strict=True):
        scores = -np.diff(primitive, prepend=0, append=0) / shares
        row[usable] = np.diff(scores)
    return weights[: min(len(z), 2)]
