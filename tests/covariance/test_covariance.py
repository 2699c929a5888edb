import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmonitor.covariance import KernelLongRunCovariance, RobustLongRunCovariance
from skmonitor.datasets import make_series
from skmonitor.selection import QuantileGrid

from .. import oracles
from ..streams import normal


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


@pytest.mark.parametrize("scale", [1, 0.1, 7])
def test_rounding_does_not_choose_the_bandwidth_of_an_exactly_periodic_series(scale):
    x = scale * (np.arange(101.0) % 2)
    assert KernelLongRunCovariance().fit(x[:, None]).bandwidth_ == 1


def test_robust_covariance_of_redundant_columns():
    x = make_series("M4", 500, random_state=0)
    variance = RobustLongRunCovariance().fit(x[:, None]).covariance_.item()
    found = RobustLongRunCovariance().fit(np.c_[np.full(500, 0.7), x, 2 * x]).covariance_
    assert_allclose(found, variance * np.outer([0, 1, 2], [0, 1, 2]), atol=0)
