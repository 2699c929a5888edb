"""What the Spark adapter does for one key on a worker, with pandas alone."""

import io
import json
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor

from ..relations.tables import mismatched, related
from ..streams import normal

pytest.importorskip("pyspark")

from skmonitor.spark._rows import Rows, in_time_order
from skmonitor.spark._source import NO_TIME, Source
from skmonitor.spark._state import pack, unpack
from skmonitor.spark._task import Task
from skmonitor.spark._template import make_template
from skmonitor.spark._zones import time_zone

MONITOR = CDFChangeMonitor(warm_up=100)
COUNTED = Source({"x": "number"}, "t", "integer")
IN_PARIS = Source({"x": "number"}, "t", "timestamp", "Europe/Paris")
X = normal(600, seed=1, change=400, shift=3)
FAR = 10**9
DAY = timedelta(days=1)
DATA = Path(__file__).parents[1] / "data"


class Key:
    """One key of a query. It plays the part of Spark's `GroupState` too."""

    def __init__(self, monitor=MONITOR, source=COUNTED, saved=None, name="key"):
        self.get, self.hasTimedOut, self.name, self.results = saved, False, name, []
        self.restart(monitor, source)

    @property
    def exists(self):
        return self.get is not None

    def update(self, state):
        self.get = state

    def remove(self):
        self.get = None

    def restart(self, monitor, source):
        template = make_template(monitor, source, streaming=True)
        self.task = Task(template, ["k0"], source)

    def send(self, times, *columns):
        """As a micro-batch. By default the feature is the row of X at each time."""
        for output in self.task.resume(None, [self._frame(times, columns)], self):
            self.results += output.to_dict("records")
        return self

    def run(self, times, *columns):
        self.results = self.task.run(self._frame(times, columns)).to_dict("records")
        return self

    def _frame(self, times, columns):
        columns = columns or [X[np.asarray(times).astype(int) % 1000 % len(X)]]
        features = {f"f{i}": column for i, column in enumerate(columns)}
        return pd.DataFrame({"k0": self.name, "time": times, **features})

    @property
    def monitor(self):
        return unpack(self.get).monitor

    @property
    def drifts(self):
        return [(r["alarm_time"], r["change_time"]) for r in self.results if r["kind"] == "drift"]

    @property
    def reports(self):
        return [(r["kind"], r["rows"]) for r in self.results if r["kind"] != "drift"]


def plain(times=range(600), monitor=MONITOR):
    return [(times[e.index], times[e.change_point]) for e in monitor.clone().update_many(X)]


def layout1(monitor, times, kept):
    """The two plain arrays beside a checkpoint, with the last few times."""
    checkpoint, positions = io.BytesIO(), np.arange(len(times))
    monitor.save(checkpoint)
    return checkpoint.getvalue(), positions[-kept:].tobytes(), times[-kept:].tobytes()


# Equal times.


def draw(kinds, changed, seed):
    random, n = np.random.default_rng(seed), len(changed)
    columns = {
        "normal": random.standard_normal(n) + changed,
        "binary": (random.random(n) < 0.3 + 0.3 * changed).astype(float),
        "levels": np.where(random.random(n) < 0.4 * changed, "a", random.choice(list("abc"), n)),
    }
    types = {kind: "text" if kind == "levels" else "number" for kind in kinds}
    return Source(types, "t", "date"), [columns[kind] for kind in kinds]


@pytest.mark.parametrize("rows_a_date", [100, 1000])
@pytest.mark.parametrize("kinds", ["normal", "binary", "levels", "normal binary levels"])
def test_equal_times_make_no_alarm_and_hide_no_change(kinds, rows_a_date):
    rows = np.arange(3000)
    dates, change = rows // rows_a_date, 2000 // rows_a_date
    for seed in range(2):
        source, columns = draw(kinds.split(), rows >= 2000, seed)
        key = Key(CDFChangeMonitor(), source, name=seed)
        for part in np.split(rows, [750, 1530]):
            key.send(dates[part], *(column[part] for column in columns))
        assert change <= key.drifts[0][0] <= change + 2


def test_the_order_of_ties_depends_on_the_seed_and_not_on_their_arrival():
    random = np.random.default_rng(0)
    text = random.choice(np.array(["a", "b", None]), 500)
    rows = Rows(np.arange(500) // 100, {"n": random.choice([0, 1, np.nan], 500), "text": text})

    def order(rows, seed=1, first=0):
        return pd.DataFrame(in_time_order(rows, seed, first).values)

    assert order(rows[random.permutation(500)]).equals(order(rows))
    assert not order(rows, seed=2).equals(order(rows))
    assert not order(rows, first=500).equals(order(rows))


def test_whole_dates_give_the_same_events_in_batch_and_streaming():
    dates, key = np.arange(600) // 50, Key()
    for part in np.split(np.arange(600), [50, 350]):
        key.send(dates[part], X[part])
    assert key.results == Key().run(dates[::-1], X[::-1]).results
    assert len(key.drifts) == 1


# Stray times and pauses.


@pytest.mark.parametrize(
    "batches",
    [
        [[*range(200), FAR], range(200, 600)],
        [range(200), [FAR], range(200, 600)],
        [[FAR], range(600)],
        [[0, FAR], range(1, 600)],
        [[FAR], *([t] for t in range(20)), range(20, 600)],
        [range(200), [FAR], *([t] for t in range(200, 220)), range(220, 600)],
    ],
    ids=["among", "alone", "first", "with the first", "first, then singly", "alone, then singly"],
)
@pytest.mark.parametrize("time_type", ["integer", "float", "decimal"])
def test_a_stray_row_is_dropped_and_costs_no_other(batches, time_type):
    key = Key(source=Source({"x": "number"}, "t", time_type))
    convert = {"integer": int, "float": float, "decimal": Decimal}[time_type]
    for times in batches:
        key.send(list(map(convert, times)))
    assert key.drifts == plain() != []
    assert key.reports == [("bad", 1)]


def test_strays_that_keep_coming_do_not_vouch_for_each_other():
    key = Key()
    for start in range(0, 600, 20):
        key.send([*range(start, start + 20), FAR + start])
    assert key.drifts == plain()
    assert key.reports == [("bad", 1)] * 29


@pytest.mark.parametrize("n_before", [0, 150])
def test_a_burst_of_strays_is_taken_back(n_before):
    key = Key().send([*range(n_before), *[FAR] * 40], np.append(X[:n_before], normal(40)))
    key.send(range(n_before, 600))
    assert ("warning", 40) in key.reports
    assert key.monitor.status().rows == 640
    assert key.drifts[-1][1] == pytest.approx(400, abs=3)


@pytest.mark.parametrize("size", [1, 5, 300])
def test_a_pause_loses_no_row_and_late_rows_stay_late(size):
    times = [*range(300), *range(FAR + 300, FAR + 600)]
    key = Key().send(times[:300]).send(times[300 : 300 + size]).send([250, 251])
    for start in range(300 + size, 330, size):
        key.send(times[start : start + size])
    key.send([*range(300, 310), *times[330 if size < 30 else 600 :]])
    assert key.drifts == plain(times)
    assert key.reports == [("late", 2), ("late", 10)]


def test_a_backlog_is_late_however_large():
    key = Key().send(range(100)).send(range(2000, 2020)).send(range(100, 1500))
    assert key.reports == [("late", 1400)]


def test_the_second_date_is_not_taken_for_a_stray():
    early = Key().send([0] * 30 + [1] * 2, X[:32]).send([0] * 30, X[32:62]).send([1] * 30, X[62:92])
    assert (early.reports, early.monitor.status().rows) == ([], 92)
    assert early.send([0] * 200, X[:200]).reports == [("late", 200)]


def test_a_date_beyond_pandas_is_a_stray_like_any_other():
    dates, source = [*range(600), 2**31 - 1], Source({"x": "number"}, "t", "date")
    key = Key(source=source).run(dates, np.append(X, 3))
    assert (key.drifts, key.reports) == (plain(), [("warning", 1)])


def test_a_pause_that_recurs_holds_nothing_back():
    key = Key()
    for day in range(8):
        key.send(range(day * 100_000, day * 100_000 + 10))
    assert key.monitor.status().rows == 80


def test_a_batch_consumes_a_remote_last_row_and_says_so():
    assert Key().run([*range(600), FAR]).reports == [("warning", 1)]
    assert Key().run([*range(600), 900]).reports == []
    assert Key().run([5]).reports == []


def test_an_expiry_first_consumes_the_held_rows():
    key = Key().send(range(400)).send([FAR] * 3, [np.nan, np.inf, 1.0])
    assert key.monitor.status().rows == 400
    key.hasTimedOut = True
    key.send([], [])
    assert key.reports == [("warning", 3), ("expired", None)]
    assert not key.exists


@pytest.mark.parametrize(("n_good", "kept"), [(0, 1), (50, 1), (300, 201)])
@pytest.mark.parametrize("size", [1, 200])
def test_a_key_that_was_saved_stuck_is_freed(n_good, kept, size):
    monitor = MONITOR.clone().partial_fit(pd.DataFrame({"x": X[: n_good + 1]}))
    key = Key(saved=layout1(monitor, np.append(np.arange(n_good), FAR), kept))
    for start in range(n_good, n_good + 20, size):
        key.send(range(start, start + size))
    key.send(range(start + size, 600))
    n_lost = 15 if size == kept == 1 else 0  # A lone step does not show that it is a leap.
    assert key.reports == [("late", 1)] * n_lost + [("warning", 1)]
    assert key.drifts[-1][1] == pytest.approx(400, abs=3)


# Seasons.


def office_hours(n, change):
    """Irregular arrivals over both clock changes, so that only local time shows the season."""
    random = np.random.default_rng(0)
    times = 1_709_251_200 * 10**6 + np.cumsum(random.exponential(1800e6, n)).astype(int)
    hours = IN_PARIS.calendar(times).hour.to_numpy()
    return times, normal(n) + 4 * ((hours >= 9) & (hours < 18)) + 1.5 * (np.arange(n) >= change)


@pytest.mark.parametrize("period", ["auto", DAY])
@pytest.mark.parametrize("fitted_with", [None, "index", "column", "another zone"])
def test_the_time_serves_the_period(period, fitted_with):
    times, x = office_hours(3000, 2500)
    monitor, source = CDFChangeMonitor(period=period), IN_PARIS
    sample = pd.DataFrame({"x": x[:800]}, IN_PARIS.calendar(times[:800]))
    if fitted_with:
        monitor.fit(sample.reset_index(names="when") if fitted_with == "column" else sample)
    if fitted_with == "another zone":
        source = Source({"x": "number"}, "t", "timestamp", "Asia/Tokyo")
    key = Key(monitor, source).send(times[800:1700], x[800:1700]).send(times[1700:], x[1700:])
    assert key.monitor.status().features["x"].period == DAY
    *early, (alarm, _) = key.drifts
    assert times[2500] <= alarm < times[2560]
    # With nothing to go by, the first night and morning are steps like any other.
    assert len(early) <= 2 * (period == "auto" and not fitted_with)


@pytest.mark.filterwarnings("ignore:The learning sample has a season")
@pytest.mark.parametrize("origin", ["an array", "layout 1"])
def test_a_monitor_that_ran_without_times_comes_to_use_them(origin):
    times, x = office_hours(21_000, 20_000)
    if origin == "an array":
        key = Key(CDFChangeMonitor().fit(x[:1000]), IN_PARIS)
    else:
        old = CDFChangeMonitor(period=None).partial_fit(pd.DataFrame({"x": x[:1000]}))
        key = Key(CDFChangeMonitor(period=DAY), IN_PARIS, layout1(old, times[:1000], 500))
    key.send(times[1000:5000], x[1000:5000]).send(times[5000:], x[5000:])
    assert [each.period for each in key.monitor.status().features.values()] == [DAY]
    ((alarm, _),) = key.drifts
    assert times[20_000] <= alarm < times[20_060]


def test_a_number_counts_seconds_if_it_is_declared_the_time():
    seconds = np.arange(600) * 3600
    monitor = MONITOR.clone({"period": DAY, "feature_types": {"t": "time"}})
    key = Key(monitor).send(seconds, normal(600) + 5 * (seconds % 86_400 < 30_000))
    assert key.monitor.status().features["x"].period == DAY


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("Z", 0),
        ("UTC", 0),
        ("GMT+8", 8),
        ("+0530", 5.5),
        ("PST", -8),
        ("-03:30", -3.5),
        ("Etc/GMT-2", 2),
    ],
)
def test_zones_are_read_as_spark_reads_them(name, hours):
    assert pd.Timestamp("2024-01-01", tz=time_zone(name)).utcoffset() == timedelta(hours=hours)


def test_an_unknown_zone_is_refused_on_the_driver():
    with pytest.raises(ValueError, match="Install the tzdata package"):
        Key(source=Source({"x": "number"}, "t", "timestamp", "Mars/Olympus"))


# Saved state.


@pytest.mark.parametrize(
    ("features", "time_type"),
    [({"y": "number"}, "integer"), ({"x": "text"}, "integer"), ({"x": "number"}, "date")],
)
def test_other_columns_start_a_key_afresh(features, time_type):
    key = Key().send(range(300))
    key.restart(MONITOR, Source(features, "t", time_type))
    values = X[:300] + 50
    key.send(
        range(300, 600), values.round(0).astype(str) if "text" in features.values() else values
    )
    assert key.drifts == []
    assert "restarted with" in key.results[0]["message"]
    assert key.monitor.status().rows == 300


@pytest.mark.parametrize("features", [{"y": "number"}, {"x": "text"}])
def test_other_features_are_noticed_in_layout_1(features):
    monitor = MONITOR.clone().partial_fit(pd.DataFrame({"x": X[:300]}))
    key = Key(source=Source(features, "t", "integer"), saved=layout1(monitor, np.arange(300), 200))
    key.send([300], ["on"] if "x" in features else [50.0])
    assert "where this key had {'x': 'number'}" in key.results[0]["message"]


def test_features_in_another_order_are_the_same_features():
    monitor, a, b = (
        MONITOR.clone().fit(normal((200, 2)) + np.array([0, 50])),
        X,
        normal(600, 2) + 50,
    )
    key = Key(monitor, Source({"a": "number", "b": "number"}, "t", "integer"))
    key.send(range(300), a[:300], b[:300])
    key.restart(monitor, Source({"b": "number", "a": "number"}, "t", "integer"))
    key.send(range(300, 600), b[300:], a[300:])
    assert [result["features"] for result in key.results] == [["a"]]


def test_decimal_times_that_were_saved_as_doubles_make_no_row_late():
    times = np.array([Decimal(2**60 + 200) + Decimal(i) / 100 for i in range(600)])
    monitor = MONITOR.clone().partial_fit(pd.DataFrame({"x": X[:300]}))
    saved = layout1(monitor, times[:300].astype(float), 200)
    key = Key(source=Source({"x": "number"}, "t", "decimal"), saved=saved)
    assert key.send(times[300:], X[300:]).drifts == plain(times)
    assert key.reports == []


@pytest.mark.parametrize(
    ("time_type", "times", "bytes_a_time"),
    [
        ("timestamp", 1_700_000_000 * 10**6 + 60 * 10**6 * np.arange(300), 2),
        ("integer", np.append(NO_TIME + 1 + np.arange(150), 2**63 - 150 + np.arange(-1, 149)), 9),
        ("float", np.linspace(-1, 1, 300), 9),
    ],
)
def test_saved_times_are_exact_and_compact(time_type, times, bytes_a_time):
    key = Key(source=Source({"x": "number"}, "t", time_type)).send(times, X[:300])
    assert unpack(key.get).timeline.times.tolist() == times.tolist()
    assert len(key.get[2]) <= bytes_a_time * len(times)


def test_a_newer_layout_is_refused():
    checkpoint, header, steps = Key().send(range(50)).get
    newer = json.dumps(json.loads(header) | {"layout": 3}).encode()
    with pytest.raises(ValueError, match="layout 3, from a newer release"):
        Key(saved=(checkpoint, newer, steps)).send([50])


def test_refused_rows_are_left_out_and_shift_no_time():
    x, strict = np.insert(X, [10, 10, 350], np.nan), MONITOR.clone({"missing": "raise"})
    key = Key(strict).send(range(603), x).send([NO_TIME], [0.0])
    assert key.drifts == plain(np.flatnonzero(~np.isnan(x)), strict)
    assert key.reports == [("bad", 3), ("bad", 1)]


@pytest.mark.parametrize("folder", ["spark_layout2", "spark_format3", "spark_format4"])
def test_layout_2_resumes_and_keeps_its_times(folder):
    fields = "checkpoint", "positions", "times"
    saved = tuple((DATA / folder / field).read_bytes() for field in fields)
    assert pack(unpack(saved))[1:] == saved[1:]
    key = Key(saved=saved).send(range(405, 600))
    assert ([change for _, change in key.drifts], key.reports) == ([400], [("bad", 1)])


def test_an_event_follows_one_whose_row_is_long_gone():
    X, times = normal((40_000, 4)), 7 * np.arange(40_000)
    X[20_000:, [0, 1]] += [2, 0.06]
    source = Source(dict.fromkeys("abcd", "number"), "t", "integer")
    key = Key(CDFChangeMonitor(period=None), source)
    for rows in np.split(np.arange(40_000), 40):
        key.send(times[rows], *X[rows].T)
    jump, shift = key.results
    assert shift["alarm_time"] > jump["alarm_time"] + 7 * 8192
    assert (shift["follows"], shift["change_time"]) == (jump["alarm_time"], jump["change_time"])


def test_relations_are_watched_across_batches():
    table, times = mismatched(related(1900, 4), 2), np.arange(1900)
    (expected,) = CDFChangeMonitor().update_many(table)
    key = Key(CDFChangeMonitor(), Source(dict.fromkeys("abcd", "number"), "t", "integer"))
    for batch in np.split(times, [300, 700, 1510, 1530]):
        key.send(batch, *table[batch].T)
    assert key.drifts == [(expected.index, expected.change_point)]
    assert (key.results[0]["features"], key.results[0]["change_kinds"]) == (["c"], ["dependence"])


def test_an_unreadable_cell_is_an_event_on_request_and_no_row_is_dropped():
    source = Source({"x": "text"}, "t", "integer")
    monitor = CDFChangeMonitor(on_bad_input="report").fit(pd.DataFrame({"x": X[:300]}))
    key = Key(monitor, source)
    key.send(range(50), [*map(str, X[:40]), *["$2.50"] * 10])
    key.restart(monitor, source)
    key.send(range(50, 100), ["$2.50"] * 50)
    told = [(r["kind"], r["change_kinds"], r["severity"], r["alarm_time"]) for r in key.results]
    assert told == [("drift", ["schema"], "breakage", 40)]


def test_a_key_has_segments_and_a_volume_across_restarts():
    minutes = np.delete(np.arange(12_000), slice(9000, 9300))
    shop = np.random.default_rng(0).choice(["a", "b", "c"], len(minutes))
    x = normal(len(minutes)) + 3 * ((shop == "c") & (minutes >= 7000))
    source = Source({"shop": "text", "x": "number"}, "t", "timestamp", "Europe/Paris")
    key = Key(CDFChangeMonitor(by="shop", volume=True), source)
    for part in np.array_split(np.arange(len(minutes)), 7):
        key.send((minutes[part] * 60_000_000).tolist(), shop[part].tolist(), x[part])
    told = [(r["features"], r["segments"], r["change_kinds"]) for r in key.results]
    assert told == [(["x"], ["c"], ["up"]), *[(["(volume)"], [None], [k]) for k in ("down", "up")]]
    assert key.results[0]["change_time"] / 60_000_000 == pytest.approx(7000, abs=10)


def test_a_fitted_volume_needs_a_real_time():
    rows = pd.DataFrame({"x": normal(2000)}, pd.date_range("2024", periods=2000, freq="5min"))
    with pytest.raises(TypeError, match="volume needs a real time"):
        Key(CDFChangeMonitor(volume=True).fit(rows))
