import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skmonitor import CDFChangeMonitor
from skmonitor.covariance import FixedCovariance

from .. import oracles
from ..streams import normal, reading, regimes

pytestmark = pytest.mark.filterwarnings("ignore:The (fit sample|baseline)")
seeds = st.integers(0, 10**6)
CONFIGURATIONS = [
    {},
    {"calibration": "paper"},
    {"detector": "multiscale"},
    {"detector": "cusum", "max_history": 16},
    {"on_drift": "continue", "max_history": 50},
    {"lags": 1},
    {"missing": "omit"},
]


def gappy_regimes(seed):
    x = regimes(250, seed)
    x[np.random.default_rng(seed).random(len(x)) < seed % 3 * 0.02] = np.nan
    return x


def test_eta_and_gamma_enter_as_in_the_formula():
    x = normal(600)
    monitor = CDFChangeMonitor(
        1, eta=0.1, gamma=0.25, covariance=FixedCovariance(0.25), on_drift="continue"
    ).fit(x[:100])
    Y = oracles.indicator_matrix(x, monitor.points_)
    assert_allclose(
        monitor.scan(x[100:]).statistic, oracles.detector(Y, 100, [[0.25]], 0.1, 0.25)[0]
    )


@pytest.mark.parametrize("seed", range(3))
def test_statistic_follows_the_covariance_as_it_is_estimated_again(seed):
    x = normal(700, seed)
    monitor = CDFChangeMonitor(detector="cusum", on_drift="continue", max_history=None).fit(x[:100])
    first = monitor.covariance_
    monitor.update_many(x[100:])
    Y = oracles.indicator_matrix(x, monitor.points_)
    assert monitor.statistic_ == pytest.approx(oracles.detector(Y, 100, monitor.covariance_)[0][-1])
    assert monitor.drift_detected or not np.allclose(first, monitor.covariance_)


@pytest.mark.parametrize("params", CONFIGURATIONS, ids=str)
def test_queries_foretell_update_and_leave_no_trace(params):
    x, start = gappy_regimes(1)[:600], 230
    monitor = CDFChangeMonitor(warm_up=120, **params).fit(x[:120])
    monitor.update_many(x[120:start])
    untouched, before, known = copy.deepcopy(monitor), pickle.dumps(monitor), len(monitor.events_)
    rest = x[start:]
    result, alarms, margin = (
        monitor.scan(rest),
        monitor.predict(rest),
        monitor.decision_function(rest),
    )
    monitor.score(rest)
    monitor.predict_one(100.0)
    assert pickle.dumps(monitor) == before
    along = []
    for i, value in enumerate(rest):
        monitor.update(value)
        assert monitor.drift_detected == alarms[i]
        along.append((monitor.statistic_, monitor.threshold_))
    learning = np.isnan(result.statistic)
    assert_array_equal(
        np.array(along)[~learning], np.c_[result.statistic, result.threshold][~learning]
    )
    assert not np.nan_to_num(along)[learning, 0].any()
    untouched.update_many(rest)
    assert reading(monitor) == reading(untouched)
    assert result.events == monitor.events_[known:]
    if params.get("detector") == "cusum" or "calibration" in params:  # No test runs as they learn.
        assert (margin[learning] == -1).all()
    if "on_drift" not in params:
        assert_array_equal(margin > 0, alarms)


@settings(max_examples=15)
@given(seeds, st.integers(1, 4), st.booleans())
def test_increasing_transformations_change_nothing(seed, d, tied):
    X = normal((600, d), seed, 350, 1.0)
    X = X.round() if tied else X
    transforms = [np.exp, lambda v: v**3, np.arctan, lambda v: 7 * v - 1e3]
    bent = np.column_stack([f(column) for f, column in zip(transforms, X.T, strict=False)])
    first, second = (
        CDFChangeMonitor(warm_up=100, detector="combined").fit(Z[:200]).scan(Z[200:])
        for Z in (X, bent)
    )
    assert_array_equal(first.statistic, second.statistic)
    for one, other in zip(first.events, second.events, strict=True):
        assert (one.index, one.change_point) == (other.index, other.change_point)
        assert one.features == other.features


@settings(max_examples=10)
@given(seeds, st.integers(16, 200))
def test_thinning_is_exact_at_first_and_only_lowers_the_statistic(seed, limit):
    x = normal(1500, seed)
    exact, thinned = (
        CDFChangeMonitor(calibration="paper", on_drift="continue", max_history=history)
        .fit(x[:100])
        .scan(x[100:])
        .statistic
        for history in (None, limit)
    )
    assert_array_equal(thinned[:limit], exact[:limit])
    assert (thinned <= exact).all()
    assert (thinned < exact).any()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("detector", ["auto", "cusum", "multiscale"])
@pytest.mark.parametrize("horizon", [None, 900])
def test_p_value_is_the_smallest_alpha_that_alarms(seed, detector, horizon):
    x = normal(1000, seed, 700, 0.45)

    def run(alpha, rows):
        monitor = CDFChangeMonitor(alpha=alpha, detector=detector, horizon=horizon).fit(x[:300])
        return monitor.partial_fit(rows)

    # Up to the row before any alarm at the least alpha, which would restart the p-value.
    end = min((300 + event.index for event in run(1e-6, x[300:]).events_), default=len(x))
    rows = x[300:end]
    p = run(1e-6, rows).p_value_
    assert not run(np.clip(0.99 * p, 1e-6, 0.5), rows).events_
    assert p > 0.49 or run(1.01 * p, rows).events_
