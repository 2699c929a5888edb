"""The compiled arithmetic of seasons against its definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import huber

from skmonitor import _engine as engine
from skmonitor._seasons._cycles import Cycles
from skmonitor._seasons._folding import Folding

from ..streams import normal

SEEDS = st.integers(0, 10**6)


def some_ticks(seed, n=300):
    return np.flatnonzero(np.random.default_rng(seed).random(n) < 0.8).astype(float)


@given(SEEDS, st.floats(2, 60))
def test_a_trend_is_the_mean_over_a_cycle_even_if_time_steps_back(seed, period):
    ticks = some_ticks(seed)
    ticks[100:] -= 5
    cycles, x = Cycles(ticks, period, 0), normal(len(ticks), seed)
    start = np.clip(cycles.turns - 0.5, 0, cycles.count - 1)[:, None] - 1e-9
    inside = (start <= cycles.turns) & (cycles.turns < start + 1)
    trend = inside @ x / np.maximum(inside.sum(axis=1), 1)
    assert cycles.detrended(x) == pytest.approx(x - trend)


@given(SEEDS, st.floats(2, 60))
def test_medians_by_knot(seed, period):
    cycles = Cycles(some_ticks(seed), period, 0)
    x, knots = normal(len(cycles.ticks), seed).round(1), cycles.nearest_knots
    assert cycles.medians_by_knot(x) == pytest.approx([np.median(x[knots == k]) for k in knots])


@given(SEEDS, st.floats(2, 60), st.integers(1, 3))
def test_waves(seed, period, harmonic):
    ticks = some_ticks(seed)
    x, turns = normal(len(ticks), seed), ticks / period
    waves = np.exp(2j * np.pi * harmonic * turns)
    found = engine.harmonic_waves(ticks, period, np.array([1, harmonic]))
    assert found[2] + 1j * found[3] == pytest.approx(waves)

    groups = (turns + 1e-9).astype(int) // 2
    totals = engine.wave_totals(x, turns, harmonic, 4, 2) @ [1, 1j]
    assert totals == pytest.approx([(x * waves)[groups == g].sum() for g in (0, 1)], abs=0.1)


@given(SEEDS, st.floats(2, 60))
def test_hubers_loss_about_a_profile(seed, period):
    turns, knots = some_ticks(seed) / period, np.exp(5 * normal(9, seed))
    x, scales = 3 * normal(len(turns), seed + 1), engine.between_knots(knots[None], turns % 1 * 9)
    assert scales == pytest.approx(np.interp(turns, np.arange(9) / 9, knots, period=1))
    expected = np.sum(huber(3, (x - 0.5) / scales) + np.log(scales))
    assert engine.huber_loss(x, 0.5, scales, 3) == pytest.approx(expected)


def test_each_smoothing_is_nearly_a_normal_kernel_twice_as_wide():
    cycles, tried = Cycles(np.arange(1000.0), 200, 0), []
    spike = (cycles.ticks % 200 == 3).astype(float)
    folding = Folding.of_values(cycles, spike, np.ones(1000))

    def ever_better(means):
        tried.append(means[0, -1])
        return -len(tried)

    folding.best(ever_better, np.zeros(1), prior_rows=1e-12)

    distances = (np.arange(200) + 97) % 200 - 100
    widths = [1e-3, *0.6 * 2.0 ** np.arange(6), np.inf]
    for found, width in zip(tried, widths, strict=True):
        kernel = np.exp(-0.5 * (distances / width) ** 2)
        assert found == pytest.approx(kernel / kernel.sum(), abs=0.04 / kernel.sum())
