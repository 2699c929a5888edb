"""Seeded generators for the models of the paper's simulation study."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import integrate, optimize, signal, special

from ._typing import Floats, Seed
from ._validation import check_choice, check_integer, check_number

__all__ = ["make_copula_series", "make_series"]

_BURN_IN = 100
_AR = {"M1": 0.0, "M2": 0.1, "M3": 0.3, "M4": 0.5, "M5": 0.7, "M6": -0.7}


def make_series(
    model: str = "M1",
    n_samples: int = 1000,
    *,
    change_point: int | None = None,
    shift: float = 0.0,
    scale: float = 1.0,
    random_state: Seed = None,
) -> Floats:
    """A univariate series from one of the paper's models, with an optional change.

    Parameters
    ----------
    model : {"M1", ..., "M9"}, default="M1"
        M1 to M6 are AR(1) with coefficient 0, 0.1, 0.3, 0.5, 0.7 and -0.7. M7 is a GARCH(1, 1),
        M8 is ``0.6 sin(x)`` plus noise, and M9 is an exponential autoregression.
    n_samples : int, default=1000
    change_point : int, optional
        The first changed row. From it on, x becomes ``scale * x + shift``.
    shift : float, default=0.0
    scale : float, default=1.0
    random_state : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray of shape (n_samples,)

    Examples
    --------
    >>> x = make_series("M3", 2000, change_point=1000, shift=5, random_state=0)
    >>> round(x[1000:].mean() - x[:1000].mean())
    5
    """
    check_choice("model", model, [*_AR, *_RECURSIONS])
    start = _check_change(n_samples, change_point, shift, scale, changes=False)
    noise = np.random.default_rng(random_state).standard_normal(_BURN_IN + n_samples)
    if model in _AR:
        series = signal.lfilter([1], [1, -_AR[model]], noise)[_BURN_IN:]
    else:
        series = np.array(_RECURSIONS[model](noise.tolist())[_BURN_IN:])
    series[start:] = scale * series[start:] + shift
    return series


def make_copula_series(
    copula: str = "normal",
    n_samples: int = 1000,
    *,
    n_features: int = 2,
    tau: float = 0.5,
    ar: float = 0.0,
    change_point: int | None = None,
    copula_after: str | None = None,
    tau_after: float | None = None,
    shift: float = 0.0,
    scale: float = 1.0,
    random_state: Seed = None,
) -> Floats:
    """AR(1) features whose standard normal innovations are linked by a copula.

    Parameters
    ----------
    copula : {"normal", "clayton", "gumbel", "frank"}, default="normal"
    n_samples : int, default=1000
    n_features : int, default=2
    tau : float, default=0.5
        Kendall's tau between any two innovations, in (-1, 1). A negative value needs two
        features, and reflects the second.
    ar : float, default=0.0
        The autoregressive coefficient of every feature, in (-1, 1).
    change_point : int, optional
        The first changed row.
    copula_after : str, optional
        The copula from the change on.
    tau_after : float, optional
        Kendall's tau from the change on.
    shift : float, default=0.0
    scale : float, default=1.0
        From the change on, the first feature becomes ``scale * x + shift``.
    random_state : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray of shape (n_samples, n_features)

    Examples
    --------
    >>> make_copula_series("gumbel", 500, tau=0.3, ar=0.3, random_state=0).shape
    (500, 2)
    """
    d = check_integer("n_features", n_features, 2)
    ar = check_number("ar", ar, -1, 1, ends="()")
    changes = copula_after is not None or tau_after is not None
    start = _check_change(n_samples, change_point, shift, scale, changes=changes)
    rng = np.random.default_rng(random_state)
    before = _innovations(copula, tau, _BURN_IN + start, d, rng)
    tau = tau if tau_after is None else tau_after
    after = _innovations(copula_after or copula, tau, n_samples - start, d, rng)
    series = signal.lfilter([1], [1, -ar], np.vstack([before, after]), axis=0)[_BURN_IN:]
    series[start:, 0] = scale * series[start:, 0] + shift
    return series


def _check_change(n: int, point: int | None, shift: float, scale: float, *, changes: bool) -> int:
    check_integer("n_samples", n, 1)
    check_number("shift", shift, -math.inf, ends="()")
    check_number("scale", scale, 0, ends="[)")
    if point is not None:
        return check_integer("change_point", point, 0, n)
    if changes or shift != 0 or scale != 1:
        raise ValueError("A change was described but not placed. Pass change_point too.")
    return n


def _garch(noise: list[float]) -> list[float]:
    omega, beta, alpha = 0.012, 0.919, 0.072
    variance = omega / (1 - alpha - beta)
    series = []
    for shock in noise:
        series.append(math.sqrt(variance) * shock)
        variance = omega + beta * variance + alpha * series[-1] ** 2
    return series


def _sine(noise: list[float]) -> list[float]:
    x = 0.0
    return [x := 0.6 * math.sin(x) + shock for shock in noise]


def _exponential(noise: list[float]) -> list[float]:
    x = 0.0
    return [x := (0.8 - 1.1 * math.exp(-50 * x * x)) * x + 0.1 * shock for shock in noise]


_RECURSIONS = {"M7": _garch, "M8": _sine, "M9": _exponential}


def _innovations(copula: str, tau: float, n: int, d: int, rng: np.random.Generator) -> Floats:
    check_choice("copula", copula, ["normal", *_ARCHIMEDEAN])
    tau = check_number("tau", tau, -1, 1, ends="()")
    if tau < 0 and d > 2:
        raise ValueError(f"A negative tau needs n_features=2; got {d}.")
    if copula == "normal" or abs(tau) < 1e-6:
        rho = math.sin(math.pi / 2 * abs(tau))
        common, own = rng.standard_normal((n, 1)), rng.standard_normal((n, d))
        normal = math.sqrt(rho) * common + math.sqrt(1 - rho) * own
    else:
        # Marshall and Olkin: the generator at E / V, for a frailty V. Logs keep a high tau finite.
        uniform = _ARCHIMEDEAN[copula](abs(tau), np.log(rng.standard_exponential((n, d))), rng)
        normal = special.ndtri(np.clip(uniform, 1e-300, 1 - 1e-16))
    if tau < 0:
        normal[:, 1] *= -1
    return normal


def _clayton(tau: float, log_e: Floats, rng: np.random.Generator) -> Floats:
    theta, size = 2 * tau / (1 - tau), (len(log_e), 1)
    log_v = np.log(rng.gamma(1 + 1 / theta, size=size)) - theta * rng.standard_exponential(size)
    return np.exp(-np.logaddexp(0, log_e - log_v) / theta)


def _gumbel(tau: float, log_e: Floats, rng: np.random.Generator) -> Floats:
    index, size = 1 - tau, (len(log_e), 1)
    angle = rng.uniform(0, math.pi, size)
    # Kanter's representation of a positive stable V, raised to its index.
    log_v = index * np.log(np.sin(index * angle)) - np.log(np.sin(angle))
    log_v += tau * np.log(np.sin(tau * angle) / rng.standard_exponential(size))
    return np.exp(-np.exp(index * log_e - log_v))


def _frank(tau: float, log_e: Floats, rng: np.random.Generator) -> Floats:
    theta, size = _frank_parameter(tau), (len(log_e), 1)
    # A logarithmic V is geometric, with a success probability of exp(-theta U).
    rarity = theta * rng.uniform(1e-12, 1, size)
    log_wait = np.log(rng.standard_exponential(size))
    trials = np.floor(np.exp(log_wait) / -np.log1p(-np.exp(-np.minimum(rarity, 30)))) + 1
    log_t = log_e - np.where(rarity < 30, np.log(trials), log_wait + rarity)
    t = np.exp(np.maximum(log_t, -30))
    log_complement = np.where(log_t < -30, log_t, np.log(-np.expm1(-t)))
    return -np.logaddexp(log_complement, -theta - t) / theta


@lru_cache
def _frank_parameter(tau: float) -> float:
    def excess(theta: float) -> float:
        deficit = integrate.quad(lambda t: 1 / special.exprel(t) - 1, 0, min(theta, 50))[0]
        return 1 + 4 * (deficit - max(theta - 50, 0)) / theta**2 - tau

    return 9 * tau if tau < 1e-3 else optimize.brentq(excess, 1e-3, 5 / (1 - tau))


_ARCHIMEDEAN: dict[str, Callable[[float, Floats, np.random.Generator], Floats]] = {
    "clayton": _clayton,
    "gumbel": _gumbel,
    "frank": _frank,
}
