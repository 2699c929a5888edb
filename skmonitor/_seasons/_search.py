"""Find a period."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from .._common import Floats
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
_NEIGHBOURS = 64
# A whole number of rows, or the period in use, gives way only to this much more log likelihood.
CLEARLY_BETTER = 3.0
_HARMONICS = 6
_FITTED_ROWS = 4096


def repeats(cycles: Cycles, scores: Floats, harmonic: int = 1) -> float:
    """The p-value for a wave that keeps its phase from cycle to cycle.

    The cycles' own scatter is the yardstick, so serial dependence needs no model.
    """
    whole_cycles = int(cycles.count + 0.02)
    groups = min(whole_cycles, _MOST_GROUPS)
    if groups < MIN_CYCLES:
        return 1.0
    group = (cycles.turns + 1e-9).astype(np.int64) * groups // whole_cycles
    waves = cycles.detrended(scores) * np.exp(2j * np.pi * harmonic * cycles.turns)
    parts = np.array([np.bincount(group, part)[:groups] for part in (waves.real, waves.imag)])
    signal, scatter = groups * np.sum(parts.mean(axis=1) ** 2), parts.var(axis=1, ddof=1).sum()
    # A wave of two rows has no imaginary part. A period that was searched for costs one degree.
    degrees = 1 if cycles.period < 2.01 * harmonic else 2
    return float(fdtrc(degrees, degrees * (groups - 1) - 1, signal / max(scatter, 1e-300)))


def period_in_rows(
    ticks: Floats, scores: Floats, values: Floats | None, known: float | None
) -> float | None:
    """The period of a series, if it has one.

    Its standard `scores` find the candidate, whatever its outliers; `values`, if it has any,
    measure it better. A `known` period is kept if it is as good.
    """
    offsets = (ticks - ticks[0]).astype(np.int64)
    n = offsets[-1] + 1
    size = 2 * fft.next_fast_len(_PADDING * n // 2, real=True)
    spaced = np.zeros(size, dtype=np.float32)
    spaced[offsets] = scores
    power = np.abs(fft.rfft(spaced)) ** 2
    peaks = _peaks(power, lowest=int((MIN_CYCLES - 0.1) * size / n))
    if not len(peaks):
        return None
    values = scores if values is None else without_outliers(values)
    frequencies = _summits(power, peaks) / size
    strongest = frequencies[power[peaks].argmax()]
    # Low frequencies are few, and so each gets more of the chance of a mistake.
    level = FALSE_SEASON * MIN_CYCLES / (strongest * n) ** 2
    cycles = Cycles(ticks, 1 / strongest, 0)
    if repeats(cycles, values) > level and repeats(cycles, scores) > level:
        return None
    # The strongest wave may be a harmonic. The period is the first lag at which all agree.
    lags = np.arange(1, max(min(int(n * strongest / MIN_CYCLES), 512), 1) + 1) / strongest
    agreement = np.cos(2 * np.pi * np.outer(lags, frequencies)) @ power[peaks]
    multiple = 1 + int(np.argmax(agreement >= 0.95 * agreement.max()))
    period = float(multiple / strongest)
    if known and abs(period - known) * strongest * n < 0.1 * known:  # It slips by under 0.1 wave.
        return known
    return _sharpened(ticks, values, period, multiple)


def _peaks(power: Floats, lowest: int) -> np.ndarray:
    """The highest local maxima that stand out from their stretch of the periodogram."""
    width = _NEIGHBOURS * _PADDING
    stretches = max(len(power) // width, 1)
    independent = power[: stretches * width].reshape(stretches, -1)[:, ::_PADDING]
    medians = np.sort(independent, axis=1)[:, independent.shape[1] // 2]
    floors = _PEAK_HEIGHT / np.log(2) * medians
    (high,) = np.nonzero(power > floors.min())
    high = high[(high >= lowest) & (power[high] > floors[np.minimum(high // width, stretches - 1)])]
    peaks = high[(power[high] > power[high - 1]) & (power[high] >= power[_after(power, high)])]
    return peaks[np.argsort(-power[peaks])[:64]]


def _after(power: Floats, at: np.ndarray) -> np.ndarray:
    """The next index, by the periodogram's symmetry about its end."""
    return np.where(at + 1 < len(power), at + 1, at - 1)


def _summits(power: Floats, peaks: np.ndarray) -> Floats:
    """The tops of parabolas through the logs of the peaks."""
    left, middle, right = np.log(power[[peaks - 1, peaks, _after(power, peaks)]] + 1e-30)
    return peaks + 0.5 * (left - right) / (left - 2 * middle + right)


def _sharpened(ticks: Floats, values: Floats, period: float, multiple: int) -> float:
    """The period nearby whose waves fit best, or a rounder one that fits as well.

    `multiple` is the number of its strongest harmonic.
    """
    latest = -max(_FITTED_ROWS, round(8 * period))
    ticks, values = ticks[latest:] - ticks[latest:].mean(), values[latest:]
    harmonics = np.unique(np.outer([1, multiple], np.arange(1, _HARMONICS + 1)))
    harmonics = harmonics[(harmonics <= period / 3) | (harmonics == multiple)]

    @cache
    def residuals(candidate: float) -> Floats:
        waves = np.exp(2j * np.pi * ticks / candidate)[:, None] ** harmonics
        design = np.column_stack([waves.real, waves.imag, np.ones(len(ticks)), ticks / ticks[-1]])
        return values - design @ np.linalg.lstsq(design.T @ design, values @ design)[0]

    def loss(candidate: float) -> float:
        return float(np.log(residuals(candidate) @ residuals(candidate) + 1e-300))

    best = minimum_near(period, 0.15 * period**2 / np.ptp(ticks) / multiple, loss)
    effective_rows = len(ticks) / own_dispersion(residuals(best), ordered=True)
    for rounder in max(12 * round(best / 12), 2), max(round(best), 2):
        near = abs(rounder - best) < 1 + 0.005 * best
        if near and effective_rows / 2 * (loss(rounder) - loss(best)) < CLEARLY_BETTER:
            return float(rounder)
    return max(best, 2.0)


def minimum_near(start: float, reach: float, loss: Callable[[float], float]) -> float:
    """By ever finer grids, since the loss of a profile with sharp edges is far from smooth."""
    best = start
    for _ in range(4):
        best = float(min(best + reach * np.array([0, -1, -0.5, 0.5, 1]), key=loss))
        reach /= 3
    return best
