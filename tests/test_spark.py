"""Real local Spark, with two workers, on loopback."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor.selection import QuantileGrid

from .spark_support import needs_spark
from .streams import normal

SCHEMA = "device string, time long, `temp.c` double, mode string"
COLUMNS = {"key": "device", "time": "time", "features": ["temp.c", "mode"]}
MONITOR = CDFChangeMonitor(warm_up=200, max_history=64)
GONE = (None, "warning", None)  # That device's temperature stops for good.
START = 2**60  # Too large for a float to hold exactly.


def test_importing_skmonitor_leaves_the_extras_alone():
    program = "import sys, skmonitor; skmonitor.datasets\n"
    program += "print({'pyspark', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        config = {
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.session.timeZone": "Europe/Paris",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "97",
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        }
        session = SparkSession.builder.master("local[2]").config(map=config).getOrCreate()
        yield session
        session.stop()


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


def plain_loop(frame, make_monitor=MONITOR.clone):
    found = []
    for device, rows in frame.sort_values("time").groupby("device", dropna=False):
        monitor, times = make_monitor(), rows.time.tolist()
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
            )
            for e in monitor.events_
        ]
    return sorted(found, key=str)


def drifts(result):
    return sorted((tuple(row)[:6] for row in result if row.kind == "drift"), key=str)


def reports(result):
    return sorted(((r.device, r.kind, r.rows) for r in result if r.kind != "drift"), key=str)


def batch(spark, frame, folder):
    frame.to_parquet(folder / "rows.parquet", index=False)
    return spark.read.parquet(str(folder / "rows.parquet"))


class Feed:
    """A file source, a file sink, and the checkpoint of the query between them."""

    def __init__(self, spark, monitor_by_key, folder):
        (folder / "in").mkdir()
        self.spark, self.folder, self.files = spark, folder, 0
        source = spark.readStream.schema(SCHEMA).parquet(str(folder / "in"))
        self.events = monitor_by_key(source, MONITOR, **COLUMNS)

    def start(self):
        writer = self.events.writeStream.option("checkpointLocation", str(self.folder / "state"))
        return writer.format("parquet").start(str(self.folder / "out"))

    def send(self, frame):
        self.files += 1
        frame.to_parquet(self.folder / "draft", index=False)
        (self.folder / "draft").rename(self.folder / "in" / f"{self.files}.parquet")

    def result(self):
        return self.spark.read.parquet(str(self.folder / "out")).collect()


def micro_batches(frame):
    return [part for _, part in frame.groupby((frame.time - START) // 1200)]


@needs_spark
def test_batch_equals_a_plain_loop(spark, monitor_by_key, tmp_path):
    frame = readings()
    result = monitor_by_key(batch(spark, frame, tmp_path), MONITOR, **COLUMNS).collect()
    assert drifts(result) == plain_loop(frame)
    assert len(drifts(result)) == 4
    assert reports(result) == [GONE]
    assert any("'temp.c' are not watched" in (row.message or "") for row in result)


@needs_spark
def test_a_fitted_monitor_is_copied(spark, monitor_by_key, tmp_path):
    def fitted():
        return CDFChangeMonitor().fit(pd.DataFrame({"mode": "on", "temp.c": normal(300) + 1}))

    frame, monitor = readings(), fitted()
    result = monitor_by_key(batch(spark, frame, tmp_path), monitor, **COLUMNS).collect()
    assert drifts(result) == plain_loop(frame, fitted)
    assert len(result) > 4
    assert monitor.statistic_ == 0


@needs_spark
def test_streaming_equals_a_plain_loop_and_counts_late_rows(spark, monitor_by_key, tmp_path):
    frame, feed = readings(), Feed(spark, monitor_by_key, tmp_path)
    parts = micro_batches(frame)
    parts[2] = pd.concat([parts[2], parts[0][parts[0].device == "twice"][:7]])
    query = feed.start()
    try:
        for part in parts:
            feed.send(part)
            query.processAllAvailable()
    finally:
        query.stop()
    assert drifts(feed.result()) == plain_loop(frame)
    assert reports(feed.result()) == [("twice", "late", 7), GONE]


@needs_spark
def test_a_restart_loses_and_repeats_nothing(spark, monitor_by_key, tmp_path):
    frame, feed = readings(), Feed(spark, monitor_by_key, tmp_path)
    for number, part in enumerate(micro_batches(frame)):
        feed.send(part)
        query = feed.start()
        query.processAllAvailable()
        query.stop()
        if number == 1:  # As if it had died before it recorded this batch as done.
            for name in "1", ".1.crc":
                (tmp_path / "state" / "commits" / name).unlink(missing_ok=name != "1")
            query = feed.start()
            query.processAllAvailable()
            query.stop()
    assert drifts(feed.result()) == plain_loop(frame)
    assert reports(feed.result()) == [GONE]


@needs_spark
def test_bad_rows_are_reported_and_stop_nothing(spark, monitor_by_key, tmp_path):
    frame = readings().dropna().astype({"time": "Int64"}).reset_index(drop=True)
    spoilt = frame.index[frame.device == "twice"][:5]
    frame.loc[spoilt[:3], "temp.c"] = np.nan
    frame.loc[spoilt[3:], "time"] = pd.NA
    strict = MONITOR.clone({"missing": "raise"})
    result = monitor_by_key(batch(spark, frame, tmp_path), strict, **COLUMNS).collect()
    assert drifts(result) == plain_loop(frame.dropna(), strict.clone)
    assert reports(result) == [("twice", "bad", 2), ("twice", "bad", 3)]
    assert any("'temp.c'" in (row.message or "") for row in result)


@needs_spark
@pytest.mark.parametrize(
    "time",
    [
        "timestamp_micros(1698530000000000 + id * 7000001)",  # Over the end of summer time.
        "timestampadd(SECOND, id, TIMESTAMP_NTZ '2023-03-26 01:55:00.5')",
        "date_add(DATE '2020-01-01', cast(id as int))",
        "id / 4",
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
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            monitor_by_key(df, monitor, **COLUMNS | columns)
