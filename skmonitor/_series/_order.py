"""Measure how much the stretches of a learning sample differ, as its days may."""

import numpy as np

from .._typing import Floats

N_PARTS = 8


def slow_inflation(values: Floats, is_category: bool) -> float:
    """Return how many times more a sample's eighths differ than those of independent values would.

    This is the Kruskal-Wallis statistic over its degrees of freedom. It is the larger of those for
    location and spread, or for the two commonest categories.
    """
    if len(values) < N_PARTS:
        return 1.0
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    if is_category:
        scores = 1.0 * (index == np.argsort(counts, kind="stable")[-2:, None])
    else:
        ranks = (counts.cumsum() - counts / 2)[index] - len(values) / 2
        scores = np.array([ranks, ranks**2])
    parts = scores[:, : len(values) // N_PARTS * N_PARTS].reshape(len(scores), N_PARTS, -1)
    between = parts.mean(axis=2).var(axis=1, ddof=1) * parts.shape[2]
    return float((between / np.maximum(scores.var(axis=1), 1e-12)).max())
