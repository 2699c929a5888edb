"""The detector raises the public monitors' alarms, row for row, through all its restarts."""

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor._paper import PaperDetector
from skmonitor.selection import FrequentValues

from .support import PAPER, with_changes

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")

SHORT = {"max_history": 32, "warm_up": 200}
CASES = {
    "paper": (CDFChangeMonitor, {"calibration": "paper"}, PAPER),
    "thinned": (CDFChangeMonitor, {"calibration": "paper"} | SHORT, PAPER | SHORT),
    "robust": (CDFChangeMonitor, {"detector": "cusum", "missing": "omit", "period": None}, {}),
    "mean": (MeanChangeMonitor, {"calibration": "paper"}, PAPER | {"of_mean": True}),
    "robust mean": (MeanChangeMonitor, {"missing": "omit"}, {"of_mean": True}),
}


def assert_same_alarms(case, X, m):
    cls, monitor_params, params = CASES[case]
    monitor, detector = cls(**monitor_params), PaperDetector(X.shape[1], **params)
    if m:
        monitor.fit(X[:m])
        detector.fit(X[:m])
    events, alarms = monitor.update_many(X[m:]), detector.update_many(X[m:])
    assert len(alarms) >= 2
    assert [alarm[:2] for alarm in alarms] == [(e.index, e.change_point) for e in events]
    expected = [(event.statistic, event.threshold) for event in events]
    np.testing.assert_allclose([alarm[2:] for alarm in alarms], expected, atol=1e-5)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize(("seed", "m"), [(0, 0), (1, 600), (2, 0)])
def test_continuous_streams(case, d, seed, m):
    assert_same_alarms(case, with_changes(7000, d, seed), m)


@pytest.mark.parametrize("case", ["paper", "robust mean"])
def test_regimes_longer_than_the_history_and_the_kept_rows(case):
    assert_same_alarms(case, with_changes(200_000, 1, 1), 0)


@pytest.mark.parametrize("tie", [np.round, lambda X: np.maximum(X, 0), lambda X: 1.0 * (X > 0.5)])
def test_tied_values(tie):
    assert_same_alarms("paper", tie(with_changes(7000, 1, 0)), 0)


def test_a_change_under_way_does_not_pass_for_dependence():
    """The covariance is estimated again 50 rows into the change, before the cusum has crossed."""
    for seed in range(40):
        x = (np.random.default_rng(seed).normal(size=700) + 4 * (np.arange(700) >= 400)).round(1)
        monitor = CDFChangeMonitor(selector=FrequentValues(), warm_up=200, max_history=16)
        assert monitor.fit(x[:200]).update_many(x[200:]), seed
