"""Values computed by R's npcp 0.2-6 and sandwich 3.0-2."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmonitor import CDFChangeMonitor
from skmonitor.covariance import KernelLongRunCovariance
from skmonitor.selection import FixedPoints

CASES = [
    "ar_mean_shift",
    "bivariate_dependence_change",
    "iid_no_change",
    "trivariate_margin_shift",
    "variance_change_r7",
]


@pytest.fixture(params=CASES)
def case(request):
    return json.loads((Path(__file__).parents[1] / "data" / f"{request.param}.json").read_text())


def fitted(case):
    return CDFChangeMonitor(
        case["r"], case["kappa"], alpha=case["alpha"], calibration="paper", on_drift="continue"
    ).fit(case["X"][: case["m"]])


def test_points_and_threshold(case):
    monitor = fitted(case)
    assert_allclose(sorted(monitor.points_.tolist()), sorted(case["points"]), atol=1e-6, rtol=0)
    assert monitor.threshold_ == pytest.approx(case["threshold"], abs=1e-6)


@pytest.mark.parametrize(
    ("key", "params"),
    [
        ("covariance", {}),
        ("covariance_prewhitened", {"prewhiten": True}),
        ("covariance_bartlett", {"kernel": "bartlett"}),
        ("covariance_parzen", {"kernel": "parzen"}),
    ],
)
def test_covariance(case, key, params):
    monitor = CDFChangeMonitor(
        calibration="paper",
        selector=FixedPoints(case["points"]),
        covariance=KernelLongRunCovariance(**params),
    ).fit(case["X"][: case["m"]])
    assert_allclose(monitor.covariance_, case[key], atol=1e-6, rtol=0)


def test_statistic_alarm_and_change_point(case):
    monitor, X = fitted(case), np.array(case["X"])[case["m"] :]
    result = monitor.scan(X)
    assert_allclose(result.statistic, case["statistic"], atol=1e-6, rtol=0)
    expected = [] if case["alarm"] is None else [(case["alarm"], case["change_point"])]
    for events in result.events, monitor.update_many(X):
        assert [(event.index, event.change_point) for event in events] == expected
