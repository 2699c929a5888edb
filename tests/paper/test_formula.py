"""The detector against the literal formula, and against R's npcp 0.2-6 and sandwich 3.0-2."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.covariance import EmpiricalCovariance

from skmonitor._paper import PaperDetector
from skmonitor._paper._kernel import path_peaks
from skmonitor.covariance import KernelLongRunCovariance
from skmonitor.selection import FixedPoints
from skmonitor.thresholds import critical_value

from .. import oracles
from .support import PAPER, normal, statistics

SEEDS = st.integers(0, 10**6)
quick = settings(max_examples=25, derandomize=True, deadline=None)
NPCP_CASES = [
    "ar_mean_shift",
    "bivariate_dependence_change",
    "iid_no_change",
    "trivariate_margin_shift",
    "variance_change_r7",
]


@pytest.fixture(params=NPCP_CASES)
def case(request):
    case = json.loads((Path(__file__).parents[1] / "data" / f"{request.param}.json").read_text())
    X = np.reshape(case["X"], (len(case["X"]), -1))
    return case | {"sample": X[: case["m"]], "rows": X[case["m"] :]}


def test_points_statistics_and_alarm_equal_npcp(case):
    params = PAPER | {name: case[name] for name in ("r", "kappa", "alpha")}
    detector, twin = (
        PaperDetector(case["rows"].shape[1], restarts=False, **params).fit(case["sample"])
        for _ in range(2)
    )
    points = sorted(detector.reference.points.tolist())
    assert_allclose(points, sorted(case["points"]), atol=1e-6, rtol=0)
    assert detector.threshold == pytest.approx(case["threshold"], abs=1e-6)
    assert_allclose(statistics(detector, case["rows"]), case["statistic"], atol=1e-6, rtol=0)
    expected = [] if case["alarm"] is None else [(case["alarm"], case["change_point"])]
    assert [alarm[:2] for alarm in twin.update_many(case["rows"])] == expected


@pytest.mark.parametrize(
    ("key", "covariance"),
    [
        ("covariance", "kernel"),
        ("covariance_prewhitened", KernelLongRunCovariance(prewhiten=True)),
        ("covariance_bartlett", KernelLongRunCovariance("bartlett")),
        ("covariance_parzen", KernelLongRunCovariance("parzen")),
    ],
)
def test_covariance_equals_sandwich(case, key, covariance):
    selector = FixedPoints(case["points"])
    detector = PaperDetector(case["rows"].shape[1], selector=selector, covariance=covariance)
    assert_allclose(detector.fit(case["sample"]).reference.long_run, case[key], atol=1e-6, rtol=0)


def literal(detector, X, m):
    points, long_run = detector.reference.points, detector.reference.long_run
    Y = X if detector.of_mean else oracles.indicator_matrix(X, points)
    return oracles.detector(Y, m, long_run, detector.eta, detector.gamma)


@pytest.mark.parametrize("of_mean", [False, True])
@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize(("eta", "gamma"), [(0.001, 0.0), (0.1, 0.25)])
def test_statistic_equals_the_formula(of_mean, d, eta, gamma, monkeypatch):
    # Other exponents would have their thresholds simulated, which is slow and not at issue here.
    monkeypatch.setattr("skmonitor._paper._detector.quantile", lambda *_: 1.0)
    X = normal(700, d, change=500)
    detector = PaperDetector(d, of_mean, eta=eta, gamma=gamma, reestimate=False, restarts=False)
    found = statistics(detector.fit(X[:300]), X[300:])
    assert_allclose(found, literal(detector, X, 300)[0], atol=1e-9, rtol=0)


@quick
@given(SEEDS, st.integers(1, 2), st.booleans(), st.floats(0, 2), st.sampled_from([0.01, 0.5]))
def test_the_bound_hides_no_alarm_and_no_peak(seed, d, of_mean, shift, alpha):
    X = normal(600, d, seed, change=400, shift=shift)
    detector = PaperDetector(d, of_mean, alpha=alpha, horizon=400, reestimate=False, restarts=False)
    alarms = detector.fit(X[:200]).update_many(X[200:])  # No statistic is asked for meanwhile.
    values, splits = literal(detector, X, 200)
    first = np.flatnonzero(values > detector.threshold)[:1]
    assert [alarm[:2] for alarm in alarms] == [(i, splits[i] - 200) for i in first]
    if 1e-6 < detector.p_value < 0.5:
        p = len(detector.reference.centre)
        assert critical_value(p, detector.p_value, horizon_ratio=3) == pytest.approx(values.max())
    assert (detector.p_value < alpha) == bool(alarms)


@quick
@given(SEEDS, st.integers(16, 100))
def test_a_thinned_history_never_exceeds_the_exact_statistic(seed, limit):
    X = normal(1500, seed=seed, change=900, shift=0.3)
    thinned, exact = (
        PaperDetector(1, max_history=each, restarts=False, **PAPER).fit(X[:200])
        for each in (limit, None)
    )
    low, high = statistics(thinned, X[200:]), statistics(exact, X[200:])
    assert (low[:limit] == high[:limit]).all()
    assert (low <= high).all()
    assert 0.6 < np.mean(low / high) < 1
    assert len(thinned.state()["counts"]) <= limit + 1


def test_after_a_new_estimate_the_statistic_equals_the_formula_with_it():
    X = normal(700)
    detector = PaperDetector(1, covariance=EmpiricalCovariance()).fit(X[:200])
    detector.update_many(X[200:])  # It estimates again at 300, 450 and 675 rows.
    Y = oracles.indicator_matrix(X[:675], detector.reference.points)
    assert_allclose(detector.reference.long_run, np.cov(Y.T, ddof=0))
    assert detector.statistic == pytest.approx(literal(detector, X, 200)[0][-1])


def test_the_mean_is_exact_far_from_zero():
    X = normal(600).round(3)
    near, far = (
        statistics(PaperDetector(1, True, **PAPER).fit(Z[:200]), Z[200:]) for Z in (X, X + 1e9)
    )
    assert_allclose(far, near, atol=1e-5)


def test_path_peaks_is_the_running_maximum_of_the_formula():
    Y = normal(400, 3)
    peaks = path_peaks(np.arange(100.0, 401), Y.cumsum(axis=0)[99:], 50, 0.01, 0.2)
    values, _ = oracles.detector(Y, 100, np.eye(3), 0.01, 0.2)
    assert not peaks[:50].any()
    assert_allclose(peaks[50:], np.maximum.accumulate(values[49:]))
