"""What the Spark adapter does for one key on a worker, with pandas alone."""

import io
import json
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor._series import NO_TIME
from skmonitor.covariance import KernelLongRunCovariance

from ..streams import normal

pytest.importorskip("pyspark")

from skmonitor.spark._rows import Source, in_time_order
from skmonitor.spark._state import unpack
from skmonitor.spark._task import Task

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
        self.task = Task(monitor, ["k0"], source)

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
    source, columns = draw(kinds.split(), rows >= 2000, seed=0)
    key = Key(CDFChangeMonitor(), source)
    for part in np.split(rows, [750, 1530]):
        key.send(dates[part], *(column[part] for column in columns))
    assert change <= key.drifts[0][0] <= change + 2


def test_the_order_of_ties_depends_on_the_key_and_not_on_their_arrival():
    random = np.random.default_rng(0)
    text = random.choice(np.array(["a", "b", None]), 500)
    rows = pd.DataFrame(
        {"n": random.choice([0, 1, np.nan], 500), "text": text}, np.arange(500) // 100
    )

    def order(rows, key="a", n_earlier=0):
        return in_time_order(rows, {"k0": key}, n_earlier)

    assert order(rows.sample(frac=1, random_state=0)).equals(order(rows))
    assert order(rows).index.is_monotonic_increasing
    assert not order(rows, key="b").equals(order(rows))
    assert not order(rows, n_earlier=500).equals(order(rows))


def test_whole_dates_give_the_same_events_in_batch_and_streaming():
    dates, key = np.arange(600) // 50, Key()
    for part in np.split(np.arange(600), [50, 350]):
        key.send(dates[part], X[part])
    assert key.results == Key().run(dates[::-1], X[::-1]).results
    assert len(key.drifts) == 1


# Late rows, stray times and pauses.


@pytest.mark.parametrize("time_type", ["integer", "float", "decimal", "timestamp", "date"])
@pytest.mark.parametrize(
    ("batches", "counts"),
    [
        ([range(100, 300), range(100), range(300, 600)], [100]),
        ([[*range(50), *range(52, 300)], [50], [51], range(300, 600)], [1, 1]),
        ([[*range(200), FAR], range(200, 210), range(210, 599)], [10]),
        ([[FAR], range(20), range(20, 599)], [20]),
        ([range(300), [FAR], range(FAR + 1, FAR + 300)], []),
        ([range(300), [299], range(300, 599)], []),
    ],
    ids=["backlog", "singly", "stray", "stray first", "pause", "equal"],
)
def test_every_row_is_consumed_at_once_and_late_ones_are_counted(batches, counts, time_type):
    key, times = Key(source=Source({"x": "number"}, "t", time_type)), []
    convert = {"float": float, "decimal": Decimal}.get(time_type, int)
    for batch in batches:
        key.send(list(map(convert, batch)), X[len(times) :][: len(batch)])
        times += batch
        assert key.monitor.status().rows == len(times)
    assert key.drifts == plain(times) != []
    assert key.reports == [("warning", count) for count in counts]


def test_a_backlog_raises_no_warning_but_its_count():
    times = 1_700_000_000 * 10**6 + 60 * 10**6 * np.arange(600)
    key = Key(source=IN_PARIS).send(times[200:], X[:400]).send(times[:200], X[400:])
    assert key.reports == [("warning", 200)]


@pytest.mark.parametrize("seed", range(6))
def test_any_micro_batches_give_the_events_of_one_monitor(seed):
    random = np.random.default_rng(seed)
    x = normal(1500, seed) + 3 * (np.arange(1500) // 400 % 2)
    times = 2**60 + 10 * np.arange(1500) + 10_000 * random.integers(-1, 1, 1500) * (seed % 2)
    times += np.arange(1500) // 1000  # No two are equal.
    monitor = [MONITOR, MONITOR.clone({"calibration": "paper"}), MeanChangeMonitor(warm_up=100)][
        seed % 3
    ]
    key, order = Key(monitor), []
    for part in np.split(np.arange(1500), np.sort(random.choice(range(1, 1500), 6, False))):
        order += part[np.argsort(times[part])].tolist()
        part = random.permutation(part)
        key.send(times[part], x[part])
    events = monitor.clone().update_many(x[order])
    assert (
        key.drifts == [(times[order[e.index]], times[order[e.change_point]]) for e in events] != []
    )
    assert key.monitor.events_ == []


def test_an_expired_key_is_reported_and_forgotten():
    key = Key().send(range(50))
    key.hasTimedOut = True
    assert key.send([], []).reports == [("expired", None)]
    assert not key.exists


# Seasons.


def in_paris(times):
    return pd.to_datetime(times, unit="us", utc=True).tz_convert("Europe/Paris")


def office_hours(n, change):
    """Irregular arrivals over both clock changes, so that only local time shows the season."""
    random = np.random.default_rng(0)
    times = 1_709_251_200 * 10**6 + np.cumsum(random.exponential(1800e6, n)).astype(int)
    hours = in_paris(times).hour.to_numpy()
    return times, normal(n) + 4 * ((hours >= 9) & (hours < 18)) + 1.5 * (np.arange(n) >= change)


@pytest.mark.parametrize("period", ["auto", DAY])
@pytest.mark.parametrize(
    "fitted_with", [None, "index", "column", "no zone", "another zone", "local"]
)
def test_the_time_serves_the_period(period, fitted_with):
    times, x = office_hours(3000, 2500)
    monitor, source = CDFChangeMonitor(period=period), IN_PARIS
    sample = pd.DataFrame({"x": x[:800]}, in_paris(times[:800]))
    if fitted_with == "no zone":
        sample = sample.tz_localize(None)
    if fitted_with:
        monitor.fit(sample.reset_index(names="when") if fitted_with == "column" else sample)
    if fitted_with == "another zone":
        source = Source({"x": "number"}, "t", "timestamp", "Asia/Tokyo")
    if fitted_with == "local":
        source = Source({"x": "number"}, "t", "timestamp_ntz")
        times = in_paris(times).tz_localize(None).as_unit("us").asi8
    key = Key(monitor, source).send(times[800:1700], x[800:1700]).send(times[1700:], x[1700:])
    assert key.monitor.status().features["x"].period == DAY
    *early, (alarm, _) = key.drifts
    assert times[2500] <= alarm < times[2560]
    # With nothing to go by, the first night and morning are steps like any other.
    assert len(early) <= 2 * (period == "auto" and not fitted_with)


@pytest.mark.filterwarnings("ignore:The learning sample has a season")
@pytest.mark.parametrize("origin", ["an array", "many updates", "layout 1"])
def test_a_monitor_that_ran_without_times_comes_to_use_them(origin):
    times, x = office_hours(21_000, 20_000)
    if origin == "an array":
        key = Key(CDFChangeMonitor().fit(x[:1000]), IN_PARIS)
    elif origin == "many updates":
        key = Key(CDFChangeMonitor().partial_fit(x[:1000]), IN_PARIS)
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
        ("America/Los_Angeles", -8),
        ("-03:30", -3.5),
        ("Etc/GMT-2", 2),
    ],
)
def test_zones_are_read_as_spark_reads_them(name, hours):
    key = Key(source=Source({"x": "number"}, "t", "timestamp", name)).send([0])
    assert key.monitor._stream.reader.time_of(0).utcoffset() == timedelta(hours=hours)


def test_an_unknown_zone_is_refused_on_the_driver():
    with pytest.raises(ValueError, match="does not know the time zone"):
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


def test_decimal_times_that_were_saved_as_doubles_go_on():
    times = np.array([Decimal(i) / 100 for i in range(600)])
    monitor = MONITOR.clone().partial_fit(pd.DataFrame({"x": X[:300]}))
    saved = layout1(monitor, times[:300].astype(float), 200)
    key = Key(source=Source({"x": "number"}, "t", "decimal"), saved=saved)
    assert key.send(times[300:], X[300:]).drifts == plain(times)
    assert key.reports == []


@pytest.mark.parametrize(
    ("time_type", "times"),
    [
        ("integer", np.append(NO_TIME + 1 + np.arange(150), 2**63 - 150 + np.arange(-1, 149))),
        ("float", np.array([-np.inf, *np.linspace(-1, 1, 298), np.inf])),
        ("decimal", np.array([Decimal(2**60) + Decimal(i) / 1000 for i in range(300)])),
    ],
)
def test_saved_times_are_exact(time_type, times):
    key = Key(source=Source({"x": "number"}, "t", time_type)).send(times, X[:300])
    assert unpack(key.get).times.tolist() == times.tolist()


def test_old_times_are_thinned_to_a_small_part_of_their_age():
    key, n = Key(MeanChangeMonitor(max_history=64)), 200_000
    for part in np.split(np.arange(n), 8):
        key.send(7 * part, normal(len(part)))
    keyed = unpack(key.get)
    ages, errors = (
        n - np.arange(n),
        keyed.times[keyed.positions.searchsorted(range(n))] // 7 - range(n),
    )
    assert not errors[-10_240:].any()
    assert ((errors >= 0) & (errors <= ages / 250)).all()
    assert len(keyed.times) < 13_000


def test_the_paper_dates_a_long_past_change_exactly():
    x = normal(60_000) + 0.048 * (np.arange(60_000) >= 15_000)
    monitor = MeanChangeMonitor(calibration="paper", warm_up=5000, max_history=256)
    key, (event, *_) = Key(monitor), monitor.clone().update_many(x)
    for part in np.split(np.arange(60_000), 30):
        key.send(part, x[part])
    assert event.index - event.change_point > 13_000
    assert key.drifts[0] == (event.index, event.change_point)


def test_a_newer_layout_is_refused():
    checkpoint, header, steps = Key().send(range(50)).get
    newer = json.dumps(json.loads(header) | {"layout": 4}).encode()
    with pytest.raises(ValueError, match="layout 4, from a newer release"):
        Key(saved=(checkpoint, newer, steps)).send([50])


def test_a_date_beyond_a_monitors_range_is_consumed():
    key = Key(MONITOR.clone({"period": DAY}), Source({"x": "number"}, "t", "date"))
    key.send([-(2**31)], [0.0]).send([0, 2**31 - 1], [1.0, 2.0])
    assert (key.reports, key.monitor.status().rows) == ([], 3)


def test_a_row_that_the_monitor_refuses_costs_no_other():
    x, monitor = np.insert(X, [0, 350], np.inf), MeanChangeMonitor(warm_up=100)
    key = Key(monitor).send(range(602), x)
    assert key.drifts == plain(np.flatnonzero(np.isfinite(x)), monitor) != []
    assert key.reports == [("bad", 2)]


def test_refused_rows_are_left_out_and_shift_no_time():
    x, strict = np.insert(X, [10, 10, 350], np.nan), MONITOR.clone({"missing": "raise"})
    key = Key(strict).send(range(603), x).send([NO_TIME], [0.0])
    assert key.drifts == plain(np.flatnonzero(~np.isnan(x)), strict)
    assert key.reports == [("bad", 3), ("bad", 1)]


def stored(folder):
    return tuple((folder / field).read_bytes() for field in ("checkpoint", "positions", "times"))


LAYOUT_2 = [DATA / name for name in ("spark_layout2", "spark_format3", "spark_format4")]


@pytest.mark.parametrize("folder", LAYOUT_2, ids=lambda folder: folder.name)
def test_layout_2_resumes_with_its_times_and_its_held_row(folder):
    key = Key(saved=stored(folder)).send(range(405, 600))
    ((alarm, change),) = key.drifts
    assert 399 <= change <= 401 < alarm < 425
    assert key.reports == []
    assert unpack(key.get).times.tolist() == [*range(600), FAR]
    assert key.monitor.status().rows == 601


def test_layout_3_resumes_with_its_times():
    key = Key(saved=stored(DATA / "spark_format5")).send(range(395, 600))
    ((alarm, change),) = key.drifts
    assert 399 <= change <= 401 < alarm < 425
    assert unpack(key.get).times.tolist() == list(range(600))


def test_the_paper_goes_on_from_layout_2_to_the_very_same_alarms():
    """The key had the first 405 of these rows, and held the last five. Its writer gave these."""
    rows = np.arange(1500)
    x = np.random.default_rng(0).standard_normal(1500) + 1.5 * (rows // 400 % 2)
    dates, saved = (
        rows // 20 + 5000 * (rows >= 400),
        stored(Path(__file__).parent / "paper_layout2"),
    )
    key = Key(source=Source({"x": "number"}, "t", "date"), saved=saved).send(dates[405:], x[405:])
    assert key.drifts == [(5022, 5020), (5041, 5038), (5060, 5054)]
    assert [row["statistic"] for row in key.results] == pytest.approx(
        [1.14982964, 1.1642631, 1.14169618]
    )


def test_an_expiry_consumes_the_row_that_layout_2_held():
    checkpoint, header, steps = stored(LAYOUT_2[-1])
    held = {"times": [FAR] * 40, "values": {"x": X[405:445].tolist()}}
    key = Key(saved=(checkpoint, json.dumps(json.loads(header) | {"held": held}).encode(), steps))
    key.hasTimedOut = True
    key.send([], [])
    assert (key.drifts, key.reports) == ([(FAR, pytest.approx(400, abs=1))], [("expired", None)])


# What the monitor finds.


def test_an_event_follows_one_of_an_earlier_micro_batch():
    table, times = normal((1500, 4)), 7 * np.arange(1500)
    table[600:, [0, 1]] += [5, 0.5]
    key = Key(CDFChangeMonitor(), Source(dict.fromkeys("abcd", "number"), "t", "integer"))
    for rows in np.split(np.arange(1500), [615]):
        key.send(times[rows], *table[rows].T)
    jump, shift = key.results
    assert jump["alarm_time"] < times[615] < shift["alarm_time"]
    assert (shift["follows"], shift["change_time"]) == (jump["alarm_time"], jump["change_time"])


def test_a_fitted_monitor_is_copied_and_its_own_rows_have_no_time():
    monitor = MONITOR.clone().partial_fit(pd.DataFrame({"x": X[:402], "note": "a"}))
    key = Key(monitor, Source({"note": "text", "x": "number"}, "t", "integer"))
    key.run(range(402, 600), "a", X[402:])
    assert key.drifts == [(plain()[0][0], None)]
    assert monitor.status().rows == 402


def test_booleans_are_the_categories_that_were_fitted():
    flags = normal(1200) > 0
    monitor = CDFChangeMonitor(feature_types={"x": "category"}).fit(
        pd.DataFrame({"x": flags[:600]})
    )
    key = Key(monitor, Source({"x": "boolean"}, "t", "integer"))
    assert key.run(range(600), np.append(flags[601:], np.nan)).results == []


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


def test_an_error_after_rows_were_accepted_is_raised_and_they_are_not_fed_again():
    class Faulty(KernelLongRunCovariance):
        def fit(self, X, y=None):
            raise TypeError("A fault in the component.")

    with pytest.raises(TypeError, match="A fault in the component"):
        Key(CDFChangeMonitor(warm_up=100, covariance=Faulty())).run(np.arange(600))
