"""Bad input names its cause, and leaves the monitor as it was."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.covariance import FixedCovariance, KernelLongRunCovariance
from skmonitor.selection import FixedPoints, QuantileGrid

from ..streams import normal

FRAME = pd.DataFrame(normal((300, 2)), columns=["a", "b"])
DAYS = pd.date_range("2020-01-01", periods=300)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        *[
            ({name: value}, name)
            for name, values in {
                "r": [0, 2.5, True, 101],
                "kappa": [1, np.nan],
                "alpha": [0, 0.7, "0.05"],
                "warning_alpha": [2],
                "horizon": [0],
                "eta": [0],
                "gamma": [0.5],
                "lags": [-1, 20],
                "warm_up": [3],
                "max_history": [2],
                "calibration": ["exact"],
                "detector": [None],
                "missing": ["drop"],
                "on_drift": ["stop"],
                "selector": [QuantileGrid, "grid"],
                "covariance": [np.eye(2)],
                "groups": ["each", [], [[]], ["a", "b"], [["a", "a"]]],
            }.items()
            for value in values
        ],
        *[
            ({"calibration": "paper", **params}, "robust")
            for params in [{"alpha": 0.2}, {"eta": 0.1}, {"horizon": 9}, {"detector": "combined"}]
        ],
        ({"r": 50, "warm_up": 60}, "warm_up=60 is too short"),
    ],
)
def test_bad_parameters_are_refused_at_the_first_row(params, message):
    with pytest.raises(ValueError, match=message):
        CDFChangeMonitor(**params).fit(FRAME)
    with pytest.raises(ValueError, match=message):
        CDFChangeMonitor(**params).update(1.0)


@pytest.mark.parametrize(
    ("params", "X", "message"),
    [
        ({}, normal(9), "too short"),
        ({}, [], "too short"),
        ({"r": 20}, normal(30), "at least 40 rows"),
        ({}, normal((20, 2, 2)), "3 dimensions"),
        ({}, FRAME[["a", "a"]], "more than once"),
        ({"groups": [["a", "z"]]}, FRAME, "'z', which is not a feature"),
        ({"groups": "joint"}, normal((50, 100)), "too large"),
        ({"r": 8}, normal((5000, 3)), "limit is 100"),
        ({"calibration": "paper"}, normal((300, 4)), "robust"),
        ({"calibration": "paper", "selector": FixedPoints([0, 0])}, normal(99), "singular"),
        ({"calibration": "paper", "selector": FixedPoints([9])}, normal(99), "singular"),
        ({"r": 2, "covariance": FixedCovariance(np.ones((2, 2)))}, normal(99), "singular"),
        ({"r": 1, "covariance": FixedCovariance(-1)}, normal(99), "not positive definite"),
        ({"covariance": FixedCovariance(np.eye(2))}, normal(99), "5 by 5"),
        ({"covariance": KernelLongRunCovariance("box")}, normal(99), "kernel must be"),
        ({"selector": FixedPoints([[0, 0]])}, normal(99), r"shape \(p, 1\)"),
        ({"missing": "raise"}, FRAME.shift(), "'a' in row 0 is missing"),
    ],
)
def test_a_failed_fit_keeps_the_earlier_one(params, X, message):
    monitor = CDFChangeMonitor().fit(FRAME).set_params(**params)
    before = pickle.dumps(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.fit(X)
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize("warming_up", [False, True])
@pytest.mark.parametrize(
    ("method", "rows", "message"),
    [
        ("update", 1.0, "expecting 2 features"),
        ("update", [1, 2, 3], "has 3 features"),
        ("update", FRAME, "update_many"),
        ("update", {"a": datetime.date(2020, 1, 1)}, "'a' holds dates"),
        ("update", {"a": np.timedelta64(1, "s")}, "'a' holds durations"),
        ("update", {"a": [1], "b": 1}, "'a' holds a list"),
        ("update", {"a": 1j}, "Complex"),
        ("update", {"a": 10**400}, "'a' has a value beyond"),
        ("update_many", [[1, 2], [3]], "Row 1 has 1 values"),
        ("update_many", [[1, 2]] * 999 + [[1, "x"]], "'b' is numeric.*feature_types"),
        ("update_many", [{"a": 1}, [1, 2]], "Some rows are dicts"),
        ("update_many", {"a": [1]}, "Use update"),
        ("update_many", FRAME[["a"]], r"Absent: \['b'\]"),
        ("update_many", FRAME.assign(c=1), r"Unknown: \['c'\]"),
        ("update_many", FRAME.assign(b=DAYS), "'b' holds dates.*Drop it"),
        ("update_many", pl.from_pandas(FRAME.assign(b=DAYS)), "'b' holds dates"),
        ("update_many", pl.from_pandas(FRAME).lazy(), "Collect"),
        ("update_many", sparse.csr_array(FRAME.to_numpy()), "toarray"),
    ],
)
def test_bad_rows_consume_nothing(warming_up, method, rows, message):
    monitor = CDFChangeMonitor()
    (monitor.update_many if warming_up else monitor.fit)(FRAME)
    before = pickle.dumps(monitor)
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(monitor, method)(rows)
    assert pickle.dumps(monitor) == before


def test_a_warm_up_that_cannot_be_learned_consumes_nothing():
    monitor = CDFChangeMonitor(warm_up=100, covariance=FixedCovariance(np.eye(2)))
    monitor.update_many(normal(99))
    before = pickle.dumps(monitor)
    for feed, rows in (monitor.update, 0.5), (monitor.update_many, normal(50)):
        with pytest.raises(ValueError, match="5 by 5"):
            feed(rows)
        assert pickle.dumps(monitor) == before


def test_a_failure_to_learn_after_a_change_does_not_stop_the_stream():
    monitor = CDFChangeMonitor(calibration="paper", selector=FixedPoints([0]), warm_up=200)
    with pytest.warns(UserWarning, match="trying the next 200 rows.*singular"):
        monitor.update_many(np.r_[normal(300), normal(250, 1) + 50, normal(400, 2)])
    assert np.isfinite(monitor.statistic_)


def test_an_oversized_joint_grid_is_refused_at_the_first_row():
    with pytest.raises(ValueError, match="too large"):
        CDFChangeMonitor(groups="joint").update(np.zeros(100))


def test_names_cannot_be_matched_to_unnamed_features():
    with pytest.raises(ValueError, match="have no names"):
        CDFChangeMonitor().fit(normal(100)).update({"a": 1.0})


@pytest.mark.parametrize("row", [{"a": 1}, {"a": 1, "b": None}, [1.0, np.nan]])
def test_missing_raise(row):
    with pytest.raises(ValueError, match="'b' in row 0 is missing"):
        CDFChangeMonitor(missing="raise").fit(FRAME).update(row)


def test_the_mean_monitor_needs_finite_numbers():
    with pytest.raises(ValueError, match="infinite"):
        MeanChangeMonitor().fit(normal(100)).update(np.inf)
    with pytest.raises(ValueError, match="categorical"):
        MeanChangeMonitor().update("red")
    with pytest.raises(ValueError, match="collinear"):
        MeanChangeMonitor().fit(FRAME.assign(b=2 * FRAME.a))


@pytest.mark.parametrize(
    ("params", "row", "message"),
    [
        ({"calibration": "paper"}, normal(4), "no threshold.*among 4"),
        ({"calibration": "paper"}, dict(zip("abcd", normal(4), strict=True)), "among 4"),
        ({"calibration": "paper", "groups": "per_feature"}, normal(2), "among 2"),
        ({"calibration": "paper", "groups": [[0], [1, 2]]}, normal(3), "among 2"),
        ({"groups": [[0, 5]]}, normal(2), "groups names 5"),
        ({"direction": {"b": "increase"}}, pd.Series({"a": 1.0}), "direction names 'b'"),
    ],
)
def test_what_the_warm_up_would_end_in_is_refused_at_its_first_row(params, row, message):
    monitor = CDFChangeMonitor(**params)
    with pytest.raises(ValueError, match=message):
        monitor.update(row)
    assert monitor.status().rows == 0


def test_groups_that_the_paper_may_yet_have_a_threshold_for_give_a_warning():
    X = np.column_stack([normal((600, 5)), np.zeros(600)])
    monitor = CDFChangeMonitor(calibration="paper")
    with pytest.warns(UserWarning, match="Unless some are constant.*among 6"):
        monitor.update(X[0])
    assert monitor.partial_fit(X[1:]).threshold_ > 0
