"""`pause` and `resume`."""

import numpy as np
import pandas as pd
import pytest
from sklearn.inspection import partial_dependence
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skmonitor import CDFChangeMonitor
from skmonitor.pipeline import MonitorStep

from ..streams import after, normal, reloaded, rng

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


def across_a_pause(monitor, rows, start, end, features=None):
    """The events. It is saved and loaded during the pause, and after it."""
    monitor.update_many(rows[:start])
    monitor = reloaded(monitor.pause(features).partial_fit(rows[start : (start + end) // 2]))
    monitor = reloaded(monitor.partial_fit(rows[(start + end) // 2 : end]).resume())
    return monitor.partial_fit(rows[end:]).events_


def test_every_way_of_feeding_and_asking_respects_it():
    monitor, wild = CDFChangeMonitor().fit(normal(1000)).pause(), normal(50) + 30
    for value in wild:
        assert not monitor.predict_one(value)
        monitor.update(value)
        assert not monitor.drift_detected
    assert not monitor.predict(wild).any()
    result = monitor.scan(wild)
    assert not result.events
    assert list(result.to_frame().row) == list(range(50, 100))
    assert "paused" in result.to_html()
    status = monitor.status()
    assert (status.rows, status.paused, status.features[0].state) == (50, True, "paused")
    assert str(status).startswith("Paused, after 50 rows.")

    (event,) = monitor.resume().scan(wild).events
    assert (event.change_point, event.severity) == (50, "breakage")
    assert list(monitor.predict(wild).nonzero()[0]) == [event.index - 50]
    assert monitor.status().features[0].state == "watching"
    assert not monitor.pause().fit(normal(1000)).status().paused


def test_a_paused_row_ends_an_alarm():
    monitor = CDFChangeMonitor().fit(normal(1000))
    while not monitor.drift_detected:
        monitor.update(9.0)
    monitor.pause().update(9.0)
    assert not monitor.drift_detected


@pytest.mark.parametrize("features", [None, "load"])
@pytest.mark.parametrize("period", ["auto", 24, "times"])
@pytest.mark.parametrize("length", [13, 9011])
def test_a_season_stays_in_phase(features, period, length):
    n = 5000 + length
    load = 10 * (np.arange(n) % 24 >= 9) + normal(n) + 1.5 * after(n - 300, n)
    load[2000 : 2000 + length] = 77
    rows = pd.DataFrame({"load": load, "count": rng(1).poisson(3, n)})
    if period == "times":
        rows.index, period = pd.date_range("2020-01-01", periods=n, freq="h"), "auto"
    monitor = CDFChangeMonitor(period=period).fit(rows[:1200])
    (event,) = across_a_pause(monitor, rows[1200:], 800, 800 + length, features)
    assert 1200 + event.change_point == pytest.approx(n - 300, abs=20)
    assert event.changes[0].after["mean"] - event.changes[0].before["mean"] == pytest.approx(
        1.5, abs=0.8
    )


def table(n, seed=0):
    a, noise, c = normal((3, n), seed)
    store = rng(seed + 1).choice(list("xyz"), n)
    return pd.DataFrame({"a": a, "b": a + noise, "c": c + (store == "x"), "store": store})


@pytest.mark.parametrize("start", [200, 1500, 2100])
@pytest.mark.parametrize("params", [{}, {"by": "store"}, {"groups": [["a", "b"], ["c"]]}])
def test_one_feature_is_paused_and_the_others_go_on(start, params):
    rows = table(9000)
    rows.loc[start:3999, "a"] = np.where(rng(5).random(4000 - start) < 0.5, np.nan, 50.0)
    rows.loc[3000:, "c"] += 1
    rows.loc[8000:, ["a", "b"]] += 1
    found = across_a_pause(CDFChangeMonitor(**params), rows, start, 4000, ["a"])
    assert [event.features for event in found if event.index < 8000] == [("c",)]
    assert "a" in {name for e in found if 8000 <= e.index < 8200 for name in e.features}


def test_relations_leave_a_paused_feature_out_and_take_it_in_again():
    rows = table(9000)
    rows.loc[7000:, "b"] = rng(3).permutation(rows.b[7000:])
    monitor = CDFChangeMonitor().partial_fit(rows[:2000]).pause("a").partial_fit(rows[2000:3000])
    status = monitor.status()
    assert (status.paused, status.features["a"].state) == (False, "paused")
    assert "'a'" in status.relations_reason
    (event,) = monitor.resume().update_many(rows[3000:])
    assert (event.changes[0].kind, 7000 < event.index < 7200) == ("dependence", True)


def test_the_column_of_segments_may_be_paused():
    rows = table(9000)
    rows.loc[3000:4999, "store"] = "?"
    rows.loc[4000:, "c"] += 2
    rows.loc[(rows.index >= 8000) & (rows.store == "y"), "c"] += 2
    found = across_a_pause(CDFChangeMonitor(by="store"), rows, 3000, 5000, "store")
    assert [(c.feature, c.segment) for e in found for c in e.changes] == [("c", None), ("c", "y")]


def test_relearning_waits_for_the_end_of_a_pause():
    rows = table(6000)
    rows.loc[2000:, "c"] += np.where(rows.index[2000:] < 3000, 9, 3)
    monitor = CDFChangeMonitor().partial_fit(rows[:2000]).pause("c").relearn("c")
    assert not monitor.partial_fit(rows[2000:3000]).resume().partial_fit(rows[3000:]).events_
    assert monitor.status().features["c"].state == "watching"


def test_a_model_may_be_inspected():
    X = normal((1500, 2))
    model = make_pipeline(MonitorStep(), Ridge()).fit(X[:1000], X[:1000, 0])
    model[0].monitor_.pause()
    partial_dependence(model, X[1000:], [0], grid_resolution=10)
    model[0].monitor_.resume()
    model.predict(X[1000:])
    assert not model[0].monitor_.events_
    assert model[0].monitor_.status().rows == 5500


def test_an_unknown_feature_is_refused_and_pauses_nothing():
    monitor = CDFChangeMonitor().fit(table(600))
    with pytest.raises(ValueError, match="features names 'd', which is not a feature"):
        monitor.pause(["a", "d"])
    assert monitor.status().features["a"].state == "watching"
    with pytest.raises(ValueError, match="not known yet"):
        CDFChangeMonitor().pause("a")


def test_a_pause_with_no_row_does_not_fix_the_parameters():
    monitor = CDFChangeMonitor().pause().resume().set_params(warm_up=100)
    assert not monitor.partial_fit(normal(150)).status().learning
