"""The published thresholds.

The figures are those of Holmes, Kojadinovic and Verhoijsen (arXiv:2201.10311), and for p = 1
those of Holmes and Kojadinovic (2021).
"""

import math

from .._common import check_integer, check_number

_QUANTILES = {
    0.01: {1: 2.157, 2: 1.654, 5: 1.234, 10: 1.010, 20: 0.860},
    0.05: {1: 1.956, 2: 1.511, 5: 1.141, 10: 0.946, 20: 0.825},
    0.1: {1: 1.837, 2: 1.450, 5: 1.099, 10: 0.921, 20: 0.806},
}
_BETAS = {0.01: (-0.126, 1.535, 2.080), 0.05: (0.060, 1.475, 1.921), 0.1: (0.140, 1.462, 1.870)}
_MAX_POINTS = 50


def paper_critical_value(p: int, alpha: float) -> float:
    """The paper's tabulated or interpolated threshold, for eta = 0.001 and gamma = 0.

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
    if alpha not in _QUANTILES or p > _MAX_POINTS:
        raise ValueError(
            f"The paper gives thresholds for alpha 0.01, 0.05 and 0.1 and up to {_MAX_POINTS} "
            f"points, not for alpha={alpha:g} and {p} points. "
            'Use calibration="robust", or critical_value.'
        )
    if p in _QUANTILES[alpha]:
        return _QUANTILES[alpha][p]
    first, last, scale = _BETAS[alpha]
    return 2 - (first + (last - first) * (1 - math.exp(-math.log(p) / scale)))
