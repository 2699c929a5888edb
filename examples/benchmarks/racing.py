"""Time some work beside a peer, and weigh a monitor."""

import gc
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from river import drift

from skmonitor import CDFChangeMonitor

Work = Callable[[], Any]


def seconds_of(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(first: Work, second: Work, rounds: int) -> tuple[float, float, float]:
    """The median seconds of each, and the median ratio. They take turns, so load hits both."""
    times = np.array([[seconds_of(first), seconds_of(second)] for _ in range(rounds)])
    return (*np.median(times, axis=0), np.median(times[:, 0] / times[:, 1]))


def loop(detector: Any, rows: list[Any]) -> int:
    alarms = 0
    for x in rows:
        detector.update(x)
        if detector.drift_detected:
            alarms += 1
    return alarms


def in_a_loop(kind: Callable[[], Any], rows: list[Any]) -> Work:
    return lambda: loop(kind(), rows)


def in_a_batch(X: Any, **params: Any) -> Work:
    return lambda: CDFChangeMonitor(**params).update_many(X)


def adwin_for_each_column(frame: pd.DataFrame) -> Work:
    """It gets 0 for a gap, and a number for each level."""
    columns = [
        (values.fillna(0) if values.dtype.kind in "fib" else pd.factorize(values)[0])
        .astype(float)
        .tolist()
        for name, values in frame.items()
        if name != "time"
    ]
    return lambda: [loop(drift.ADWIN(), values) for values in columns]


def traced_bytes() -> int:
    gc.collect()
    return tracemalloc.get_traced_memory()[0]
