"""How dependent a stretch of one feature is, judged from its own ranks."""

from functools import lru_cache

import numpy as np
from scipy.special import betaincinv

from .._common import Floats
from .._engine import (
    Ranking,
    autocovariances,
    autoregressive_variance,
    count_distinct,
)
from .._paper._points import RARE_COUNT
from ._levels import by_frequency
from ._panels import Panel

_MOST_LEVELS = 6
_HIGHEST_ORDER = 24


def standard_scores(values: Floats, *, ordered: bool, most: int = _MOST_LEVELS) -> Floats:
    """Series of mean 0 and variance 1, one a row, that show the changes of a feature.

    They are its ranks and their distance from the middle or, without an order, the flags of its
    commonest levels. A constant has none.
    """
    if ordered or count_distinct(values, 3) < 3:
        return Ranking(values).scores(most)
    levels, counts = by_frequency(values)
    n_frequent = min(np.count_nonzero(counts >= RARE_COUNT), most)
    shares = counts[:n_frequent, None] / len(values)
    flags = (values == levels[:n_frequent, None]) - shares
    flags *= (shares * (1 - shares)) ** -0.5
    return flags


def own_dispersion(values: Floats, *, ordered: bool) -> float:
    """The largest long-run over ordinary variance among the standard scores; at least 1."""
    scores = standard_scores(values, ordered=ordered)
    if not len(scores):
        return 1.0
    n = len(values)
    return max(1.0, *_autoregressive(autocovariances(scores, _order(n)), n).tolist())


def long_run_variances(panel: Panel, weights: Floats) -> Floats:
    """That of an autoregression, for the series that each row of `weights` combines."""
    order = _order(panel.n)
    return _autoregressive(panel.autocovariances(weights.T, order), panel.n)


def _order(n: int) -> int:
    return min(n // 8, _HIGHEST_ORDER)


def _autoregressive(by_lag: Floats, n: int) -> Floats:
    # Half the rows doubles AIC's penalty: a chance lag would cost independent rows their power.
    return autoregressive_variance(by_lag, n / 2)


@lru_cache
def possible_dispersion(rows: float, runs: float) -> float:
    """That of the stickiest Markov chain that a value's rows and runs allow, at 90% confidence."""
    chance_to_stay = float(betaincinv(rows - runs + 1, max(runs, 0.5), 0.9))
    return (1 + chance_to_stay) / max(1 - chance_to_stay, 1e-9)
