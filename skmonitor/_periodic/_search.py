"""Find the periods at which a feature may repeat.

A wave must keep its phase from cycle to cycle, by an F test. The cycles' own scatter is its
yardstick, so serial dependence needs no model.
"""

import math
from datetime import timedelta

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar
from scipy.special import fdtrc

from .._typing import Floats
from ._clock import Period, length_of
from ._cycles import FEWEST_CYCLES, Cycles, clipped

DAY, WEEK = timedelta(days=1), timedelta(days=7)
CLEARLY_BETTER = 3.0  # In log likelihood. A period in use, or a whole one, gives way only to this.
_FALSE_SEASON = 1e-4  # The chance of finding a season that is not there, in one look at one score.
_MOST_GROUPS = 24  # Of cycles, in the F test.
_PEAK_HEIGHT = 15 / math.log(2)  # A peak is tested from so many times the median power near it,
_BAND = 128  # which is that of so many frequencies.
_MOST_PEAKS, _HARMONICS = 64, 6
_SCORED_CATEGORIES = 3
_SPARSEST = 64  # With fewer than one value in so many rows, the periodogram is not worked out.


def scores_of(values: Floats, is_category: bool) -> Floats:
    """Return lines that may show a wave: a number and its spread, or flags of common categories."""
    if is_category:
        distinct, counts = np.unique(values, return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[: min(_SCORED_CATEGORIES, len(counts) - 1)]
        scores = (values == distinct[commonest, None]).astype(float)
    else:
        inner = clipped(values, 0.05)
        scores = np.array([clipped(values), np.abs(inner - inner.mean())])
    scores -= scores.mean(axis=1, keepdims=True)
    return scores / np.maximum(np.abs(scores).max(axis=1, keepdims=True), 1e-300)


def periods_in_time(ticks: Floats, scores: Floats) -> list[Period]:
    """Return a day and a week if the scores show a day, or else a week if they show that."""
    for periods in [DAY, WEEK], [WEEK]:
        length = length_of(periods[0])
        if ticks[-1] - ticks[0] < 2 * length or not (cycles := Cycles(ticks, length)).are_enough:
            continue
        if _p_value(cycles, scores, n_harmonics=2) < _FALSE_SEASON:
            return list(periods)
    return []


def periods_in_rows(positions: Floats, scores: Floats) -> list[Period]:
    """Return the period of the periodogram's highest peak, and 7 times that in case it is a day."""
    n_rows = int(positions[-1] - positions[0]) + 1
    if n_rows > _SPARSEST * len(positions):
        return []
    size = 2 * fft.next_fast_len(n_rows, real=True)
    spaced = np.zeros((len(scores), size), np.float32)
    spaced[:, (positions - positions[0]).astype(np.int64)] = scores
    for score, power in zip(scores, np.abs(fft.rfft(spaced)) ** 2, strict=True):
        peaks, heights = _peaks(power, int((FEWEST_CYCLES - 0.1) * size / n_rows))
        if not len(peaks):
            continue
        wave = size / peaks[0]
        # Low frequencies are few, and so each gets more of the chance of a mistake.
        level = _FALSE_SEASON * FEWEST_CYCLES * (wave / n_rows) ** 2
        if _p_value(Cycles(positions, wave), score[None], n_harmonics=1) < level:
            # That wave may be a harmonic. The period is the first lag at which all peaks agree.
            lags = wave * np.arange(1, np.clip(n_rows / wave // FEWEST_CYCLES, 1, 512) + 1)
            agreement = np.cos(2 * np.pi * np.outer(lags, peaks / size)) @ heights
            multiple = 1 + int(np.argmax(agreement >= 0.95 * agreement.max()))
            period = _sharpened(positions, score, wave * multiple, multiple)
            return [period, 7 * period]
    return []


def _p_value(cycles: Cycles, scores: Floats, n_harmonics: int) -> float:
    """Return the least p-value, among the scores and first harmonics, of a wave in fixed phase."""
    n_cycles = int(cycles.count + 0.02)
    if (n_groups := min(n_cycles, _MOST_GROUPS)) < FEWEST_CYCLES:
        return 1.0
    groups = np.minimum(cycles.turns.astype(np.int64) * n_groups // n_cycles, n_groups)
    angles = (2 * np.pi * (cycles.turns - np.floor(cycles.turns))).astype(np.float32)
    steady, least = [each - cycles.trend(each) for each in scores], 1.0
    for harmonic in range(1, n_harmonics + 1):
        waves = np.cos(harmonic * angles), np.sin(harmonic * angles)
        # A wave of two rows has no sine. A period that was searched for costs one degree.
        degrees = 1 if len(angles) / cycles.count < 2.01 * harmonic else 2
        for score in steady:
            totals = np.array([np.bincount(groups, score * w, n_groups)[:n_groups] for w in waves])
            signal = n_groups * np.sum(totals.mean(axis=1) ** 2)
            ratio = signal / max(totals.var(axis=1, ddof=1).sum(), 1e-12)
            least = min(least, fdtrc(degrees, degrees * (n_groups - 1) - 1, ratio))
    return least


def _peaks(power: Floats, lowest: int) -> tuple[Floats, Floats]:
    """Return the places and the powers of a periodogram's tall peaks, highest first."""
    n = len(power)
    power = np.append(power, power[-2 : -2 - _BAND : -1])  # It is symmetric about its end.
    bands = np.resize(power, (-(-n // _BAND), _BAND))
    usual = np.sort(bands)[:, _BAND // 2].repeat(_BAND)[:n]
    (tall,) = np.nonzero(power[:n] > _PEAK_HEIGHT * usual + 1e-9)
    tall = tall[
        (tall >= lowest) & (power[tall] > power[tall - 1]) & (power[tall] > power[tall + 1])
    ]
    tall = tall[np.argsort(-power[tall], kind="stable")[:_MOST_PEAKS]]
    # The summit is that of a parabola through the logs.
    left, middle, right = np.log(power[np.array([tall - 1, tall, tall + 1])].astype(float) + 1e-30)
    return tall + 0.5 * (left - right) / (left - 2 * middle + right), power[tall]


def _sharpened(positions: Floats, score: Floats, period: float, multiple: int) -> float:
    """Return the period nearby whose harmonics fit best, or a rounder one that fits as well.

    `multiple` is the number of its strongest harmonic.
    """
    latest = slice(-max(4096, round(8 * period)), None)
    elapsed, score = positions[latest] - positions[latest][0], score[latest]
    harmonics = np.unique(np.outer([1, multiple], np.arange(1, _HARMONICS + 1)))
    harmonics = harmonics[(harmonics <= period / 3) | (harmonics == multiple)]
    line = [np.ones(len(elapsed)), 2 * elapsed / elapsed[-1] - 1]

    def residuals(candidate: float) -> Floats:
        angles = np.outer(harmonics, 2 * np.pi * (elapsed / candidate % 1)).astype(np.float32)
        design = np.concatenate([np.cos(angles), np.sin(angles), line])
        products = design @ design.T + 1e-6 * np.eye(len(design))
        return score - np.linalg.solve(products, design @ score) @ design

    def loss(candidate: float) -> float:
        return float(np.mean(residuals(candidate) ** 2)) + 1e-12

    reach = 0.15 * period**2 / elapsed[-1] / multiple
    bounds, options = (period - reach, period + reach), {"xatol": reach / 300}
    best = minimize_scalar(loss, bounds=bounds, options=options)
    left = residuals(best.x)
    correlation = np.clip(left[1:] @ left[:-1] / (len(left) * best.fun), 0, 0.99)
    n_effective = len(left) * (1 - correlation) / (1 + correlation)
    for rounder in max(12 * round(best.x / 12), 2), max(round(best.x), 2):
        is_near = abs(rounder - best.x) < 1 + 0.005 * best.x
        if is_near and n_effective / 2 * math.log(loss(rounder) / best.fun) < CLEARLY_BETTER:
            return float(rounder)
    return max(float(best.x), 2.0)
