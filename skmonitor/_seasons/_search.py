"""Find a period."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from .._common import Floats
from .._engine import harmonic_waves, powers_of, solved, tall_peaks, wave_totals
from .._settings import MIN_CYCLES
from .._statistics import own_dispersion
from ._cycles import Cycles
from ._profiles import without_outliers

# The chance of finding a season that is not there, in one look at one series.
FALSE_SEASON = 1e-4
_MOST_GROUPS = 24
_PADDING = 2
# A peak of the periodogram is worth a test from this many times the usual power near it.
_PEAK_HEIGHT = 15
_PEAK_OVER_MEDIAN = _PEAK_HEIGHT / math.log(2)
_MOST_SKIPPED = 2**21  # The periodogram has room for every row of a pause.
_MOST_PEAKS = 64
_NEIGHBOURS = 64
# A whole number of rows, or the period in use, gives way only to this much more log likelihood.
CLEARLY_BETTER = 3.0
_HARMONICS = 6
_FITTED_ROWS = 4096
_RIDGE = 1e-9


def repeats(cycles: Cycles, scores: Floats, n_harmonics: int = 1) -> float:
    """The least p-value, among the first harmonics, for a wave that keeps its phase.

    The cycles' own scatter is the yardstick, so serial dependence needs no model.
    """
    whole_cycles = int(cycles.count + 0.02)
    groups = min(whole_cycles, _MOST_GROUPS)
    if groups < MIN_CYCLES:
        return 1.0
    steady, p_values = cycles.detrended(scores), []
    for harmonic in range(1, n_harmonics + 1):
        totals = wave_totals(steady, cycles.turns, harmonic, whole_cycles, groups)
        mean = totals.sum(axis=0) / groups
        signal, scatter = groups * mean.dot(mean), ((totals - mean) ** 2).sum() / (groups - 1)
        # A wave of two rows has no imaginary part. A period that was searched for costs one degree.
        degrees = 1 if cycles.period < 2.01 * harmonic else 2
        p_values.append(fdtrc(degrees, degrees * (groups - 1) - 1, signal / max(scatter, 1e-300)))
    return float(min(p_values))


def period_in_rows(
    ticks: Floats, scores: Floats, values: Floats | None, known: float | None
) -> float | None:
    """The period of the first of some series that has one.

    Standard `scores`, a row each, find the candidate whatever the outliers. The `values` behind
    the first row, if there are any, measure it better. A `known` period is kept if it is as good.
    """
    n = int(ticks[-1] - ticks[0]) + 1
    if n > len(ticks) + _MOST_SKIPPED:
        return None
    size = 2 * fft.next_fast_len(_PADDING * n // 2, real=True)
    spaced = np.zeros((len(scores), size), dtype=np.float32)
    spaced[:, slice(n) if n == len(ticks) else (ticks - ticks[0]).astype(np.int64)] = scores
    lowest = int((MIN_CYCLES - 0.1) * size / n)
    for i, power in enumerate(powers_of(fft.rfft(spaced).view(np.float32))):
        peaks = tall_peaks(power, lowest, _NEIGHBOURS * _PADDING, _PADDING, _PEAK_OVER_MEDIAN)
        if not peaks:
            continue
        tallest = np.array(peaks)[np.argsort(-power[peaks])[:_MOST_PEAKS]]
        waves = _Waves(_summits(power, tallest) / size, power[tallest])
        if period := _period_of(waves, ticks, scores[i], values if i == 0 else None, known):
            return period
    return None


class _Waves(NamedTuple):
    frequencies: Floats  # Strongest first.
    powers: Floats


def _period_of(
    waves: _Waves, ticks: Floats, scores: Floats, values: Floats | None, known: float | None
) -> float | None:
    values = scores if values is None else without_outliers(values)
    strongest, n = waves.frequencies[0], ticks[-1] - ticks[0] + 1
    # Low frequencies are few, and so each gets more of the chance of a mistake.
    level = FALSE_SEASON * MIN_CYCLES / (strongest * n) ** 2
    cycles = Cycles(ticks, 1 / strongest, 0)
    if repeats(cycles, values) > level and repeats(cycles, scores) > level:
        return None
    # The strongest wave may be a harmonic. The period is the first lag at which all agree.
    lags = np.arange(1, max(min(int(n * strongest / MIN_CYCLES), 512), 1) + 1) / strongest
    agreement = np.cos(2 * np.pi * np.outer(lags, waves.frequencies)) @ waves.powers
    multiple = 1 + int(np.argmax(agreement >= 0.95 * agreement.max()))
    period = float(multiple / strongest)
    if known and abs(period - known) * strongest * n < 0.1 * known:  # It slips by under 0.1 wave.
        return known
    return _sharpened(ticks, values, period, multiple)


def _summits(power: Floats, peaks: np.ndarray) -> Floats:
    """The tops of parabolas through the logs of the peaks."""
    after = np.where(peaks + 1 < len(power), peaks + 1, peaks - 1)  # It is symmetric at its end.
    left, middle, right = np.log(power[[peaks - 1, peaks, after]] + 1e-30)
    return peaks + 0.5 * (left - right) / (left - 2 * middle + right)


def _sharpened(ticks: Floats, values: Floats, period: float, multiple: int) -> float:
    """The period nearby whose waves fit best, or a rounder one that fits as well.

    `multiple` is the number of its strongest harmonic.
    """
    latest = -max(_FITTED_ROWS, round(8 * period))
    ticks, values = ticks[latest:] - ticks[latest:][0], values[latest:]
    harmonics = np.unique(np.outer([1, multiple], np.arange(1, _HARMONICS + 1)))
    harmonics = harmonics[(harmonics <= period / 3) | (harmonics == multiple)]
    line = np.array([np.ones(len(ticks)), 2 * ticks / ticks[-1] - 1])

    @cache
    def residuals(candidate: float) -> Floats:
        design = np.concatenate([harmonic_waves(ticks, candidate, harmonics), line])
        # A wave of two rows has no sine.
        products = design @ design.T + _RIDGE * np.eye(len(design))
        return values - solved(products, design @ values) @ design

    @cache
    def loss(candidate: float) -> float:
        return float(np.log(residuals(candidate) @ residuals(candidate) + 1e-300))

    best = _smooth_minimum_near(period, 0.15 * period**2 / ticks[-1] / multiple, loss)
    effective_rows = len(ticks) / own_dispersion(residuals(best), ordered=True)
    for rounder in max(12 * round(best / 12), 2), max(round(best), 2):
        near = abs(rounder - best) < 1 + 0.005 * best
        if near and effective_rows / 2 * (loss(rounder) - loss(best)) < CLEARLY_BETTER:
            return float(rounder)
    return max(best, 2.0)


def _smooth_minimum_near(start: float, reach: float, loss: Callable[[float], float]) -> float:
    """By a grid, and then the vertices of parabolas through the best three points so far.

    `loss` is the log of a sum of squares, which is itself the nearer to a parabola.
    """
    tried = [start + reach * step for step in (0, -1, -0.5, 0.5, 1)]
    for _ in range(2):
        x, y, z = sorted(tried, key=loss)[:3]
        slopes = [math.expm1(loss(other) - loss(x)) / (other - x) for other in (y, z)]
        curvature = (slopes[1] - slopes[0]) / (z - y)
        vertex = (x + y - slopes[0] / curvature) / 2 if curvature > 0 else x
        vertex = min(max(vertex, x - reach / 2), x + reach / 2)
        tried += [] if vertex in tried else [vertex]
    return float(min(tried, key=loss))
