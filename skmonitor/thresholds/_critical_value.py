"""Thresholds that hold for an unbounded run."""

import math

from .._common import check_integer, check_number
from .._statistics import DEFAULT_ETA, MAX_POINTS, check_alpha, check_exponents, quantile


def critical_value(
    p: int,
    alpha: float = 0.05,
    *,
    eta: float = DEFAULT_ETA,
    gamma: float = 0.0,
    horizon_ratio: float | None = None,
) -> float:
    """The level that the scaled detector passes with probability `alpha` if nothing changes.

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
