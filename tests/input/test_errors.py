"""Bad input names its cause. It is an error that changes nothing, or else an event."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor, MonitorWarning
from skmonitor.covariance import FixedCovariance, KernelLongRunCovariance
from skmonitor.selection import FixedPoints, QuantileGrid

from ..streams import normal, readings, reloaded, saved

FRAME = pd.DataFrame(normal((300, 2)), columns=["a", "b"])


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
        ({"groups": [["z"]]}, FRAME, "groups names 'z'"),
        ({"groups": "joint"}, normal((50, 100)), "too large"),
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


def test_a_warm_up_that_cannot_be_learned_gives_a_warning():
    monitor = CDFChangeMonitor(warm_up=100, covariance=FixedCovariance(np.eye(2)))
    with pytest.warns(MonitorWarning, match="5 by 5"):
        monitor.update_many(normal(150))
    assert monitor.status().rows == 150


def test_a_failure_to_learn_after_a_change_does_not_stop_the_stream():
    monitor = CDFChangeMonitor(calibration="paper", selector=FixedPoints([0]), warm_up=200)
    with pytest.warns(UserWarning, match="the next 200 rows will be tried.*singular"):
        monitor.update_many(np.r_[normal(300), normal(250, 1) + 50, normal(400, 2)])
    assert np.isfinite(monitor.statistic_)


def test_an_oversized_joint_grid_is_refused_at_the_first_row():
    with pytest.raises(ValueError, match="too large"):
        CDFChangeMonitor(groups="joint").update(np.zeros(100))


def test_the_mean_monitor_needs_finite_numbers():
    with pytest.raises(ValueError, match="infinite"):
        MeanChangeMonitor().fit(normal(100)).update(np.inf)
    with pytest.raises(ValueError, match="for categories"):
        MeanChangeMonitor().update("red")
    with pytest.raises(ValueError, match="collinear"):
        MeanChangeMonitor().fit(FRAME.assign(b=2 * FRAME.a))


@pytest.mark.parametrize(
    ("params", "row", "message"),
    [
        ({"calibration": "paper"}, normal(4), "no threshold.*among 4"),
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


def test_dicts_that_the_paper_has_no_threshold_for_are_refused_when_the_warm_up_ends():
    rows = pd.DataFrame(normal((100, 4)), columns=list("abcd")).to_dict("records")
    monitor = CDFChangeMonitor(calibration="paper", warm_up=100).partial_fit(rows[:99])
    with pytest.raises(ValueError, match="no threshold.*among 4"):
        monitor.update(rows[99])


@pytest.mark.parametrize(
    ("feature_types", "message"),
    [
        (["a"], "must be a dict"),
        ({"a": "prose"}, "must be one of"),
        ({"z": "number"}, "'z', which is not a feature"),
        ({"a": "time", "b": "time"}, "one time"),
        ({"b": "time"}, "'b' is the time, but got '1 May'"),
        ({"a": "ignore", "b": "ignore"}, "no features to watch"),
    ],
)
def test_bad_feature_types(feature_types, message):
    with pytest.raises(ValueError, match=message):
        CDFChangeMonitor(feature_types=feature_types).fit([{"a": 1.0, "b": "1 May"}] * 20)


ROWS = pd.DataFrame(normal((3000, 2)), columns=["a", "b"])
ROWS.loc[2200:, "b"] += 2
LEARNED, LIVE = ROWS[:1000], ROWS[1000:].reset_index(drop=True)


def with_cells(cell, rows=slice(500, None)):
    live = LIVE.astype(object)
    live["a"] = [cell if i in range(len(live))[rows] else x for i, x in enumerate(LIVE["a"])]
    return live


BATCHES = {
    "price": (with_cells("$2.50"), 500, "'a' has a value that cannot be read, '$2.50'"),
    "some prices": (with_cells("$2.50", slice(500, None, 5)), 500, "cannot be read, '$2.50'"),
    "one dict": (with_cells({"x": 1}, slice(7, 8)), 7, "cannot be read, a dict object"),
    "a date": (with_cells(pd.Timestamp("2024-01-01")), 500, "cannot be read, a date"),
    "added": (LIVE.assign(z=1), 0, "'z' is a new column, and is not watched"),
    "dropped": (LIVE[["b"]], 0, "'a' is no longer among the columns"),
}


def fitted(**params):
    return CDFChangeMonitor(on_bad_input="report", groups="per_feature", **params).fit(LEARNED)


@pytest.mark.parametrize("missing", ["category", "raise"])
@pytest.mark.parametrize("fault", BATCHES)
def test_it_is_reported_once_and_the_others_go_on(fault, missing):
    batch, row, words = BATCHES[fault]
    monitor = fitted(missing=missing)
    told, shift = monitor.update_many(batch)
    assert (told.index, told.change_point, told.severity) == (row, row, "breakage")
    assert [change.kind for change in told.changes] == ["schema"]
    assert words in str(told)
    assert shift.features == ("b",)
    assert monitor.status().rows == len(batch)


@pytest.mark.parametrize("fault", BATCHES)
def test_the_default_raises_and_consumes_nothing(fault):
    monitor = CDFChangeMonitor().fit(LEARNED)
    before = saved(monitor)
    with pytest.raises((TypeError, ValueError)):
        monitor.update_many(BATCHES[fault][0])
    assert saved(monitor) == before


@pytest.mark.parametrize("fault", ["some prices", "added"])
def test_dicts_chunks_scans_and_checkpoints_agree(fault):
    batch, row, _ = BATCHES[fault]
    result, records, looped = fitted().scan(batch), batch.to_dict("records"), fitted()
    readings(looped, records[:row])
    assert looped.predict_one(records[row])
    readings(looped, records[row : row + 3])
    looped = reloaded(reloaded(looped).partial_fit(records[row + 3 :]))
    assert list(map(str, looped.events_)) == list(map(str, result.events))
    assert fitted().decision_function(batch)[row] > 0
    assert "Breakage detected" in result.to_html()


def test_a_renamed_column_is_one_event_in_a_warm_up_too():
    monitor = CDFChangeMonitor(on_bad_input="report")
    monitor.update_many(ROWS[:100])
    (event,) = monitor.update_many(ROWS[100:110].rename(columns={"a": "A"}))
    assert (event.index, event.features) == (100, ("A", "a"))


def test_numbers_that_came_as_text_and_change_their_form():
    monitor = CDFChangeMonitor(on_bad_input="report").fit(LEARNED.astype(str))
    event = monitor.update_many(with_cells("2,50").astype(str))[0]
    assert (event.index, event.changes[0].kind) == (500, "schema")


def test_relearning_lets_it_be_reported_again():
    monitor, batch = fitted(), BATCHES["one dict"][0][:10]
    assert [len(monitor.update_many(batch)) for _ in range(2)] == [1, 0]
    assert len(monitor.relearn("a").update_many(batch)) == 1


def test_fit_a_wrong_width_and_a_bad_setting_still_raise():
    with pytest.raises(TypeError, match="holds a dict"):
        CDFChangeMonitor(on_bad_input="report").fit(BATCHES["one dict"][0])
    with pytest.raises(ValueError, match="expecting 2 features"):
        fitted().update_many(normal((5, 3)))
    with pytest.raises(ValueError, match="on_bad_input must be one of"):
        CDFChangeMonitor(on_bad_input="ignore").fit(LEARNED)
