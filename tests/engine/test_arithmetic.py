"""The compiled arithmetic against its definitions."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import linalg, stats

from skmonitor import _engine as engine

from ..streams import autoregression, normal

SEEDS = st.integers(0, 10**6)


def lagged_covariances(Y, max_lag):
    centred, n = Y - Y.mean(axis=0), len(Y)
    return np.array([centred[: n - lag].T @ centred[lag:] / n for lag in range(max_lag + 1)])


@given(SEEDS, st.integers(1, 60), st.integers(0, 59))
def test_autocovariances(seed, n, max_lag):
    x = normal((n, 2), seed)
    expected = np.diagonal(lagged_covariances(x, max_lag % n), axis1=1, axis2=2).T
    found = engine.autocovariances((x - x.mean(axis=0)).T.copy(), max_lag % n)
    assert found == pytest.approx(expected, abs=1e-12)


# Five points have a path of their own, and the byte counters are emptied every 255 rows.
@given(SEEDS, st.sampled_from([1, 4, 5, 13]), st.sampled_from([1, 30, 3000]), st.integers(0, 70))
def test_counted_indicators(seed, p, n, max_lag):
    x, cuts, max_lag = autoregression(n, 0.8, seed), np.sort(normal(p, seed + 1)), max_lag % n
    Y, cells = (x[:, None] <= cuts).astype(float), engine.cells_between(x, cuts)
    assert cells.tolist() == np.searchsorted(cuts, x).tolist()

    counted = engine.CountedIndicators(cells, np.triu(np.ones((p + 1, p))))
    expected = lagged_covariances(Y, max_lag)
    entered = cells[np.diff(cells, prepend=-1) != 0]
    assert counted.means == pytest.approx(Y.mean(axis=0))
    assert counted.runs.tolist() == np.bincount(entered, minlength=p + 1).tolist()
    assert counted.covariance() == pytest.approx(expected[0], abs=1e-12)
    assert counted.lagged_covariances(max_lag) == pytest.approx(expected, abs=1e-12)

    directions = normal((p, 2), seed + 2)
    along = np.diagonal(lagged_covariances(Y @ directions, max_lag), axis1=1, axis2=2).T
    assert engine.autocovariances_along(expected, directions, max_lag) == pytest.approx(along)


@given(SEEDS, st.floats(-0.9, 0.9))
def test_autoregressive_variance_is_yule_walker_with_aic(seed, coefficient):
    n, x = 300, autoregression(300, coefficient, seed)
    gamma = lagged_covariances(x[:, None], 8).ravel()
    fits = [(n * np.log(gamma[0]), gamma[0])]
    for order in range(1, 9):
        weights = linalg.solve_toeplitz(gamma[:order], gamma[1 : order + 1])
        innovation = gamma[0] - weights @ gamma[1 : order + 1]
        fits.append((n * np.log(innovation) + 2 * order, innovation / (1 - weights.sum()) ** 2))
    assert engine.autoregressive_variance(gamma[None], n) == pytest.approx([min(fits)[1]])


@given(st.floats(0.1, 100))
def test_quadratic_spectral_is_andrews_kernel(bandwidth):
    x = np.arange(1, 40) / bandwidth
    angle = 6 * np.pi * x / 5
    expected = 25 / (12 * np.pi**2 * x**2) * (np.sin(angle) / angle - np.cos(angle))
    assert engine.quadratic_spectral(39, bandwidth) == pytest.approx([1, *expected], abs=1e-10)


@given(st.lists(st.integers(0, 6), min_size=2, max_size=50))
def test_rank_scores(values):
    x, distinct = np.array(values, float), len(set(values))
    assume(distinct > 1)
    ranks = stats.rankdata(x) - (len(x) + 1) / 2
    expected = stats.zscore([ranks, abs(ranks)] if distinct > 3 else [ranks], axis=1)
    assert engine.Ranking(x).scores() == pytest.approx(expected, abs=1e-9)
    assert engine.count_distinct(x, 4) == min(distinct, 4)


@given(SEEDS, st.integers(128, 9000), st.sampled_from([2, 7, 24, 64, 127, 128]))
def test_many_values_get_nearly_their_ranks_whatever_their_period(seed, n, period):
    x = 0.1 * normal(n, seed) + np.arange(n) % period
    x[:3] = np.inf, -np.inf, 1e300
    scores = engine.Ranking(x).scores()
    assert np.corrcoef(scores[0], stats.rankdata(x))[0, 1] > 0.99
    assert scores.tolist() == engine.Ranking(stats.rankdata(x)).scores().tolist()


@given(
    st.lists(st.sampled_from([0.0, -0.0, 1.5, 2.0**52, np.inf, np.nan]) | st.floats(), max_size=60)
)
def test_levels_come_in_order_of_appearance(values):
    x = np.array(values, float)
    levels, codes, counts = engine.levels_of(x)
    _, firsts, expected = np.unique(x, return_index=True, return_counts=True)
    np.testing.assert_array_equal(levels[codes], x)
    assert counts.tolist() == expected[firsts.argsort()].tolist()


@given(st.lists(st.floats(), max_size=20))
def test_present_values_and_gaps(values):
    x = np.array(values, float)
    assert engine.present_values(x).tolist() == x[~np.isnan(x)].tolist()
    assert engine.present_values(x, 1e10).tolist() == x[abs(x) <= 1e10].tolist()
    assert engine.gap_flags(x).tolist() == np.isnan(x).tolist()


@given(SEEDS, st.integers(2, 8))
def test_inverse_root_whitens_and_drops_a_redundant_series(seed, p):
    X = normal((50, p), seed)
    covariance = np.cov(np.c_[X[:, :2], X[:, 0] - X[:, 1], X[:, 2:]].T)
    weights = engine.inverse_root(covariance)
    assert weights.T @ covariance @ weights == pytest.approx(np.eye(p), abs=1e-9)
    assert engine.variances_along(weights.T, covariance) == pytest.approx([1] * p)


@given(SEEDS, st.integers(30, 170))
def test_an_edge_has_the_likelihood_ratio_capped_by_hellinger(seed, edge):
    cells = np.digitize(normal(200, seed, edge, 0.7), [-0.5, 0, 0.5])
    counts = np.array([np.bincount(part, minlength=4) for part in np.split(cells, [edge])])
    ratio = stats.chi2_contingency(counts, lambda_="log-likelihood").statistic
    roots = np.sqrt(counts / counts.sum(axis=1, keepdims=True))
    hellinger = 4 * ((roots[0] - roots[1]) ** 2).sum() * edge * (200 - edge) / 200
    found = engine.CellSequence(cells, 4).statistic(0, edge, 200)
    assert found == pytest.approx(min(ratio, hellinger))
    assert engine.CellSequence(cells, 4).likelihood_ratios()[edge] == pytest.approx(ratio)
    assert engine.likelihood_ratios(*counts[:, None] * 1000.0) == pytest.approx([1000 * ratio])
    shift = 200 * np.corrcoef(cells, np.arange(200) < edge)[0, 1] ** 2
    assert engine.CellSequence(cells, 4).shift_statistic(edge) == pytest.approx(shift)


@given(st.integers(40, 400), st.integers(40, 400), st.integers(40, 400))
def test_clear_edges_are_found_exactly(first, second, third):
    cells = np.repeat([0, 1, 2], [first, second, third])
    two, three = engine.CellSequence(cells, 3).partitions(16)
    assert two[1] in (first, first + second)
    assert three == (0, first, first + second, len(cells))


@given(SEEDS)
def test_tall_peaks(seed):
    power = np.random.default_rng(seed).exponential(size=303).astype(np.float32)
    medians = np.repeat(np.median(power.reshape(3, 101), axis=1), 101)
    padded = np.pad(power, 1, mode="reflect")
    is_peak = (padded[:-2] < power) & (power >= padded[2:]) & (power / 4 > medians)
    assert engine.tall_peaks(power, 5, 101, 1, 4) == [i for i in np.flatnonzero(is_peak) if i >= 5]


@given(*[st.lists(st.integers(0, 9) | st.just(np.inf), min_size=1, max_size=30)] * 2)
def test_pooled_ranks(first, second):
    first, second = np.sort(first).astype(float), np.sort(second).astype(float)
    ranks, merged, shares = engine.pooled_ranks(first, second)
    assert ranks == pytest.approx((stats.rankdata(np.r_[first, second]) - 0.5) / len(merged))
    assert merged.tolist() == sorted([*first, *second])
    gaps = [abs(np.mean(first <= x) - np.mean(second <= x)) for x in merged]
    assert abs(shares[0] - shares[1]) == pytest.approx(max(gaps))


@given(
    st.lists(st.floats(allow_nan=False) | st.sampled_from([0.0, 1.0, 0.1]), min_size=1, max_size=20)
)
def test_a_cut_beside_a_value_divides_the_sample_there(values):
    ordered = np.sort(values)
    for value in ordered[np.isfinite(ordered)].tolist():
        assert np.array_equal(ordered <= engine.cut_above(ordered, value), ordered <= value)
        assert np.array_equal(ordered <= engine.cut_below(ordered, value), ordered < value)
        assert engine.is_tied(ordered, value) == (values.count(value) > 1)


@given(SEEDS, st.floats(0, 30))
def test_raising_a_variance_leaves_what_is_uncorrelated_with_it(seed, variance):
    long_run, ordinary = (np.cov(normal((4, 30), seed + i)) for i in (0, 1))
    weights, other = normal((2, 4), seed + 2)
    other -= weights * (other @ ordinary @ weights) / (weights @ ordinary @ weights)
    raised = engine.raised_along(long_run, ordinary, weights, variance)
    assert (raised is None) == (weights @ long_run @ weights >= variance)
    if raised is not None:
        assert weights @ raised @ weights == pytest.approx(variance)
        assert raised @ other == pytest.approx(long_run @ other)
