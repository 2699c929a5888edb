"""Direction, size, descriptions and times."""

import dataclasses
import datetime as dt
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from river import drift, tree
from river.datasets import synth
from scipy import stats

from skmonitor import CDFChangeMonitor, FeatureChange, MeanChangeMonitor

from ..streams import (
    after,
    alarms,
    first_event,
    normal,
    readings,
    regimes,
    reloaded,
    rng,
    saved,
    within,
)

# Direction.


@pytest.mark.parametrize("change", [250, 1000])
@pytest.mark.parametrize("size", [1, 50])
def test_no_test_reports_the_other_direction(change, size):
    x = normal(3000) - size * after(change) + 2 * after(2000)
    (found,) = alarms(x, direction="increase")
    assert 2000 <= found < 2030


def test_direction_by_feature():
    frame = pd.DataFrame(normal((3000, 4)), columns=list("abcd"))
    frame["a"] -= 2 * after(1000)
    frame[["b", "c"]] -= 2 * after(2000)[:, None]
    (event,) = CDFChangeMonitor(direction={"a": "increase", 1: "increase"}).update_many(frame)
    assert (event.features, event.change_point) == (("c",), pytest.approx(2000, abs=5))


def test_the_retraining_wrapper_keeps_a_model_that_improves():
    wrapper = drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(), CDFChangeMonitor(direction="increase"), False
    )
    model = wrapper.model
    for x, y in synth.Agrawal(0, seed=0).take(4000):
        wrapper.learn_one(x, y)
    assert wrapper.model is model


# Size.


def test_a_negligible_shift():
    x = normal(302_000)
    x[50_000:] += 0.05
    x[300_000:] += 1
    assert within(alarms(x, 1000), 50_000, 100_000)
    (found,) = alarms(x, 1000, min_effect=0.05)
    assert 300_000 <= found < 300_200


@pytest.mark.parametrize(
    "make",
    [
        lambda part: np.where(
            rng().random(20_000) < part * after(3000, 20_000), 50, normal(20_000, 1)
        ),
        lambda part: np.where(
            rng().random(20_000) < part * after(3000, 20_000), np.nan, normal(20_000, 1)
        ),
        lambda part: np.where(rng().random(20_000) < part * after(3000, 20_000), "new", "old"),
        lambda part: np.where(rng().random(20_000) < part * after(250, 20_000), 0.0, 1.0),
    ],
    ids=["tail", "gaps", "levels", "warm-up"],
)
def test_every_test_minds_the_size(make):
    assert alarms(make(0.1))
    assert not alarms(make(0.1), min_effect=0.2)
    assert alarms(make(0.4), min_effect=0.2)


def test_slow_creep_adds_up():
    x = normal(60_000) + np.arange(60_000) / 40_000
    first = CDFChangeMonitor(min_effect=0.1).update_many(x)[0]
    (change,) = first.changes
    assert change.kind == "up"
    assert change.after["mean"] - change.before["mean"] > 0.25  # That is a distance of 0.1.


# Descriptions.


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        (lambda x: x + 1, "up", r"'x' rose from -?0\.\d+ to [01]\.?\d* \(median\)"),
        (lambda x: x - 30, "down", r"'x' fell from -?0\.\d+ to -(29|30)"),
        (lambda x: 3 * x, "wider", r"'x' widened from \[-1\.\d+, 1\.\d+\] to \[-[2-6]"),
        (lambda x: x / 3, "narrower", "'x' narrowed"),
        (lambda x: np.sign(x) + x / 9, "shape", "'x' changed shape"),
        (lambda x: np.where(x > 1.7, 40, x), "flood", r"% of 'x' is exactly 40, against 0%"),
        (lambda x: np.where(x > 1.7, x + 3, x), "up", r"rose from 2\.\d+ to [56].* \(99% point\)"),
        (
            lambda x: np.where(x > 0, np.nan, x),
            "missing",
            r"missing in \d+% of rows, against 0% before",
        ),
    ],
)
def test_kind_effect_and_sentence(change, kind, words):
    x = np.r_[normal(2000), change(normal(2000, 1))]
    event = first_event(pd.DataFrame({"x": x}), 1000)
    (described,) = event.changes
    assert (described.feature, described.kind) == ("x", kind)
    truth = stats.ks_2samp(normal(10**5, 2), np.nan_to_num(change(normal(10**5, 3)), nan=99))
    assert described.effect == pytest.approx(truth.statistic, abs=0.2)
    assert described.p_value < 0.01
    assert re.search(words, str(event))


def test_categories_are_named_whichever_way_they_came():
    x = np.where(after(2000) & (rng().random(3000) < 0.5), "nz", rng(1).choice(["fr", "de"], 3000))
    looped, batched = CDFChangeMonitor(), CDFChangeMonitor()
    readings(looped, x.tolist()[:1990])
    looped = reloaded(looped)
    readings(looped, x.tolist()[1990:])
    (event,) = batched.update_many(x)
    assert looped.events_[0].changes == event.changes
    assert "a new category, 'nz', in " in str(event)
    assert event.changes[0].before["fr"] == pytest.approx(0.5, abs=0.05)


def test_ids_are_neither_kept_nor_saved():
    monitor = CDFChangeMonitor()
    readings(monitor, [f"user{i}@example.org" for i in range(600)])
    monitor.update_many([f"user{i}@example.org" for i in range(600, 50_000)])
    assert b"@example.org" not in saved(monitor)
    assert pickle.dumps(monitor).count(b"@example.org") < 5000


def test_a_change_of_dependence():
    X = normal((3000, 2))
    X[2000:, 1] = 0.8 * X[2000:, 0] + 0.6 * X[2000:, 1]
    event = first_event(X, 1000)
    assert [change.kind for change in event.changes] == ["dependence"] * 2
    assert (
        event.changes[0].after["correlation"] > 0.6 > 0.1 > event.changes[0].before["correlation"]
    )


def test_figures_have_enough_digits():
    event = first_event(1_000_000 + normal(1500, change=1000, shift=5), 500)
    assert "rose from 1,000,000" in str(event) or "rose from 999,999.9" in str(event)
    assert " to 1,000,00" in str(event)


def test_the_mean_monitor_describes_its_events_too():
    (event,) = MeanChangeMonitor().update_many(normal(1500, change=1000))
    assert event.changes[0].kind == "up"


# Times.


@pytest.mark.parametrize("zone", [None, "Europe/Paris", dt.timezone(dt.timedelta(hours=-3.5))])
@pytest.mark.parametrize("step", ["h", "1001ns"])
def test_times_across_batches_restarts_and_checkpoints(zone, step):
    times = pd.date_range("2024-01-01", periods=4000, freq=step, tz=zone)
    frame = pd.DataFrame({"at": times, "load": regimes(1000, means=(0, 0, -1, 2))})
    monitor = CDFChangeMonitor().fit(frame[:1000])
    for first in range(1000, 4000, 30):
        monitor.update_many(frame[first : first + 30])
        monitor = reloaded(monitor) if first % 7 == 0 else monitor
    assert [event.changes[0].kind for event in monitor.events_] == ["down", "up"]
    for event in monitor.events_:
        for time, row in (event.time, event.index), (event.change_time, event.change_point):
            assert time.isoformat() == times[1000 + row].isoformat()
        assert json.loads(json.dumps(event.to_dict()))["time"] == event.time.isoformat()


@pytest.mark.parametrize("method", ["update_many", "scan"])
def test_an_event_and_its_changes_are_plain_dataclasses(method):
    result = getattr(CDFChangeMonitor(), method)(normal(2000, change=1000, shift=2))
    (event,) = getattr(result, "events", result)
    for record in event, *event.changes:
        assert set(vars(record)) == set(dataclasses.asdict(record))
        assert str(dataclasses.replace(record)) == str(record)
        assert {record, pickle.loads(pickle.dumps(record))} == {record}
        with pytest.raises(dataclasses.FrozenInstanceError):
            record.other = 1
    assert {"severity", "changes"} <= set(dataclasses.asdict(event))
    for other in {"severity": "breakage"}, {"changes": ()}, {"follows": 1}, {"time": 1}:
        assert dataclasses.replace(event, **other) != event
        assert repr(dataclasses.replace(event, **other)) != repr(event)


def test_a_change_older_than_the_recent_rows_keeps_its_time_in_bounded_memory():
    times = pd.date_range("2024", periods=200_000, freq="s")
    series = pd.Series(normal(200_000, 1, 100_000, 0.035), times)
    monitor = CDFChangeMonitor(max_history=512)
    event = monitor.update_many(series)[0]
    assert event.index - event.change_point > 8192
    assert (event.change_time, event.changes[0].kind) == (times[event.change_point], "up")
    assert len(saved(monitor)) < 600_000


@pytest.mark.parametrize("first", [dt.date(2020, 1, 1), np.datetime64("2020-01-01")])
def test_dates_come_back_in_kind(first):
    day = dt.timedelta(days=1) if isinstance(first, dt.date) else np.timedelta64(1, "D")
    monitor = CDFChangeMonitor()
    readings(
        monitor, [{"day": first + i * day, "x": x} for i, x in enumerate(normal(900, change=700))]
    )
    (event,) = monitor.events_
    assert (event.time, type(event.time)) == (first + event.index * day, type(first))


def test_an_index_of_dates_may_come_later():
    x = pd.Series(normal(900, change=700), pd.date_range("2024", periods=900))
    (event,) = CDFChangeMonitor().fit(x.to_numpy()[:500]).update_many(x[500:])
    assert event.time == x.index[500 + event.index]


@pytest.mark.parametrize("params", [{"direction": "increase"}, {"min_effect": 0.3}])
def test_the_margin_is_not_positive_at_a_change_that_is_passed_over(params):
    x = regimes(150, means=(0, 0, -0.7, -4, 3))
    monitor = CDFChangeMonitor(warm_up=100, **params).fit(x[:200])
    alarms = monitor.predict(x[200:])
    assert alarms.any()
    assert ((monitor.decision_function(x[200:]) > 0) == alarms).all()


@pytest.mark.parametrize("kind", ["outliers", "flood", "schema"])
def test_breakage_that_is_made_from_its_fields_has_a_sentence(kind):
    assert str(FeatureChange("a", kind, 1.0, {}, {}, 0.0)).startswith("'a' has ")
