"""Rows a second and state a key on local Spark, beside a plain loop. Use an idle machine."""

import os
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.streaming import StreamingQuery
from study import Study, table

from skmonitor import CDFChangeMonitor
from skmonitor.spark import monitor_by_key

ROWS, MICRO_BATCHES = 2_000_000, 4


def only_count(_: Any, frames: Iterable[pd.DataFrame], state: Any) -> Iterator[pd.DataFrame]:
    """The least that a stateful function can do, which shows what Spark itself costs."""
    state.update((sum(map(len, frames)),))
    return iter(())


def run_to_the_end(stream: DataFrame, sink: Path) -> StreamingQuery:
    writer = stream.writeStream.option("checkpointLocation", f"{sink}-state")
    query = writer.format("parquet").trigger(availableNow=True).start(str(sink))
    query.awaitTermination()
    return query


def measure(spark: SparkSession, keys: int, n: int, folder: Path) -> list[str]:
    rows = np.arange(n)
    x = np.random.default_rng(0).standard_normal(n)
    frame = pd.DataFrame({"key": rows % keys, "time": rows // keys, "x": x})
    (folder / "in").mkdir()
    for i, part in enumerate(np.array_split(rows, MICRO_BATCHES)):
        path = folder / "in" / f"{i}.parquet"
        frame.iloc[part].to_parquet(path, index=False)
        os.utime(path, (1e9 + i, 1e9 + i))  # A file source reads the oldest first.
    columns = {"key": "key", "time": "time", "features": "x"}

    marks = [time.perf_counter()]
    expected = sum(len(CDFChangeMonitor().update_many(x)) for _, x in frame.groupby("key").x)
    marks.append(time.perf_counter())
    source = spark.read.parquet(str(folder / "in"))
    in_batch = monitor_by_key(source, CDFChangeMonitor(), **columns).count()
    marks.append(time.perf_counter())
    reader = spark.readStream.schema(source.schema).option("maxFilesPerTrigger", 1)
    stream = reader.parquet(str(folder / "in"))
    query = run_to_the_end(monitor_by_key(stream, CDFChangeMonitor(), **columns), folder / "out")
    marks.append(time.perf_counter())
    idle = stream.groupBy("key").applyInPandasWithState(
        only_count, "unused long", "count long", "append", "NoTimeout"
    )
    run_to_the_end(idle, folder / "idle")
    marks.append(time.perf_counter())

    if not expected == in_batch == spark.read.parquet(str(folder / "out")).count():
        raise RuntimeError("Spark and the plain loop found different events.")
    state = query.lastProgress["stateOperators"][0]["customMetrics"][
        "stateOnCurrentVersionSizeBytes"
    ]
    seconds = np.diff(marks)
    rates = [f"{n / each:,.0f} ({seconds[0] / each:.2f})" for each in seconds]
    return [f"{keys:,}", f"{n // keys:,}", *rates, f"{state / keys / 1000:,.0f}"]


def report(study: Study) -> None:
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    config = {
        "spark.ui.enabled": False,
        "spark.sql.shuffle.partitions": 2,
        "spark.driver.memory": "4g",
    }
    spark = SparkSession.builder.master("local[2]").config(map=config).getOrCreate()
    rows = []
    for keys, n in (100, ROWS), (100, ROWS), (1000, ROWS):  # The first warms up the JVM.
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(spark, keys, n, Path(folder)))
    header = ["keys", "rows a key", "plain loop, one core", "batch", "streaming"]
    header += ["streaming with no monitor", "state a key, kB"]
    study.report("spark", table(header, rows[1:]), f"Spark {spark.version}.")


if __name__ == "__main__":
    Study(__doc__, {"throughput": report}).main()
