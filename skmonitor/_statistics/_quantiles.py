"""Medians and quantiles of values with no gaps. NumPy's own spend most of their time on checks."""

from collections.abc import Sequence

import numpy as np

from .._common import Floats


def median(values: Floats) -> float:
    middle = len(values) // 2
    parted = np.partition(values, middle)
    upper = float(parted[middle])
    return upper if len(values) % 2 else float(parted[:middle].max()) / 2 + upper / 2


def nearest_quantiles(ordered: Floats, levels: Sequence[float]) -> Floats:
    """Of sorted values: those whose ranks lie nearest."""
    return ordered.take([round(level * (len(ordered) - 1)) for level in levels])
