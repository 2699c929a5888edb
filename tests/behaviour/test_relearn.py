"""Accepting a known change, and taking events out."""

import copy

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, DriftEvent, MeanChangeMonitor

from ..streams import normal, regimes, reloaded, saved, shop_rows


def table():
    X = normal((4000, 4))
    X[2000:, [1, 2]] += [9, 1]
    return pd.DataFrame(X, columns=["a", "bb", "c", "d"])


@pytest.mark.parametrize("features", ["bb", 1, ["bb"], np.array([1]), {"bb", "a"}])
def test_a_known_change_in_one_feature(features):
    X = table()
    monitor = CDFChangeMonitor().fit(X[:1000]).partial_fit(X[1000:2000])
    assert monitor.relearn(features) is monitor
    assert (monitor.status().rows, monitor.status().features["bb"].state) == (1000, "learning")
    assert [event.features for event in reloaded(monitor).update_many(X[2000:])] == [("c",)]


@pytest.mark.parametrize("seen", [0, 1, 499, 500, 1015, 1200])
@pytest.mark.parametrize(
    "monitor",
    [
        CDFChangeMonitor(),
        CDFChangeMonitor(calibration="paper"),
        CDFChangeMonitor(on_drift="continue"),
        CDFChangeMonitor(period=300),
        MeanChangeMonitor(),
    ],
    ids=repr,
)
def test_in_every_phase_the_new_rows_become_the_baseline(monitor, seen):
    monitor = monitor.clone().partial_fit(normal((1200, 2), change=1000, shift=5)[:seen])
    known = monitor.events_
    monitor = reloaded(monitor.relearn())
    assert monitor.update_many(normal((2500, 2), 1) - 20) == []
    assert (monitor.events_, monitor.drift_detected) == (known, False)
    assert not any(each.drifted for each in monitor.status().features.values())
    event, *_ = monitor.update_many(normal((300, 2), 2))
    assert not event.changes[0].recovered


def test_periods_stay():
    rows = shop_rows()
    monitor = CDFChangeMonitor().partial_fit(rows[:700])
    period = monitor.status().features["load"].period
    assert period is not None
    assert monitor.relearn("load").update_many(rows[700:]) == []
    assert monitor.status().features["load"].period == period


def test_an_event_that_was_waiting_is_withdrawn():
    X = normal((1500, 30))
    X[700:] += np.linspace(0, 1, 30)
    *_, last = CDFChangeMonitor().update_many(X)
    assert last.follows is not None
    monitor = CDFChangeMonitor().partial_fit(X[: last.index])
    assert monitor.relearn().update_many(X[last.index :]) == []


@pytest.mark.parametrize("features", ["x", ["a", 4], [-1], [["a"]], 1.0, True], ids=repr)
def test_an_unknown_feature_changes_nothing(features):
    monitor = CDFChangeMonitor().fit(table()[:500])
    before = saved(monitor)
    with pytest.raises(ValueError, match=r"not a feature. Use one of \['a', 'bb', 'c', 'd'\]"):
        monitor.relearn(features)
    assert saved(monitor) == before


def test_a_feature_that_was_empty_is_learned_once_it_has_values():
    X = normal((9000, 4), change=8500, shift=[0, 3, 0, 0])
    X[:600, 1] = np.nan
    with pytest.warns(UserWarning, match="has no values of"):
        events = CDFChangeMonitor(missing="omit").update_many(X)
    assert [event.features for event in events] == [(1,)]


@pytest.mark.parametrize("on_drift", ["restart", "continue"])
def test_taking_events_out_changes_nothing_else(on_drift):
    X = normal((3000, 5))
    X[1000:, [0, 1]] += [5, 0.4]
    kept, emptied, taken = *(CDFChangeMonitor(on_drift=on_drift) for _ in range(2)), []
    assert emptied.pop_events() == []
    for chunk in np.split(X, 30):
        assert kept.update_many(chunk) == emptied.update_many(chunk)
        taken += emptied.pop_events()
        assert (emptied.events_, emptied.drift_detected) == ([], kept.drift_detected)
    assert [event.to_dict() for event in taken] == [event.to_dict() for event in kept.events_]
    assert (emptied.predict(X[-9:]) == kept.predict(X[-9:])).all()


class Untouchable(list):
    """Events that can be counted and added to, but not gone through."""

    def __iter__(self):
        raise AssertionError("This would take longer as events pile up.")


def test_queries_and_updates_do_not_go_through_old_events():
    x = regimes(600)
    monitor = CDFChangeMonitor().fit(x[:600])
    monitor._stream.events = Untouchable([DriftEvent(0, 0, (0,), 2, 1)])
    with pytest.raises(AssertionError):
        copy.deepcopy(monitor)
    assert len(monitor.scan(x[600:]).events) == monitor.predict(x[600:]).sum() == 2
    n_events = len(monitor.update_many(x[600:1200]))
    for value in x[1200:]:
        assert monitor.predict_one(value) == (monitor.update(value) or monitor.drift_detected)
        n_events += monitor.drift_detected
    assert n_events == 2


def shops_over_time():
    times = pd.date_range("2024-01-01", periods=6000, freq="5min")
    rows = pd.DataFrame(normal((6000, 2)), times, ["a", "b"])
    return rows.assign(shop=np.random.default_rng(1).choice(list("uvwxyz"), 6000))


@pytest.mark.parametrize(
    ("params", "changed", "spoil"),
    [
        ({}, "a", lambda rows: rows.assign(a=rows.a + 5)),
        ({"by": "shop"}, "a", lambda rows: rows.assign(a=rows.a + 2 * (rows.shop == "x"))),
        ({"on_bad_input": "report"}, "a", lambda rows: rows[:3].assign(a="oops")),
        ({"volume": True}, "(volume)", lambda rows: rows[::4]),
    ],
)
@pytest.mark.parametrize("is_paused", [False, True])
def test_an_alarm_stands_until_what_changed_is_relearned(params, changed, spoil, is_paused):
    rows = shops_over_time()
    monitor = CDFChangeMonitor(on_drift="continue", **params).fit(rows[:4000])
    later = spoil(rows[4000:])
    for start in range(0, len(later), 10):
        if monitor.update_many(later[start : start + 10]):
            break
    assert reloaded(monitor).relearn("b").drift_detected
    monitor = monitor.pause(changed) if is_paused else monitor
    assert not monitor.relearn(changed).resume().drift_detected


def test_a_column_with_bad_input_keeps_its_reference():
    rows = shops_over_time()[:1000]
    monitor = CDFChangeMonitor(on_drift="continue", on_bad_input="report").fit(rows[:500])
    monitor.partial_fit(rows[500:600]).update_many(rows[600:800].assign(a="oops"))
    assert monitor.status().features["a"].state == "watching"
