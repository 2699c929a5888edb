"""Distances, tests and dates, against SciPy, NumPy and the literal formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skmonitor._incidents._comparison import Comparison, deviance, quantiles, sketch
from skmonitor._incidents._dating import _split_evidence

numbers = st.one_of(st.integers(-3, 3).map(float), st.floats(allow_nan=False))
samples = st.lists(numbers, min_size=1, max_size=60).map(np.array)
seeded = settings(derandomize=True, deadline=None, max_examples=100)


@seeded
@given(samples, samples)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
def test_the_distances_are_the_documented_ones(before, after):
    expected = stats.ks_2samp(before, after, method="asymp").statistic
    assert Comparison(before, after, False).distance == pytest.approx(expected, abs=1e-12)
    moves = (np.mean(before == x) - np.mean(after == x) for x in np.union1d(before, after))
    assert Comparison(before, after, True).distance == pytest.approx(sum(map(abs, moves)) / 2)


@seeded
@given(samples, st.floats(0, 1))
def test_quantiles_are_numpys_nearest(values, level):
    assert quantiles(np.sort(values), level) == np.quantile(values, level, method="nearest")


def test_a_sketch_is_close_to_its_sample_and_keeps_the_extremes():
    values = np.random.default_rng(0).lognormal(size=50_000)
    kept = sketch(np.append(values, np.nan))
    assert (len(kept), kept[0], kept[-1]) == (1024, values.min(), values.max())
    assert stats.ks_2samp(values, kept).statistic < 0.002


def test_the_rise_is_wilcoxons_statistic():
    before, after = np.random.default_rng(0).normal([[0], [0.3]], size=(2, 200))
    expected = stats.ranksums(after, before).statistic
    assert Comparison(before, after, False).rise() == pytest.approx(expected, rel=0.01)


def g_test(table):
    return stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic


def test_the_deviance_is_that_of_the_g_test():
    assert deviance(7, 100, 12, 40) == pytest.approx(g_test([[7, 93], [12, 28]]))


def test_the_evidence_of_each_split_is_that_of_the_g_test():
    rng = np.random.default_rng(0)
    cells, is_absent = rng.integers(0, 4, 200), rng.random(200) < 0.1
    evidence = _split_evidence(cells, is_absent, 50)
    for split in 50, 120, 190:
        sides = (slice(split), slice(split, None))
        table = [np.bincount(cells[each][~is_absent[each]], minlength=4) for each in sides]
        assert evidence[split - 50] == pytest.approx(g_test(table) - np.count_nonzero(table[1]) + 1)


@pytest.mark.parametrize("n_after", [5, 200])
@pytest.mark.parametrize(
    ("draw", "is_category"),
    [
        (lambda rng, n: rng.normal(size=n), False),
        (lambda rng, n: rng.poisson(1, n) * 1.0, False),
        (lambda rng, n: (rng.random(n) < 0.02) * rng.lognormal(size=n), False),
        (lambda rng, n: rng.zipf(1.5, n) * 1.0, True),
    ],
)
def test_p_values_are_seldom_small_without_a_change(draw, is_category, n_after):
    rng = np.random.default_rng(0)
    tables = (Comparison(draw(rng, 500), draw(rng, n_after), is_category) for _ in range(300))
    assert sum(table.p_value(1) < 0.01 for table in tables) <= 8
