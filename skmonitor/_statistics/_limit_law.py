"""Look up the limit law in a table: the shipped one, or one simulated on demand."""

import logging
import math
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from .._common import Floats, check_number
from ._simulation import ALPHAS, HORIZONS, simulate_quantiles

DEFAULT_ETA = 0.001
MAX_POINTS = 100
# Squared critical values are nearly linear in this function of alpha.
_RARITY = -np.log(-np.log1p(-ALPHAS))

with files(__package__).joinpath("quantiles.npz").open("rb") as _file, np.load(_file) as _table:
    _LOG_DIMENSIONS = np.log(_table["dimensions"])
    _LOG_QUANTILES = np.log(_table["quantiles"].astype(float))


def check_alpha(name: str, alpha: float) -> float:
    return check_number(name, alpha, 1e-6, 0.5)


def check_exponents(eta: float, gamma: float) -> tuple[float, float]:
    # From gamma = 0.5 on, the limit law is infinite but for the paper's epsilon.
    return check_number("eta", eta, 1e-6, 1), check_number("gamma", gamma, 0, 0.5, ends="[)")


@lru_cache(maxsize=1024)
def quantile(p: int, alpha: float, eta: float, gamma: float, ratio: float) -> float:
    """The level that the scaled detector passes with probability `alpha`, however small."""
    rarity = -math.log(-math.log1p(-alpha))
    return math.sqrt(np.interp(rarity, _RARITY, _squares(p, eta, gamma, ratio)))


def tail_probability(p: int, level: float, eta: float, gamma: float, ratio: float) -> float:
    """The inverse of `quantile`; 1 below the table, and about 1e-16 above it."""
    squares = _squares(p, eta, gamma, ratio)
    if level**2 <= squares[0] * (1 + 1e-12):
        return 1.0
    return -math.expm1(-math.exp(-np.interp(level**2, squares, _RARITY)))


def _squares(p: int, eta: float, gamma: float, ratio: float) -> Floats:
    """Squared critical values at ALPHAS."""
    table = _log_table(p, eta, gamma)
    if ratio == math.inf:
        return np.exp(2 * table[-1])
    horizon = math.log(ratio - 1)
    # Before the first tabulated horizon the process is self-similar.
    shrink = min(horizon - HORIZONS[0], 0) * (0.5 - gamma)
    return np.exp(2 * (_blend(table[:-1], HORIZONS[:-1], horizon) + shrink))


@cache
def _log_table(p: int, eta: float, gamma: float) -> Floats:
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
