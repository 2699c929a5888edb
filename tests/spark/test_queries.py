"""Real local Spark, with two workers, on loopback."""

import json
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.selection import QuantileGrid

from ..data import make_spark_layout1 as layout1
from ..spark_support import Feed, local_spark, needs_spark
from ..streams import normal

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet", "ignore:The values of")

SCHEMA = "device string, time long, `temp.c` double, mode string"
COLUMNS = {"key": "device", "time": "time", "features": ["temp.c", "mode"]}
MONITOR = CDFChangeMonitor(warm_up=200, max_history=64)
START = 2**60  # Too large for a float to hold exactly.
# For each value 0, 1 or 2 of g, keys that pandas or a time zone would alter.
AWKWARD_KEYS = {
    "repeated_hour": "timestamp_micros(1698539400000001 + g * 3600000000)",
    "nested": "named_struct('at', array(repeated_hour), 'n', nullif(9007199254740993 * g, 0))",
    "nan_or_null": "array(double('nan'), null, double('-inf'))[g]",
    "large_or_null": "nullif(9007199254740993 * g, 0)",
    "exact": "cast(g + 0.000000000000000001 as decimal(38, 18))",
    "bytes": "array(unhex('ff00'), null, unhex(''))[g]",
}


def test_importing_skmonitor_leaves_the_extras_alone():
    program = "import sys, skmonitor; skmonitor.datasets\n"
    program += "print({'pyspark', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with local_spark(tmp_path_factory.mktemp("warehouse")) as session:
        yield session


@pytest.fixture
def monitor_by_key():
    from skmonitor.spark import monitor_by_key

    return monitor_by_key


def readings():
    """Four devices, shuffled. Changes fall just before the ends of 400-row micro-batches."""
    rows = np.arange(1600)
    devices = {
        "steady": (normal(1600, 1), "on"),
        "twice": (normal(1600, 2) + 1.0 * (rows >= 390) + 2.0 * (rows >= 1195), "on"),
        "mode": (normal(1600, 3), np.where((rows >= 795) & (rows % 2 == 0), "off", "on")),
        None: (np.where(rows >= 1000, np.nan, normal(1600, 4)), "on"),
    }
    frames = [
        pd.DataFrame({"device": device, "time": START + 3 * rows, "temp.c": temp, "mode": mode})
        for device, (temp, mode) in devices.items()
    ]
    return pd.concat(frames).astype({"device": "str"}).sample(frac=1, random_state=0)


def plain_loop(frame):
    found = []
    for device, rows in frame.sort_values("time").groupby("device", dropna=False):
        monitor, times = MONITOR.clone(), rows.time.tolist()
        for row in rows[COLUMNS["features"]].to_dict("records"):
            monitor.update(row)
        found += [
            (
                None if pd.isna(device) else device,
                times[e.index],
                times[e.change_point],
                list(e.features),
                e.statistic,
                e.threshold,
                [change.kind for change in e.changes],
                [change.effect for change in e.changes],
            )
            for e in monitor.events_
        ]
    return sorted(found, key=str)


def drifts(result):
    return sorted(
        ((*row[:6], row.change_kinds, row.effects) for row in result if row.kind == "drift"),
        key=str,
    )


def reports(result):
    return sorted(((r.device, r.kind, r.rows) for r in result if r.kind != "drift"), key=str)


def batch(spark, frame, folder):
    frame.to_parquet(folder / "rows.parquet", index=False)
    return spark.read.parquet(str(folder / "rows.parquet"))


def micro_batches(frame):
    return [part for _, part in frame.groupby((frame.time - START) // 1200)]


@needs_spark
def test_batch_equals_a_plain_loop(spark, monitor_by_key, tmp_path):
    frame = readings()
    untimed = pd.DataFrame({"device": ["twice"], "time": pd.array([None], "Int64")})
    df = batch(spark, pd.concat([frame, untimed]), tmp_path)
    result = monitor_by_key(df, MONITOR, **COLUMNS).collect()
    assert drifts(result) == plain_loop(frame)
    assert len(drifts(result)) == 4
    assert " ".join(result[0].asDict()) == (
        "device alarm_time change_time features statistic threshold kind rows message "
        "change_kinds effects follows recovered severity segments"
    )
    assert reports(result) == [("twice", "bad", 1)]


@needs_spark
def test_a_restarted_query_loses_no_event_and_repeats_none(spark, monitor_by_key, tmp_path):
    frame, feed = readings(), Feed(spark, tmp_path, SCHEMA)
    events = monitor_by_key(feed.source, MONITOR, **COLUMNS)
    first, second, *rest = micro_batches(frame)
    feed.send(first, second)
    before = drifts(feed.run(events).collect())
    # As if it had died before it recorded the second micro-batch as done.
    for commit in (tmp_path / "state" / "commits").glob("*1*"):
        commit.unlink()
    feed.send(pd.concat(rest))
    result = feed.run(events).collect()
    assert drifts(result) == plain_loop(frame)
    assert 0 < len(before) < len(drifts(result))
    assert reports(result) == []


@needs_spark
def test_a_query_of_the_first_release_resumes(spark, monitor_by_key, tmp_path):
    layout1.restore(tmp_path)
    feed, monitor = Feed(spark, tmp_path, layout1.SCHEMA), CDFChangeMonitor()
    feed.send(*layout1.micro_batches())
    result = layout1.summary(feed.run(monitor_by_key(feed.source, monitor, **layout1.COLUMNS)))
    old = json.loads((tmp_path / "results.json").read_text())
    for row in old["before"]:
        result.remove(row)
    assert [row[:4] for row in result] == [
        ["paper", "drift", None, 0],
        ["steady", "warning", 5, 0],
        ["stuck", "drift", None, 0],
        ["stuck", "warning", 300, 0],
        ["twice", "drift", None, 0],
        ["warming", "drift", None, 0],
    ]
    found = {row[0]: row[4:] for row in result if row[1] == "drift"}
    expected = {row[0]: row[4:] for row in old["after"] if row[1] == "drift" and row[4] >= 300}
    assert found["paper"] == expected["paper"]
    for device, change in ("twice", 498), ("warming", 300), ("stuck", 600):
        assert change <= found[device][0] <= expected.get(device, [630])[0]
        assert found[device][1] == pytest.approx(change, abs=8)


@needs_spark
def test_large_ids_stay_apart_and_a_key_may_be_named_severity(spark, monitor_by_key):
    df = spark.range(4000, numPartitions=2).selectExpr(
        "1 as Severity",
        "id as t",
        f"if(id = 7, null, {START} + id % 3) as shop",
        f"randn(0) + if(shop = {START + 1} and id > 3000, 3, 0) as x",
    )
    monitor = CDFChangeMonitor(by="shop")
    (event,) = monitor_by_key(
        df, monitor, key="Severity", time="t", features=["shop", "x"]
    ).collect()
    assert (event.Severity, event.severity_, event.segments) == (1, "drift", [str(START + 1)])


def with_awkward_keys(df):
    return df.selectExpr("*", *(f"{sql} as {name}" for name, sql in AWKWARD_KEYS.items()))


def keys_of(df):
    """As Spark shows them, so that Python has no say."""
    return sorted(
        df.selectExpr(
            *(f"string({name})" for name in AWKWARD_KEYS), "unix_micros(repeated_hour)"
        ).collect(),
        key=str,
    )


@needs_spark
def test_idle_keys_expire_and_come_back_as_they_were(spark, monitor_by_key, tmp_path):
    def rows(g, shift=0):
        return pd.DataFrame({"g": np.int32(g), "t": np.arange(250), "x": normal(250) + shift})

    feed = Feed(spark, tmp_path, "g int, t long, x double")
    feed.send(pd.concat([rows(0), rows(1)]), rows(2), rows(0, shift=50))
    events = monitor_by_key(
        with_awkward_keys(feed.source),
        MONITOR,
        key=list(AWKWARD_KEYS),
        time="t",
        features="x",
        idle_timeout=timedelta(milliseconds=1),
    )
    spark.conf.set("spark.sql.streaming.noDataMicroBatches.enabled", False)
    try:
        result = feed.run(events)
    finally:
        spark.conf.unset("spark.sql.streaming.noDataMicroBatches.enabled")
    assert [row.kind for row in result.select("kind").collect()] == ["expired"] * 3
    assert keys_of(result) == keys_of(with_awkward_keys(spark.range(3).selectExpr("int(id) g")))


@needs_spark
def test_the_period_follows_the_sessions_local_time(spark, monitor_by_key):
    df = spark.range(3000).selectExpr(
        "0 as site",
        # Irregular arrivals, from three weeks before summer time.
        "timestamp_seconds(1710000000 + 1200 * id + int(300000 * sin(id / 300))) as t",
        "randn(0) + if(hour(t) between 9 and 17, 20, 0) + if(id >= 2700, 1.5, 0) as load",
    )
    monitor = CDFChangeMonitor(period=timedelta(days=1))
    found = monitor_by_key(df, monitor, key="site", time="t", features="load")
    (event,) = found.collect()
    times = [row.t for row in df.collect()]
    assert times[2700] <= event.alarm_time < times[2780]
    assert event.change_kinds == ["up"]


@needs_spark
@pytest.mark.parametrize(
    "time",
    [
        "timestamp_micros(1698530000000000 + id * 7000001)",  # Over the end of summer time.
        "timestampadd(SECOND, id, TIMESTAMP_NTZ '2023-03-26 01:55:00.5')",
        "date_add(DATE '2020-01-01', cast(id as int))",
        "id / 4",
        "cast(1700000000000000000 + id / 1000BD as decimal(38, 18))",  # One double holds them all.
    ],
)
def test_times_keep_their_type_under_a_compound_key(spark, monitor_by_key, time):
    df = spark.range(900).selectExpr("1 as site", "'a' as unit", f"{time} as t", "id >= 700 as on")
    events = monitor_by_key(df, MONITOR, key=["site", "unit"], time="t", features="on")
    assert events.schema["change_time"].dataType == df.schema["t"].dataType
    (event,) = events.collect()
    assert (event.site, event.unit, event.change_time) == (1, "a", df.collect()[700].t)


@needs_spark
def test_faults_that_every_key_would_meet_are_raised_at_once(spark, monitor_by_key, tmp_path):
    class Grid(QuantileGrid):
        pass

    df = spark.readStream.schema(SCHEMA + ", day date, kind int").parquet(str(tmp_path))
    for monitor, columns, message in [
        (MONITOR, {"features": ["nope"]}, "features must name"),
        (MONITOR, {"features": ["day"]}, "'day' is a date"),
        (MONITOR, {"time": "mode"}, "'mode' is a string"),
        (MONITOR, {"key": "kind"}, "Rename"),
        (CDFChangeMonitor(alpha=2), {}, "alpha"),
        (CDFChangeMonitor().fit(normal(100)), {}, "learned the features"),
        (CDFChangeMonitor(selector=Grid()), {}, "component of your own"),
        (CDFChangeMonitor(groups=[["temp.c", "typo"]]), {}, "groups names 'typo'"),
        (CDFChangeMonitor(direction={"typo": "increase"}), {}, "direction names 'typo'"),
        (CDFChangeMonitor(feature_types={"mode": "time"}), {}, "'mode' is the time"),
        (CDFChangeMonitor(period=timedelta(days=1)), {}, "timestamp_seconds"),
        (CDFChangeMonitor(volume=True), {}, "timestamp_seconds"),
        (CDFChangeMonitor(by="typo"), {}, "'typo'"),
        (CDFChangeMonitor().pause(), {}, "paused"),
        (CDFChangeMonitor, {}, "monitor instance"),
        (MeanChangeMonitor(), {}, "numbers only"),
        (CDFChangeMonitor().fit(normal((100, 2))), {}, "holds numbers, but got"),
        (MONITOR, {"idle_timeout": "1 hour"}, "must be a timedelta"),
        (MONITOR, {"idle_timeout": timedelta(0)}, "a millisecond or more"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            monitor_by_key(df, monitor, **COLUMNS | columns)
    monitor = CDFChangeMonitor(selector=Grid(), groups=[["temp.c", "typo"]])
    with pytest.raises(ValueError, match="groups names 'typo'"):
        monitor_by_key(spark.createDataFrame([], SCHEMA), monitor, **COLUMNS)
