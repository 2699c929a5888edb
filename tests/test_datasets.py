import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from skmonitor.datasets import make_copula_series, make_series


@pytest.mark.parametrize(
    ("model", "mean"),
    [
        *[
            (f"M{i + 1}", lambda x, rho=rho: rho * x)
            for i, rho in enumerate([0, 0.1, 0.3, 0.5, 0.7, -0.7])
        ],
        ("M8", lambda x: 0.6 * np.sin(x)),
        ("M9", lambda x: (0.8 - 1.1 * np.exp(-50 * x**2)) * x),
    ],
)
def test_residuals_are_the_innovations(model, mean):
    x = make_series(model, 500, random_state=0)
    residuals = (x[1:] - mean(x[:-1])) * (10 if model == "M9" else 1)
    assert residuals == pytest.approx(make_series("M1", 500, random_state=0)[1:])


def test_garch_recursion():
    x = make_series("M7", 500, random_state=0)
    variance = (x / make_series("M1", 500, random_state=0)) ** 2
    assert variance[1:] == pytest.approx(0.012 + 0.919 * variance[:-1] + 0.072 * x[:-1] ** 2)


@pytest.mark.parametrize("copula", ["normal", "clayton", "gumbel", "frank"])
@pytest.mark.parametrize("tau", [-0.5, 0, 0.01, 0.3, 0.9, 0.999])
def test_kendalls_tau_and_normal_margins(copula, tau):
    X = make_copula_series(copula, 8000, tau=tau, random_state=0)
    assert stats.kendalltau(*X.T).statistic == pytest.approx(tau, abs=0.025 * (1 - tau**2))
    assert stats.kstest(X[:, 1], "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("copula", "diagonal"),
    [("clayton", (3 * 0.2**-2 - 2) ** -0.5), ("gumbel", 0.2 ** (3**0.5))],
)
def test_copula_values_in_three_dimensions(copula, diagonal):
    X = make_copula_series(copula, 50_000, n_features=3, random_state=0)
    assert (stats.norm.cdf(X) <= 0.2).all(axis=1).mean() == pytest.approx(diagonal, abs=0.005)


def test_changes_start_at_the_change_point():
    plain = make_series("M3", 100, random_state=1)
    changed = make_series("M3", 100, change_point=60, shift=1, scale=2, random_state=1)
    assert_array_equal(changed, np.r_[plain[:60], 2 * plain[60:] + 1])
    X = make_copula_series("frank", 4000, ar=0.3, change_point=2000, tau_after=-0.5, random_state=0)
    assert np.corrcoef(X[:2000].T)[0, 1] > 0.6 > -0.6 > np.corrcoef(X[2000:].T)[0, 1]
    assert np.corrcoef(X[1:, 0], X[:-1, 0])[0, 1] == pytest.approx(0.3, abs=0.05)
    with pytest.raises(ValueError, match="change_point"):
        make_series(shift=1)
