"""Counters and ids in a table."""

import warnings

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning

from ..streams import normal

pytestmark = pytest.mark.filterwarnings("ignore:Feature 'n'")
N = 4000
RANDOM = np.random.default_rng(0)
COUNTERS = {
    "index": np.arange(N),
    "epoch": 1.7e9 + RANDOM.exponential(0.3, N).cumsum().round(),
    "total": (RANDOM.lognormal(0, 3, N) * (RANDOM.random(N) < 0.3)).cumsum(),
}


def table(counter, width=1, change=None):
    return pd.DataFrame(normal((N, width), change=change)).add_prefix("x").assign(n=counter)


def run(X, m=0, **params):
    monitor = CDFChangeMonitor(**params)
    (monitor.fit(X[:m]) if m else monitor).update_many(X[m:])
    return monitor


def named(monitor):
    return {name for event in monitor.events_ for name in event.features}


@pytest.mark.parametrize("kind", COUNTERS)
@pytest.mark.parametrize("m", [0, 1000])
@pytest.mark.parametrize("width", [1, 4])
def test_a_counter_is_told_once_raises_nothing_and_hides_nothing(kind, m, width):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        monitor = run(table(COUNTERS[kind], width, change=3000), m)
    (warning,) = caught
    assert "'n' only rises, as a counter does" in str(warning.message)
    assert named(monitor) == {f"x{i}" for i in range(width)}
    assert 3000 < m + monitor.events_[0].index < 3060
    status = monitor.status().features["n"]
    assert (status.state, status.drifted) == ("unwatched", False)


@pytest.mark.parametrize("live", [np.arange(1000, N), np.arange(N - 1000)], ids=["on", "anew"])
@pytest.mark.parametrize("on_drift", ["restart", "continue"])
def test_the_live_rows_may_be_numbered_on_or_anew(live, on_drift):
    with pytest.warns(MonitorWarning, match="counter"):
        assert not run(table(np.r_[np.arange(1000), live], 2), 1000, on_drift=on_drift).events_


def test_a_counter_that_was_shuffled_in_the_training_rows_is_reported_once():
    monitor = run(table(np.r_[RANDOM.permutation(1000), np.arange(1000, N)], 2), 1000)
    assert [(event.features, event.change_point) for event in monitor.events_] == [(("n",), 0)]


@pytest.mark.parametrize("m", [0, 1000])
def test_a_counter_may_be_text(m):
    rows = table(np.r_[np.arange(3000), np.arange(1000)].astype(str)).to_dict("records")
    by_row = run(rows[:1000], m)
    assert by_row.status().features["n"].state == "unwatched"
    for row in rows[1000:]:
        by_row.update(row)
    assert by_row.events_ == run(rows, m).events_
    assert by_row.events_[0].index == 3000 - m
    assert "'n' was a counter, and has fallen" in str(by_row.events_[0])


@pytest.mark.parametrize("later", [np.arange(2000), np.full(2000, 1999)], ids=["reset", "stuck"])
def test_a_counter_that_stops_rising_raises_one_alarm(later):
    (event,) = run(table(np.r_[np.arange(2000), later])).events_
    assert event.features == ("n",)
    assert 2000 <= event.index < 2200


def test_a_counter_that_is_declared_a_number_or_stands_alone_is_watched():
    monitor = run(table(COUNTERS["index"]), feature_types={"n": "number"})
    assert monitor.status().features["n"].state in ("watching", "weak")
    assert run(COUNTERS["index"]).events_


@pytest.mark.parametrize(
    "values",
    [
        np.arange(N) // 1500,
        np.maximum(np.arange(N) - 2000, 0),
        np.r_[normal(2000), np.arange(2000)],
    ],
    ids=["versions", "a ramp", "a swap"],
)
def test_what_only_looks_like_a_counter(values):
    assert "n" in named(run(table(values)))


def test_a_feature_by_which_the_training_rows_were_sorted_is_watched():
    values = np.r_[np.sort(normal(1000, 5)), normal(3000, 6, change=2000)]
    assert named(run(table(values), 1000)) == {"n"}


IDS = [f"order{i}" for i in RANDOM.permutation(N)]


SERIAL = pytest.mark.parametrize("values", [IDS, COUNTERS["index"]], ids=["ids", "counter"])


@SERIAL
@pytest.mark.parametrize("m", [0, 1000])
def test_dicts_may_drop_an_id_or_a_counter(values, m):
    X = table(values, 2, change=3000)
    monitor = run(X[:1000], m).partial_fit(X[1000:].drop(columns="n").to_dict("records"))
    assert named(monitor) == {"n", "x0", "x1"}  # Its missing values are watched.


@SERIAL
@pytest.mark.parametrize("column", ["n", "x0"])
def test_a_frame_or_an_array_may_not_drop_a_column(values, column):
    X = table(values, 2)
    monitor, rest = run(X[:1000]), X[1000:].drop(columns=column)
    with pytest.raises(ValueError, match=rf"Absent: \['{column}'\]"):
        monitor.update_many(rest)
    with pytest.raises(ValueError, match="X has 2 features, but .* is expecting 3"):
        monitor.update_many(rest.to_numpy())


@SERIAL
def test_a_frame_may_drop_an_ignored_column_though_gaps_are_errors(values):
    X = table(values, 2, change=3000)
    monitor = run(X[:1000], feature_types={"n": "ignore"}, missing="raise")
    assert named(monitor.partial_fit(X[1000:].drop(columns="n"))) == {"x0", "x1"}
