"""Under calibration="paper", the alarms are those of the literal formula and of release 0.4.0."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from .. import oracles
from ..data.make_paper_alarms import CASES, alarms_of
from .support import normal

RELEASED = json.loads((Path(__file__).parents[1] / "data/paper_alarms.json").read_text())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("d", "lags"), [(1, 0), (2, 0), (3, 0), (1, 1), (1, 2)])
def test_the_literal_formula(d, lags, seed):
    X, m = normal((500, d), seed, 300, 1.5), 200
    monitor = CDFChangeMonitor(calibration="paper", lags=lags, on_drift="continue").fit(X[:m])
    windows = np.hstack([X[lag : len(X) - lags + lag] for lag in range(lags + 1)])
    Y = oracles.indicator_matrix(windows, monitor.points_)
    expected, argmax = oracles.detector(Y, m - lags, monitor.covariance_)
    scan = monitor.scan(X[m:])
    assert_allclose(scan.statistic, expected, rtol=1e-8)
    row = np.flatnonzero(expected > monitor.threshold_)[0]
    (event,) = scan.events
    assert (event.index, event.change_point) == (row, argmax[row] - m + lags)


@pytest.mark.parametrize("d", [1, 2])
def test_the_literal_formula_for_the_mean(d):
    X = normal((400, d), d, 250, 0.5)
    monitor = MeanChangeMonitor(calibration="paper", on_drift="continue").fit(X[:100])
    expected, _ = oracles.detector(X, 100, monitor.covariance_)
    assert_allclose(monitor.scan(X[100:]).statistic, expected, rtol=1e-8)


@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
@pytest.mark.parametrize("case", CASES)
def test_the_alarms_of_the_release(case):
    assert any(RELEASED[case])
    assert alarms_of(case, CDFChangeMonitor, MeanChangeMonitor) == RELEASED[case]
