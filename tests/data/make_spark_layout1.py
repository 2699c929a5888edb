"""How release 0.1.0 made spark_layout1/: a query's checkpoint, its sink, and what came next.

The files are never made again. Spark's logs name files by their full paths, so the folder's own
is replaced by a placeholder, which `restore` fills in.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor
from tests.spark_support import Feed, local_spark

KEPT = Path(__file__).parent / "spark_layout1"
SCHEMA = "device string, installed timestamp, time timestamp, load double"
COLUMNS = {"key": ["device", "installed"], "time": "time", "features": "load"}
START = pd.Timestamp("2024-01-01", tz="UTC")
PLACEHOLDER = "file:///FOLDER"


def readings(device, first, end, changes=()):
    minutes = np.arange(first, end)
    load = np.random.RandomState(list(device.encode())).standard_normal(end)[first:]
    load += sum(3.0 * (minutes >= change) for change in changes)
    times = START + pd.to_timedelta(minutes, "min")
    return pd.DataFrame({"device": device, "installed": START, "time": times, "load": load})


def micro_batches():
    """Two before the upgrade, and one after it."""
    stray = readings("stuck", 0, 1).assign(time=pd.Timestamp("2099-01-01", tz="UTC"))
    first = [readings("paper", 0, 300, [150])]
    second = [
        readings("paper", 300, 500, [150, 497]),
        readings("steady", 0, 500),
        readings("twice", 0, 500, [200, 498]),
        readings("warming", 0, 50),
        readings("stuck", 0, 300),
        stray,
    ]
    third = [
        readings("paper", 500, 800, [150, 497]),
        readings("steady", 490, 495),
        readings("steady", 500, 800),
        readings("twice", 500, 800, [200, 498]),
        readings("warming", 50, 400, [300]),
        readings("stuck", 500, 800, [600]),
    ]
    return [pd.concat(frames) for frames in (first, second, third)]


def summary(result):
    """Plain rows, with times as minutes since the start."""
    minutes = [
        f"(unix_seconds({name}) - {START.timestamp():.0f}) div 60"
        for name in ("installed", "alarm_time", "change_time")
    ]
    return sorted(
        map(list, result.selectExpr("device", "kind", "rows", *minutes).collect()), key=str
    )


def restore(folder):
    shutil.copytree(KEPT, folder, dirs_exist_ok=True)
    _rewrite_logs(folder, PLACEHOLDER, folder.as_uri())


def _rewrite_logs(folder, old, new):
    for log in [*folder.glob("state/sources/0/*"), *folder.glob("out/_spark_metadata/*")]:
        log.write_text(log.read_text().replace(old, new))


def make(spark, folder):
    from skmonitor.spark import monitor_by_key

    def run(frame, calibration):
        monitor = CDFChangeMonitor(calibration=calibration, warm_up=100, max_history=16)
        feed.send(frame)
        return summary(feed.run(monitor_by_key(feed.source, monitor, **COLUMNS)))

    feed = Feed(spark, folder, SCHEMA)
    first, second, third = micro_batches()
    run(first, "paper")
    before = run(second, "robust")
    shutil.copytree(folder, KEPT, ignore=shutil.ignore_patterns(".*", "in"))
    _rewrite_logs(KEPT, folder.as_uri(), PLACEHOLDER)
    results = {"before": before, "after": run(third, "robust")}
    (KEPT / "results.json").write_text(json.dumps(results) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, local_spark(Path(name) / "warehouse") as session:
        make(session, Path(name))
