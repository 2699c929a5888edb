import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmonitor.selection import FrequentValues, QuantileGrid

from .. import oracles
from ..streams import normal


@pytest.mark.parametrize(("m", "r"), [(100, 3), (403, 10), (490, 6), (12, 5)])
def test_points_are_order_statistics(m, r):
    x = np.random.default_rng(0).permutation(m) + 1
    expected = [-(-m * j // (r + 1)) for j in range(1, r + 1)]
    assert QuantileGrid(r).fit(x).points_.ravel().tolist() == expected


def test_a_large_grid_keeps_its_hundred_fullest_cells():
    X = normal((6999, 3))  # With m + 1 a multiple of r + 1, the cells end at the quantiles.
    cuts = np.sort(X, axis=0)[999::1000]
    counts, _ = np.histogramdd(X, [[-9, *column] for column in cuts.T + 1e-12])
    points = QuantileGrid(6, kappa=3).fit(X).points_
    is_kept = np.zeros(counts.shape, bool)
    is_kept[tuple(map(np.searchsorted, cuts.T, points.T))] = True
    assert is_kept.sum() == 100
    assert counts[is_kept].min() >= counts[~is_kept].max()


def test_a_cell_exactly_at_the_cut_off_is_dropped():
    # 72 rows in a 3 by 3 table; with kappa = 2 the cut-off is 4 rows.
    table = [[4, 12, 8], [12, 5, 7], [8, 7, 9]]
    cells = np.array([(i, j) for i in range(3) for j in range(3) for _ in range(table[i][j])])
    X = cells + np.random.default_rng(0).random(cells.shape)
    assert np.floor(QuantileGrid(2, 2).fit(X).points_).tolist() == [[0, 1], [1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("x", "expected"),
    [([0] * 99 + [1], [0.5]), ([0] + [1] * 99, [0]), ([3] * 50, []), ([0, 1, 2] * 30, [0.5, 1.5])],
)
def test_tied_samples_keep_each_useful_cut(x, expected):
    assert QuantileGrid().fit(x).points_.ravel().tolist() == expected


def test_frequent_values_pass_over_the_largest():
    assert FrequentValues(2).fit([9] * 9 + [1] * 5 + [4] * 3 + [2]).points_.tolist() == [[1], [4]]


def test_transform_gives_the_indicator_matrix():
    X = normal((200, 2))
    selector = QuantileGrid().fit(X)
    assert_array_equal(selector.transform(X), oracles.indicator_matrix(X, selector.points_))
    assert np.isnan(selector.transform([[0, np.nan]])).all()


@pytest.mark.parametrize(
    ("values", "expected"),
    [([1, 2, np.inf], [1.5, 2.1]), ([-np.inf, 0.5, np.inf], [-np.inf, 0.500005])],
)
def test_a_point_below_infinite_values_stays_finite_and_off_its_ties(values, expected):
    assert QuantileGrid().fit(values * 30).points_.ravel() == pytest.approx(expected, abs=1e-9)
