"""The paper's advice for discrete data."""

import numpy as np

from .._paper._points import MAX_POINTS, informative
from .._typing import Floats
from .._validation import check_integer
from ._base import BaseSelector


class FrequentValues(BaseSelector):
    """Take the most frequent rows of the learning sample as points.

    A point that adds nothing, such as the largest value, is passed over.

    Parameters
    ----------
    max_points : int, default=10
        At most this many points, from 1 to 100.

    Attributes
    ----------
    points_ : ndarray of shape (p, d)

    Examples
    --------
    >>> FrequentValues(2).fit([0, 0, 0, 1, 2, 2, 7]).points_
    array([[0.],
           [2.]])
    """

    def __init__(self, max_points: int = 10) -> None:
        self.max_points = max_points

    def _select(self, rows: Floats) -> Floats:
        max_points = check_integer("max_points", self.max_points, 1, MAX_POINTS)
        values, first, counts = np.unique(rows, axis=0, return_index=True, return_counts=True)
        # Each distinct row has mass of its own, so at most one candidate is redundant.
        ranked = np.lexsort((first, -counts))[: max_points + 1]
        return values[np.sort(ranked[informative(rows, values[ranked])][:max_points])]
