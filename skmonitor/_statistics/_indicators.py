"""The cells that indicators at points define."""

import numpy as np
from numpy.typing import NDArray

from .._common import Integers

Flags = NDArray[np.bool_]


def cells(below: Flags) -> Integers:
    """For each row, the first point that it does not exceed; p if it exceeds them all."""
    exceeds_all = np.ones(below.shape[1], dtype=bool)
    cell = np.zeros(below.shape[1], dtype=np.uint16)
    for flags in below:
        exceeds_all &= ~flags
        cell += exceeds_all
    return cell.astype(np.int64)
