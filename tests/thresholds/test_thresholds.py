import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from skmonitor.thresholds import critical_value, paper_critical_value

alphas = st.floats(-6, -0.31).map(lambda exponent: 10**exponent)
ratios = st.floats(-6, 30).map(lambda exponent: 1 + 10**exponent)


@pytest.mark.parametrize(
    ("p", "alpha", "value"),
    [(1, 0.01, 2.157), (2, 0.1, 1.45), (20, 0.05, 0.825), (7, 0.05, 1.038843)],
)
def test_published_values(p, alpha, value):
    assert paper_critical_value(p, alpha) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(("p", "alpha"), [(51, 0.05), (5, 0.02)])
def test_unpublished_settings_point_to_robust(p, alpha):
    with pytest.raises(ValueError, match="robust"):
        paper_critical_value(p, alpha)


@given(st.integers(1, 100), alphas, ratios)
def test_monotone_in_alpha_and_horizon(p, alpha, ratio):
    value = critical_value(p, alpha, horizon_ratio=ratio)
    assert value > critical_value(p, 1.01 * alpha, horizon_ratio=ratio)
    assert value <= critical_value(p, alpha, horizon_ratio=1.1 * ratio) <= critical_value(p, alpha)


@pytest.mark.parametrize("alpha", [0.3, 0.05, 1e-3])
def test_a_short_horizon_gives_the_range_of_brownian_motion(alpha):
    q = critical_value(1, alpha, horizon_ratio=1.0001) / 0.01
    k = np.arange(1, 50)
    feller = 8 * np.sum((-1.0) ** (k - 1) * k * norm.sf(k * q))
    assert feller == pytest.approx(alpha, rel=0.2)


def test_literal_simulation_on_a_uniform_grid():
    rng, t = np.random.default_rng(0), np.linspace(1, 4, 151)
    paths = np.cumsum(
        rng.standard_normal((1500, 151, 3)) * np.sqrt(np.diff(t, prepend=0))[:, None], 1
    )

    def suprema(step):
        w, s = paths[:, ::step], t[::step]
        gaps = (w[:, :k] - (s[:k, None] / s[k]) * w[:, k, None] for k in range(1, len(s)))
        peaks = [np.linalg.norm(gap, axis=2).max(axis=1) for gap in gaps]
        return np.max(peaks / np.sqrt(3 * s[1:, None]), axis=0)

    fine, coarse = suprema(1), suprema(5)
    expected = np.quantile(fine, 0.9) + np.mean(fine - coarse) / (5**0.5 - 1)
    assert critical_value(3, 0.1, horizon_ratio=4) == pytest.approx(expected, rel=0.025)


def test_simulation_on_demand_agrees_with_the_table_and_follows_its_exponents(caplog):
    tabled = critical_value(1)
    assert not caplog.records
    assert critical_value(1, 0.01, eta=0.00101) > critical_value(1, eta=0.00101)
    assert critical_value(1, eta=0.00101) == pytest.approx(tabled, rel=0.015)
    (record,) = caplog.records  # It is announced once.
    assert (record.name, record.levelname) == ("skmonitor", "WARNING")
    assert "Simulating thresholds for eta=0.00101" in record.getMessage()
    short = {"horizon_ratio": 1.5}
    assert critical_value(1, eta=0.1, gamma=0.25, **short) > 1.2 * critical_value(1, **short)
    assert critical_value(1, eta=0.1, gamma=0.25) < critical_value(1)


@pytest.mark.parametrize(
    "params",
    [{"p": 0}, {"p": 101}, {"alpha": 0.6}, {"eta": 0}, {"gamma": 0.5}, {"horizon_ratio": 1}],
)
def test_out_of_range(params):
    with pytest.raises(ValueError, match=f"{next(iter(params))} must be"):
        critical_value(**{"p": 5, **params})
