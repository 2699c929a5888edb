import shutil
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from os import environ, utime

import pytest

ABSENT = (
    "pyspark is not installed: add the `spark` extra"
    if find_spec("pyspark") is None
    else "Java is not installed: Spark needs Java 17 or later"
    if not (shutil.which("java") or environ.get("JAVA_HOME"))
    else ""
)
# In CI a missing Spark must fail, not skip.
needs_spark = pytest.mark.skipif(
    bool(ABSENT) and "SKMONITOR_NEEDS_SPARK" not in environ, reason=ABSENT
)
# No JVM that a test starts, even through an example, lives to repay the optimising compiler.
environ.setdefault("SPARK_SUBMIT_OPTS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")


@contextmanager
def local_spark(warehouse):
    """Two workers on loopback, in a zone with summer time, with small Arrow batches."""
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        config = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.session.timeZone": "Europe/Paris",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "397",
            "spark.sql.warehouse.dir": str(warehouse),
        }
        session = SparkSession.builder.master("local[2]").config(map=config).getOrCreate()
        try:
            yield session
        finally:
            session.stop()


class Feed:
    """A file source, and the checkpoint of the query that reads it."""

    def __init__(self, spark, folder, schema):
        self.spark, self.folder = spark, folder
        (folder / "in").mkdir(exist_ok=True)
        reader = spark.readStream.schema(schema).option("maxFilesPerTrigger", 1)
        self.source = reader.parquet(str(folder / "in"))

    def send(self, *frames):
        """Each frame will be a micro-batch."""
        for frame in frames:
            number = len(list((self.folder / "in").iterdir()))
            path = self.folder / "in" / f"{number}.parquet"
            frame.to_parquet(path, index=False, coerce_timestamps="us")
            utime(path, (1e9 + number, 1e9 + number))  # The oldest file is read first.

    def run(self, events):
        """Start the query, let it consume what was sent, and return all that the sink holds."""
        writer = events.writeStream.option("checkpointLocation", str(self.folder / "state"))
        query = writer.format("parquet").trigger(availableNow=True).start(str(self.folder / "out"))
        try:
            query.awaitTermination()
        finally:
            query.stop()
        return self.spark.read.schema(events.schema).parquet(str(self.folder / "out"))
