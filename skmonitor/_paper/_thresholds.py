"""Thresholds of the scaled detector: the published ones, and quantiles of its limit law."""

import logging
import math
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from .._typing import Floats
from .._validation import check_integer, check_number
from ._points import MAX_POINTS
from ._simulation import ALPHAS, HORIZONS, simulate_quantiles

DEFAULT_ETA = 0.001

# The figures of Section 4 of the paper, by alpha and p; for p = 1, those of Holmes and
# Kojadinovic (2021). Between them, the paper interpolates with three parameters for each alpha.
_PUBLISHED = {
    0.01: {1: 2.157, 2: 1.654, 5: 1.234, 10: 1.010, 20: 0.860},
    0.05: {1: 1.956, 2: 1.511, 5: 1.141, 10: 0.946, 20: 0.825},
    0.1: {1: 1.837, 2: 1.450, 5: 1.099, 10: 0.921, 20: 0.806},
}
_BETAS = {0.01: (-0.126, 1.535, 2.080), 0.05: (0.060, 1.475, 1.921), 0.1: (0.140, 1.462, 1.870)}
_MAX_PUBLISHED_POINTS = 50

# Squared critical values are nearly linear in this function of alpha.
_RARITY = -np.log(-np.log1p(-ALPHAS))

with files(__package__).joinpath("quantiles.npz").open("rb") as _file, np.load(_file) as _table:
    _LOG_DIMENSIONS = np.log(_table["dimensions"])
    _LOG_QUANTILES = np.log(_table["quantiles"].astype(float))


def paper_critical_value(p: int, alpha: float) -> float:
    """Return the paper's tabulated or interpolated threshold, for eta = 0.001 and gamma = 0.

    These thresholds are too low for an unbounded run; `critical_value` gives ones that hold.

    Parameters
    ----------
    p : int
        Number of points, from 1 to 50.
    alpha : {0.01, 0.05, 0.1}
        Nominal false-alarm probability.

    Examples
    --------
    >>> paper_critical_value(5, 0.05)
    1.141
    """
    p = check_integer("p", p, 1)
    alpha = round(check_number("alpha", alpha, 0, 1, ends="()"), 8)
    if alpha not in _PUBLISHED or p > _MAX_PUBLISHED_POINTS:
        raise ValueError(
            f"The paper gives thresholds for alpha 0.01, 0.05 and 0.1 and up to "
            f"{_MAX_PUBLISHED_POINTS} points, not for alpha={alpha:g} and {p} points. "
            'Use calibration="robust", or critical_value.'
        )
    if p in _PUBLISHED[alpha]:
        return _PUBLISHED[alpha][p]
    first, last, scale = _BETAS[alpha]
    return 2 - (first + (last - first) * (1 - math.exp(-math.log(p) / scale)))


def critical_value(
    p: int,
    alpha: float = 0.05,
    *,
    eta: float = DEFAULT_ETA,
    gamma: float = 0.0,
    horizon_ratio: float | None = None,
) -> float:
    """Return the value that the scaled detector passes with probability `alpha`, with no change.

    The default `eta` and `gamma` are answered from a table. Others are simulated with a fixed
    seed, once for each `p` in a process, which takes from seconds (p = 5) to a minute (p = 100).

    Parameters
    ----------
    p : int
        Number of points, from 1 to 100.
    alpha : float, default=0.05
        False-alarm probability, from 1e-6 to 0.5.
    eta : float, default=0.001
        Extra growth of the threshold function, from 1e-6 to 1.
    gamma : float, default=0.0
        How far the threshold function is lowered just after learning, from 0 to below 0.5.
    horizon_ratio : float, optional
        k/m at the last monitored row, where m rows were learned from and k counts them too.
        None means for ever.

    Examples
    --------
    >>> round(critical_value(5), 2)
    1.25
    >>> critical_value(5, horizon_ratio=7) < critical_value(5)
    True
    """
    p = check_integer("p", p, 1, MAX_POINTS)
    alpha = check_alpha("alpha", alpha)
    eta, gamma = check_exponents(eta, gamma)
    ratio = math.inf
    if horizon_ratio is not None:
        ratio = check_number("horizon_ratio", horizon_ratio, 1, ends="(]")
    return quantile(p, alpha, eta, gamma, ratio)


def check_alpha(name: str, alpha: float) -> float:
    """Return a false-alarm probability, if it is in range."""
    return check_number(name, alpha, 1e-6, 0.5)


def check_exponents(eta: float, gamma: float) -> tuple[float, float]:
    """Return the exponents of the threshold function, if they are in range."""
    # From gamma = 0.5 on, the limit law is infinite but for the paper's epsilon.
    return check_number("eta", eta, 1e-6, 1), check_number("gamma", gamma, 0, 0.5, ends="[)")


@lru_cache(maxsize=1024)
def quantile(p: int, alpha: float, eta: float, gamma: float, ratio: float) -> float:
    """Return `critical_value` with no checks, for any alpha from 1e-16 to 0.99."""
    rarity = -math.log(-math.log1p(-alpha))
    return math.sqrt(np.interp(rarity, _RARITY, _squares(p, eta, gamma, ratio)))


def tail_probability(p: int, level: float, eta: float, gamma: float, ratio: float) -> float:
    """Return the alpha whose `quantile` is `level`: 1 below the table, and 1e-16 above it."""
    squares = _squares(p, eta, gamma, ratio)
    if level**2 <= squares[0] * (1 + 1e-12):
        return 1.0
    return -math.expm1(-math.exp(-np.interp(level**2, squares, _RARITY)))


def _squares(p: int, eta: float, gamma: float, ratio: float) -> Floats:
    """Return the squared critical values at ALPHAS."""
    table = _log_table(p, eta, gamma)
    if ratio == math.inf:
        return np.exp(2 * table[-1])
    horizon = math.log(ratio - 1)
    # Before the first tabulated horizon the process is self-similar.
    shrink = min(horizon - HORIZONS[0], 0) * (0.5 - gamma)
    return np.exp(2 * (_blend(table[:-1], HORIZONS[:-1], horizon) + shrink))


@cache
def _log_table(p: int, eta: float, gamma: float) -> Floats:
    """Return the logs of the critical values at HORIZONS and ALPHAS."""
    if (eta, gamma) == (DEFAULT_ETA, 0):
        return _blend(_LOG_QUANTILES, _LOG_DIMENSIONS, math.log(p))
    # With no logging set up, Python prints this. A warning could be turned into an error.
    logging.getLogger("skmonitor").warning(
        "Simulating thresholds for eta=%g and gamma=%g with %d point(s). This takes some seconds, "
        "once in each process; the default eta and gamma need none.",
        eta,
        gamma,
        p,
    )
    return np.log(simulate_quantiles(p, eta, gamma, runs=min(5000, 150_000 // p), seed=p))


def _blend(table: Floats, knots: Floats, at: float) -> Floats:
    """Interpolate linearly along the first axis, which keeps the table's monotonicity."""
    index = float(np.interp(at, knots, np.arange(len(knots))))
    below = min(int(index), len(knots) - 2)
    return table[below] + (index - below) * (table[below + 1] - table[below])
