"""Cut rows into parts."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np


def parts_of(rows: np.ndarray, edges: Iterable[int]) -> list[np.ndarray]:
    """As `numpy.split`, without its checks."""
    return [rows[first:end] for first, end in pairwise([0, *edges, len(rows)])]
