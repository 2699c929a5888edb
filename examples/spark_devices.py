"""One monitor for each device, on local Spark. Needs the `spark` extra and Java 17."""

import os
import sys

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from skmonitor import CDFChangeMonitor
from skmonitor.spark import monitor_by_key

os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
spark = SparkSession.builder.master("local[2]").config("spark.ui.enabled", False).getOrCreate()

device, minute = F.col("id") % 5, F.floor(F.col("id") / 5)
overheats = (device == 3) & (minute >= 1200)
readings = spark.range(0, 10_000, numPartitions=2).select(
    device.alias("device"),
    F.timestamp_seconds(1_700_000_000 + 60 * minute).alias("time"),
    (20 + F.randn(0) + overheats.cast("double")).alias("temperature"),
)

events = monitor_by_key(
    readings, CDFChangeMonitor(), key="device", time="time", features="temperature"
)
events.select("device", "kind", "alarm_time", "change_time", "features", "change_kinds").show()
