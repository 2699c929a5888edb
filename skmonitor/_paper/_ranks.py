"""Put categories in an order, which the paper's indicators need: the commonest comes first.

A table of `categories` has a row for each coordinate. It holds their codes in that order and then
NaN, or only NaN for a number. Any other category has the next rank.
"""

from collections.abc import Sequence

import numpy as np

from .._typing import Floats
from ._points import RARE_COUNT, grid_points

_MOST_COMMON = 11
_COVERED = 0.9  # The common categories alone are ranked if they take this part of the rows.
_MOST_RANKED = 4096


def learn_categories(sample: Floats, is_category: Sequence[bool]) -> tuple[Floats, int]:
    """Return the table for a sample, and how many of its first rows were used up to make it."""
    learned = {i: _learn(sample[:, i]) for i, flag in enumerate(is_category) if flag}
    width = max((len(codes) for codes, _ in learned.values()), default=0)
    table = np.full((sample.shape[1], width), np.nan)
    for i, (codes, _) in learned.items():
        table[i, : len(codes)] = codes
    return table, max((n_used for _, n_used in learned.values()), default=0)


def ranked(rows: Floats, categories: Floats) -> Floats:
    """Return the rows with the rank of each category in place of its code."""
    rows = rows.copy() if categories.size else rows
    for i in np.flatnonzero(~np.isnan(categories).all(axis=1)):
        ranks = {code: rank for rank, code in enumerate(categories[i].tolist()) if code == code}
        rows[:, i] = [ranks.get(code, len(ranks)) for code in rows[:, i].tolist()]
    return rows


def category_points(ranks: Floats, n_ranked: int) -> Floats:
    """Return the points for one category alone. Those that have no rank get their own cell."""
    points = grid_points(ranks, _MOST_COMMON)
    if ranks.min() < n_ranked == ranks.max():
        return np.union1d(points, ranks[ranks < n_ranked].max())[:, None]
    return points


def _learn(codes: Floats) -> tuple[Floats, int]:
    distinct, counts = _by_frequency(codes)
    n_common = max(1, min(np.count_nonzero(counts >= RARE_COUNT), _MOST_COMMON))
    if counts[:n_common].sum() >= _COVERED * len(codes) or len(codes) < 4 * RARE_COUNT:
        return distinct[:n_common], 0
    # Among many categories, those that look common in a sample are rarer outside it, and none is
    # new in the sample itself. Its second half has neither bias.
    half = len(codes) // 2
    return _by_frequency(codes[:half])[0][:_MOST_RANKED], half


def _by_frequency(codes: Floats) -> tuple[Floats, np.ndarray]:
    """Return the distinct codes and their counts. Ties go by first row, so spelling has no say."""
    distinct, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    order = np.lexsort([firsts, -counts])
    return distinct[order], counts[order]
