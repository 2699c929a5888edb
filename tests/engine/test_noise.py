"""The noise model against its plain twin, and against variances that are known."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmonitor._engine import Ladder
from skmonitor._noise import Figure, ladder_after

from ..streams import autoregression, normal, rng
from . import plain_noise

SEEDS = st.integers(0, 10**6)
KINDS = {
    "independent": normal,
    "slow": lambda n, seed: autoregression(n, 0.95, seed),
    "days": lambda n, seed: normal(n, seed) + normal(n // 150 + 1, seed + 1).repeat(150)[:n],
    "bursts": lambda n, seed: 3.0 * (rng(seed).random(n // 9 + 1) < 0.1).repeat(9)[:n],
}


def ladder_of(x, marks=(-1, -0.3, 0.3, 1), *, ordered=True, of_gaps=False):
    ladder = Ladder(column=0, ordered=ordered, of_gaps=of_gaps, marks=marks)
    ladder.learn(x)
    return ladder


def curves_of(ladder):
    state = ladder.noise.state()
    return state["dispersions"], state["doubts"]


@given(SEEDS, st.integers(2, 2000), st.sampled_from(list(KINDS)), st.integers(1, 4))
def test_the_engine_agrees_with_its_plain_twin(seed, n, kind, n_marks):
    x, marks = KINDS[kind](n, seed), [-1, -0.3, 0.3, 1][-n_marks:]
    expected = plain_noise.curves(np.searchsorted(marks, x), n_marks + 1)
    assert_allclose(curves_of(ladder_of(x, marks)), expected, 1e-7, 1e-9)


@given(SEEDS, st.integers(1, 10**6), st.integers(1, 10**6), st.sampled_from(Figure))
def test_a_window_gets_a_mean_over_its_scales(seed, before, after, figure):
    ladder = ladder_of(KINDS["days"](3000, seed))
    expected = plain_noise.between(*curves_of(ladder), before, after, figure)
    assert ladder.noise.between(before, after, figure) == pytest.approx(expected)
    assert ladder.noise.between(*np.c_[[before, after]], figure) == pytest.approx([expected])


def test_levels_and_gaps_are_counted_in_their_cells():
    x = rng().choice([7.0, 2.0, 5.0, 9.0, np.nan], 400).repeat(4)
    cells = np.array([{7: 0, 2: 1}.get(value, 2) for value in x[~np.isnan(x)]])
    of_levels = ladder_of(x, [7, 2], ordered=False)
    assert_allclose(curves_of(of_levels), plain_noise.curves(cells, 3), 1e-7, 1e-9)
    of_gaps = ladder_of(x, [0.5], of_gaps=True)
    assert_allclose(curves_of(of_gaps), plain_noise.curves(1 * np.isnan(x), 2), 1e-7, 1e-9)


@given(SEEDS, st.integers(0, 3000))
def test_a_ladder_that_wakes_at_the_first_gap_has_missed_nothing(seed, n_whole):
    is_gap = np.append(np.zeros(n_whole), KINDS["bursts"](1000, seed)) > 0
    x = np.where(is_gap, np.nan, 0)
    ladder = copy.deepcopy(ladder_of(x[: n_whole // 2], [0.5], of_gaps=True))
    ladder.learn(x[n_whole // 2 :])
    assert_allclose(ladder.state()["rungs"], ladder_of(1.0 * is_gap, [0.5]).state()["rungs"])


@pytest.mark.parametrize("stay", [0, 0.5, 0.9])
def test_the_dispersion_of_a_markov_chain(stay):
    """Each value is the last one with this chance, and else a fresh one."""
    x = normal(10**6).repeat(rng(1).geometric(1 - stay, 10**6))[: 10**6]
    found = ladder_after(x, ordered=True).noise.state()["dispersions"][:, 9]
    assert found == pytest.approx([(1 + stay) / (1 - stay)] * 3, rel=0.2)


@given(SEEDS, st.integers(0, 9000))
def test_a_copy_goes_on_alike(seed, n):
    x = KINDS["days"](10_000, seed)
    twin = copy.deepcopy(ladder_of(x[:n]))
    twin.learn(x[n:])
    assert_allclose(twin.state()["rungs"], ladder_of(x).state()["rungs"])


def test_large_changes_that_were_reported_are_no_noise():
    def dispersion(is_reported):
        ladder = ladder_of(normal(1000))
        for number in range(1, 30):
            x = normal(330, number) + 2 * (number % 2)
            ladder.learn(x[:30])
            if is_reported:
                ladder.restart(x[:30])
            ladder.learn(x[30:])
        return ladder.noise.between(128, 1000, Figure.LOCATION)

    assert dispersion(is_reported=True) < 1.5 < 10 < dispersion(is_reported=False)


def test_a_small_change_leaves_the_chain_whole():
    x = normal(3000, change=2000, shift=0.15)
    ladder = ladder_of(x)
    ladder.restart(x[2000:])
    assert ladder.chained == 3000


def test_a_walk_is_no_noise_but_days_are():
    steps = normal(50, 1).repeat(1000)
    days, walk = (
        ladder_after(normal(50_000) + x, ordered=True).noise
        for x in (0.2 * steps, steps.cumsum() / 1e4)
    )
    assert days.deviation == pytest.approx(0.2, rel=0.3)
    assert walk.between(10_000, 40_000) < days.between(10_000, 40_000)
