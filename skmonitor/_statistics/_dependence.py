"""How dependent a stretch of one feature is, judged from its own ranks."""

import math

import numpy as np

from .._common import Floats
from .._engine import autoregressive_variance
from ._grid import RARE_COUNT
from ._spectrum import Spectrum

_MOST_LEVELS = 6
_HIGHEST_ORDER = 24
_BLOCK = 64
_MEDIAN_OF_CHI_SQUARE = 0.455


def standard_scores(values: Floats, *, ordered: bool) -> Floats:
    """Series of mean 0 and variance 1, one a row, that show the changes of a feature.

    They are its ranks and their distance from the middle or, without an order, the flags of its
    commonest levels. A constant has none.
    """
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) < 2:
        return np.empty((0, len(values)))
    if ordered or len(counts) == 2:
        ranks = ((np.cumsum(counts) - counts / 2) / len(values) - 0.5)[inverse]
        scores = np.array([ranks, np.abs(ranks)] if len(counts) > 3 else [ranks])
    else:
        commonest = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
        frequent = commonest[counts[commonest] >= RARE_COUNT]
        scores = (inverse == frequent[:, None]).astype(float)
    scores -= scores.mean(axis=1, keepdims=True)
    return scores / scores.std(axis=1, keepdims=True)


def own_dispersion(values: Floats, *, ordered: bool) -> float:
    """The largest long-run over ordinary variance among the standard scores; at least 1."""
    scores = standard_scores(values, ordered=ordered)
    if not len(scores):
        return 1.0
    return max(1.0, float(long_run_variances(scores).max()))


def long_run_variances(centred: Floats) -> Floats:
    """For each series, one a row, that of an autoregression."""
    n = centred.shape[1]
    order = min(n // 8, _HIGHEST_ORDER)
    autocovariances = Spectrum(centred, order).autocovariances(np.eye(len(centred)), order)
    # Half the rows doubles AIC's penalty: a chance lag would cost independent rows their power.
    return autoregressive_variance(autocovariances, n / 2)


def restlessness(values: Floats, *, ordered: bool) -> float:
    """The dispersion that the steps between blocks of rows show; at least 1.

    It sees slow wandering that short lags miss, and a few changes hardly move its median.
    """
    n_blocks = len(values) // _BLOCK
    scores = standard_scores(values[len(values) % _BLOCK :], ordered=ordered)
    if n_blocks < 6 or not len(scores):
        return 1.0
    blocks = scores[0].reshape(n_blocks, _BLOCK)
    squared_steps = np.sort(np.diff(blocks.mean(axis=1)) ** 2)[:-2]  # One change makes two steps.
    step_variance = np.median(squared_steps) / _MEDIAN_OF_CHI_SQUARE
    long_run, ordinary = step_variance * _BLOCK / 2, blocks.var(axis=1).mean()
    allowance_for_noise = 1 + 3 / math.sqrt(n_blocks)
    return float(np.clip(long_run / max(ordinary, 1e-9) / allowance_for_noise, 1, _BLOCK))
