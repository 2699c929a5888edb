import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import LedoitWolf

from skmonitor import CDFChangeMonitor
from skmonitor.covariance import FixedCovariance, KernelLongRunCovariance, RobustLongRunCovariance
from skmonitor.datasets import make_series
from skmonitor.selection import FixedPoints, FrequentValues, QuantileGrid

from . import oracles
from .streams import first_event, normal


@pytest.mark.parametrize(("m", "r"), [(100, 3), (403, 10), (490, 6), (12, 5)])
def test_points_are_order_statistics(m, r):
    x = np.random.default_rng(0).permutation(m) + 1
    expected = [-(-m * j // (r + 1)) for j in range(1, r + 1)]
    assert QuantileGrid(r).fit(x).points_.ravel().tolist() == expected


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


def test_fixed_bandwidth_equals_the_double_sum():
    Y = normal((80, 3))
    estimate = KernelLongRunCovariance("bartlett", 4.5).fit(Y).covariance_
    assert_allclose(estimate, oracles.kernel_covariance(Y, lambda h: np.maximum(1 - h / 4.5, 0)))


def test_newey_west_bandwidth_equals_the_formula():
    x = make_series("M4", 100, random_state=0)
    c = np.correlate(x - x.mean(), x - x.mean(), "full")[99:104]
    ratio = 2 * (np.arange(5) @ c) / (c[0] + 2 * c[1:].sum())
    estimator = KernelLongRunCovariance("bartlett", "newey_west").fit(x[:, None])
    assert estimator.bandwidth_ == pytest.approx(1.1447 * (100 * ratio**2) ** (1 / 3))


@pytest.mark.parametrize(("model", "rho"), [("M1", 0), ("M5", 0.7), ("M6", -0.7)])
@pytest.mark.parametrize(
    "estimator",
    [RobustLongRunCovariance(), KernelLongRunCovariance(bandwidth="newey_west", prewhiten=True)],
)
def test_long_run_variance_of_an_autoregression(model, rho, estimator):
    x = make_series(model, 100_000, random_state=0)
    assert estimator.fit(x[:, None]).covariance_.item() == pytest.approx((1 - rho) ** -2, rel=0.1)


def test_robust_covariance_does_not_collapse_in_a_short_sample():
    Y = QuantileGrid(20).fit_transform(make_series("M5", 200, random_state=0))

    def smallest_ratio(estimator):
        return np.linalg.eigvals(np.linalg.solve(np.cov(Y.T), estimator.fit(Y).covariance_)).min()

    assert smallest_ratio(KernelLongRunCovariance()) < 0.2
    assert smallest_ratio(RobustLongRunCovariance()) > 0.9


class Median:
    def fit(self, X):
        self.points_ = np.median(X, axis=0, keepdims=True)


def test_foreign_components_are_cloned_and_used():
    x, selector, covariance = normal(400), Median(), LedoitWolf()
    monitor = CDFChangeMonitor(selector=selector, covariance=covariance).fit(x)
    assert monitor.points_ == np.median(x)
    assert_allclose(monitor.covariance_, [[0.25]])
    assert not hasattr(selector, "points_")
    assert not hasattr(covariance, "covariance_")


def test_nested_parameters():
    monitor = CDFChangeMonitor(selector=QuantileGrid()).set_params(selector__r=7)
    assert len(monitor.fit(normal(300)).points_) == 7


def test_the_order_of_the_points_changes_nothing():
    x, covariance = normal(900, change=600), np.array([[0.13, 0.08], [0.08, 0.25]])
    forward, backward = (
        first_event(
            x,
            300,
            selector=FixedPoints([-1, 0][::step]),
            covariance=FixedCovariance(covariance[::step, ::step]),
        )
        for step in (1, -1)
    )
    assert (forward.index, forward.change_point) == (backward.index, backward.change_point)
    assert forward.statistic == pytest.approx(backward.statistic)


def test_a_fixed_point_outside_the_sample_is_still_watched():
    x = normal(900)
    x[600:][x[600:] < 0] -= 20
    assert 300 < first_event(x, 300, selector=FixedPoints([0, -10])).index < 340
