"""Quantiles of the detector's limit law, by simulation. docs/method.md explains the method."""

import math
from itertools import pairwise

import numpy as np
from scipy.stats import chi2

from .._typing import Floats, Seed
from ._kernel import path_peaks

# A horizon is tabulated as u = log(k/m - 1). Near ones are simulated; far ones are integrated.
NEAR_HORIZONS = np.r_[-5.0, -4.0, np.arange(-3.0, 3.1, 0.4)]
FAR_HORIZONS = np.array([3.5, 4, 5, 6, 8, 11, 15, 20, 28, 40, 60, 100, 200, 400, 710, np.inf])
HORIZONS = np.r_[NEAR_HORIZONS, FAR_HORIZONS]
ALPHAS = np.array(
    [
        *[0.99, 0.95, 0.9, 0.8, 0.65, 0.5, 0.35, 0.25, 0.16, 0.1, 0.05, 0.025, 0.01],
        *[3e-3, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-13, 1e-16],
    ]
)

_STEP = 0.01  # Of the paths' grid, in u.
_COARSENING = 4  # A second grid has this many times the step, which shows the error of the first.
_STATIONARY_SPAN = 10.0  # The stretch of u over which the rate of far excursions is measured.


def simulate_quantiles(p: int, eta: float, gamma: float, runs: int, seed: Seed) -> Floats:
    """Return the critical values at HORIZONS (rows) and ALPHAS (columns)."""
    peaks = _simulate_peaks(p, eta, gamma, runs, np.random.default_rng(seed))
    targets = np.log(-np.log1p(-ALPHAS))
    table = []
    for sample, horizon in zip(peaks[:-1], NEAR_HORIZONS, strict=True):
        levels, near = _log_crossings(sample, p, _largest_variance(horizon, eta, gamma))
        table.append(np.interp(-targets, -near, levels))

    # Beyond the last near horizon the process is stationary in log t, but for its weight.
    stationary_levels, stationary = _log_crossings(peaks[-1], p, 0.25)
    grid = np.geomspace(levels[0], max(levels[-1], stationary_levels[-1]), 1500)
    expected = np.exp(np.interp(grid, levels, near, right=-np.inf))
    edges = np.logaddexp(0, np.r_[NEAR_HORIZONS[-1], FAR_HORIZONS[:-1]])
    edges = np.r_[edges, edges[-1] + 3 / eta]
    for start, end in pairwise(edges):
        cuts = np.geomspace(start, end, 201)
        log_t = (cuts[1:] + cuts[:-1]) / 2
        weights = np.exp(np.minimum(eta * log_t, 10)) * (-np.expm1(-log_t)) ** gamma
        rates = np.interp(np.outer(grid, weights), stationary_levels, stationary, right=-np.inf)
        expected = expected + np.exp(rates) @ np.diff(cuts) / _STATIONARY_SPAN
        table.append(np.interp(-targets, -np.log(expected + 1e-300), grid))
    return np.maximum.accumulate(np.array(table), axis=0)


def _simulate_peaks(
    p: int, eta: float, gamma: float, runs: int, rng: np.random.Generator
) -> Floats:
    """Return sorted suprema up to each near horizon and, last, over a later, unweighted span."""
    # A larger gamma gives weight to earlier times.
    lowest = NEAR_HORIZONS[0] - 6 - round(15 * gamma)
    steps = round((NEAR_HORIZONS[-1] + _STATIONARY_SPAN - lowest) / _STEP)
    times = np.r_[1.0, 1 + np.exp(lowest + _STEP * np.arange(1, steps + 1))]
    marks = np.round((NEAR_HORIZONS - lowest) / _STEP).astype(int)
    scales = np.sqrt(np.diff(times, prepend=0))[:, None]
    peaks = np.empty((2, len(marks) + 1, runs))
    for run in range(runs):
        path = np.cumsum(scales * rng.standard_normal((len(times), p)), axis=0)
        for out, stride in zip(peaks, (1, _COARSENING), strict=True):
            t, w, at = times[::stride], path[::stride], marks // stride
            out[:-1, run] = path_peaks(t[: at[-1] + 1], w[: at[-1] + 1], 0, eta, gamma)[at]
            out[-1, run] = path_peaks(t, w, at[-1] + 1, 0, 0)[-1]
    fine, coarse = np.sort(peaks, axis=2)
    # A grid misses a term in the square root of its step: a fourfold step misses twice as much.
    return fine + (fine - coarse)[:, -runs // 4 :].mean(axis=1, keepdims=True)


def _largest_variance(horizon: float, eta: float, gamma: float) -> float:
    """Return the largest variance of one weighted coordinate up to the horizon."""
    t = 1 + np.exp(np.linspace(horizon - 12, horizon, 2000))
    bridge = np.where(t < 2, (t - 1) / t**2, 0.25)
    return float(np.max(bridge / (t**eta * (1 - 1 / t) ** gamma) ** 2))


def _log_crossings(sample: Floats, p: int, variance: float) -> tuple[Floats, Floats]:
    """Return levels q, and the log of the expected number of excursions above them.

    That number is -log P(sup <= q). Its body is empirical. Its tail is C g^a P(chi2_p > x), where
    x = p q² / variance and g is x times the chi-square hazard, as for any chi-square field.
    """

    def regressors(levels: Floats) -> tuple[Floats, Floats]:
        x = p * levels**2 / variance
        log_tail = chi2.logsf(x, p)
        return np.log(x) + chi2.logpdf(x, p) - log_tail, log_tail

    tails = np.geomspace(0.3, 20 / len(sample), 30)
    log_g, log_tail = regressors(np.quantile(sample, 1 - tails))
    observed = np.log(-np.log1p(-tails)) - log_tail
    # In the limit a is from 0 to 1.5. Only a value below that range would understate the tail.
    power = max(np.polyfit(log_g, observed, 1, w=tails**0.25)[0], 0)
    constant = np.average(observed - power * log_g, weights=tails**0.5)

    body = np.array([0.999, *ALPHAS[ALPHAS > 0.2]])
    far = math.sqrt(chi2.isf(1e-40, p) * variance / p)
    levels = np.linspace(np.quantile(sample, 0.83), far, 600)
    log_g, log_tail = regressors(levels)
    log_counts = np.r_[np.log(-np.log1p(-body)), constant + power * log_g + log_tail]
    return np.r_[np.quantile(sample, 1 - body), levels], np.minimum.accumulate(log_counts)
