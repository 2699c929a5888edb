"""Throughput on local Spark, beside a plain loop. It needs Java and an idle machine."""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import Generators

from .contenders import Monitor
from .part import Figures, Part, Results, Task

N_ROWS, N_KEYS, MICRO_BATCHES = 2_000_000, 100, 4
COLUMNS = {"key": "key", "time": "time", "features": "x"}


def _write_files(n: int, folder: Path) -> pd.DataFrame:
    """Write n rows as one Parquet file for each micro-batch, and return them."""
    rows = np.arange(n)
    x = np.random.default_rng(0).standard_normal(n)
    frame = pd.DataFrame({"key": rows % N_KEYS, "time": rows // N_KEYS, "x": x})
    folder.mkdir()
    for i, part in enumerate(np.array_split(rows, MICRO_BATCHES)):
        frame.iloc[part].to_parquet(path := folder / f"{i}.parquet", index=False)
        os.utime(path, (1e9 + i, 1e9 + i))  # A file source reads the oldest first.
    return frame


def _throughput(spark: Any, contender: Monitor, n: int, folder: Path) -> Figures:
    from skmonitor.spark import monitor_by_key

    frame = _write_files(n, folder / "in")
    source, sink = spark.read.parquet(str(folder / "in")), str(folder / "out")
    reader = spark.readStream.schema(source.schema).option("maxFilesPerTrigger", 1)
    stream = monitor_by_key(reader.parquet(str(folder / "in")), contender(), **COLUMNS)
    writer = stream.writeStream.option("checkpointLocation", str(folder / "state"))

    marks = [time.perf_counter()]
    expected = sum(len(contender().update_many(x)) for _, x in frame.groupby("key").x)
    marks.append(time.perf_counter())
    in_batch = monitor_by_key(source, contender(), **COLUMNS).count()
    marks.append(time.perf_counter())
    query = writer.format("parquet").trigger(availableNow=True).start(sink)
    query.awaitTermination()
    marks.append(time.perf_counter())

    if not expected == in_batch == spark.read.parquet(sink).count():
        raise RuntimeError("Spark and the plain loop found different events.")
    state = query.lastProgress["stateOperators"][0]["customMetrics"]
    rates = zip(["plain loop", "batch", "streaming"], n / np.diff(marks) / 1000, strict=True)
    return {f"Thousand rows a second: {name}": rate for name, rate in rates} | {
        "kB of state a key": state["stateOnCurrentVersionSizeBytes"] / N_KEYS / 1000
    }


def measure(contender: Monitor, _: Generators) -> Figures:
    """Start Spark on two cores, and time a plain loop, a batch query and a streaming one."""
    from pyspark.sql import SparkSession  # The other parts do without it.

    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    config = {"spark.ui.enabled": False, "spark.sql.shuffle.partitions": 2}
    with SparkSession.builder.master("local[2]").config(map=config).getOrCreate() as spark:
        for n in N_ROWS // 10, N_ROWS:  # The first warms up the JVM and the workers.
            with tempfile.TemporaryDirectory() as folder:
                found = _throughput(spark, contender, n, Path(folder))
    return found


def figures(results: Results) -> Figures:
    return results["throughput"][0]


PART = Part("spark", "Spark", lambda: [Task("throughput", measure)], figures)
