"""CPU time, as a ratio to a peer's in the same run, and the memory that a monitor holds."""

import gc
import pickle
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import Generators
from real_data import table_to_time
from river.drift import ADWIN

from skmonitor import CDFChangeMonitor, ErrorMonitor
from skmonitor._multiscale import MultiscaleDetector

from .contenders import Monitor
from .part import Figures, Part, Results, Task
from .tables import TABLES

Work = Callable[[], Any]

ROUNDS = {2000: 101, 10_000: 31, 10**6: 5}  # By the rows.
N_SEGMENTS = 20


def race(first: Work, second: Work, rounds: int = 5) -> float:
    """Return the median ratio of two CPU times. They take turns, so that any load hits both."""

    def seconds_of(work: Work) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return float(np.median([seconds_of(first) / seconds_of(second) for _ in range(rounds)]))


def count_alarms(detector: Any, rows: list[Any]) -> int:
    """Feed a detector row by row, as river's learners do."""
    alarms = 0
    for x in rows:
        detector.update(x)
        if detector.drift_detected:
            alarms += 1
    return alarms


def _normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)


def time_on_table(name: str, **params: Any) -> float:
    """Race `update_many` against one ADWIN a feature, which gets codes for categories."""
    frame = table_to_time(name)
    columns = [
        (values.fillna(0) if values.dtype.kind in "fib" else pd.factorize(values)[0])
        .astype(float)
        .tolist()
        for _, values in frame.drop(columns="time", errors="ignore").items()
    ]
    return race(
        lambda: CDFChangeMonitor(**params).update_many(frame),
        lambda: [count_alarms(ADWIN(), values) for values in columns],
        3,
    )


def time_of_updates(make: Work, n: int) -> float:
    """Race a new detector against a new ADWIN, on n numbers."""
    x = _normal(n).tolist()
    return race(lambda: count_alarms(make(), x), lambda: count_alarms(ADWIN(), x), ROUNDS[n])


def time_of_batch() -> float:
    """Race `update_many` against ADWIN's loop, on a million numbers."""
    x = _normal(10**6)
    values = x.tolist()
    return race(lambda: CDFChangeMonitor().update_many(x), lambda: count_alarms(ADWIN(), values))


def time_of_one_row_frames() -> float:
    """Race a fitted monitor's `update` on frames of one row against their own `to_dict`."""
    rows = table_to_time("hotel").drop(columns="time").iloc[:, :18]
    monitor, frames = CDFChangeMonitor().fit(rows[:5000]), [rows[i:][:1] for i in range(5000, 5200)]
    return race(
        lambda: count_alarms(monitor, frames), lambda: [x.to_dict("records") for x in frames]
    )


def quiet_rows_an_alarm() -> float:
    """Return how many quiet rows take as long as an alarm, with its explanation and restart."""
    x = _normal(10**6)
    stepping = x + 3 * (np.arange(len(x)) // 5000 % 2)
    work, quiet = (lambda y=y: CDFChangeMonitor().update_many(y) for y in (stepping, x))
    return (race(work, quiet) - 1) * len(x) / len(work())


def kilobytes(rows: Any, **params: Any) -> float:
    """Return the memory that is freed with a monitor which has had these rows."""
    tracemalloc.start()
    monitor = CDFChangeMonitor(**params).partial_fit(rows)
    gc.collect()
    with_monitor = tracemalloc.get_traced_memory()[0]
    del monitor
    gc.collect()
    held = with_monitor - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held / 1e3


def kilobytes_a_feature(name: str) -> float:
    """Return the memory for each feature of a real table, with its seasons and relations."""
    frame = table_to_time(name)
    return kilobytes(frame) / (frame.shape[1] - 1)


def kilobytes_in_a_segment() -> float:
    """Return the memory that `by` adds, for each of four features in each segment."""
    frame = pd.DataFrame(_normal(200_000, 4), columns=list("abcd"))
    frame["store"] = np.random.default_rng(1).integers(N_SEGMENTS, size=len(frame)).astype(str)
    return (kilobytes(frame, by="store") - kilobytes(frame)) / (4 * N_SEGMENTS)


def kilobytes_pickled(make: Work) -> float:
    """Return the size of a detector's pickle after a million numbers."""
    count_alarms(detector := make(), _normal(10**6).tolist())
    return len(pickle.dumps(detector)) / 1e3


_PLAIN, _ALONE = "no seasons or relations", "the multiscale detector alone"
COSTS: dict[str, Callable[[], float]] = {
    **{f"Time: {name}": partial(time_on_table, name) for name in [*TABLES, "embeddings"]},
    **{
        f"Time: {name}, {_PLAIN}": partial(time_on_table, name, period=None, relations=False)
        for name in TABLES
    },
    **{
        f"Time: `update`, {n:,} rows": partial(time_of_updates, CDFChangeMonitor, n) for n in ROUNDS
    },
    **{
        f"Time: {_ALONE}, {n:,} rows": partial(time_of_updates, lambda: MultiscaleDetector(0.05), n)
        for n in ROUNDS
    },
    "Time: `update_many`, 1,000,000 rows": time_of_batch,
    "Time: `ErrorMonitor`, 10,000 rows": partial(time_of_updates, ErrorMonitor, 10_000),
    "A one-row frame, over its `to_dict`": time_of_one_row_frames,
    "Quiet rows that cost one alarm": quiet_rows_an_alarm,
    "kB: a feature": lambda: kilobytes(_normal(10**6)),
    "kB: a feature of pm25": partial(kilobytes_a_feature, "pm25"),
    "kB: a feature in a segment": kilobytes_in_a_segment,
    **{
        f"kB: `{kind.__name__}`, pickled": partial(kilobytes_pickled, kind)
        for kind in (CDFChangeMonitor, ErrorMonitor, ADWIN)
    },
}


def measure(row: str, _monitor: Monitor, _generators: Generators) -> float:
    return COSTS[row]()


def tasks() -> list[Task]:
    return [Task(row, partial(measure, row)) for row in COSTS]


def figures(results: Results) -> Figures:
    return {row: cost for row, (cost,) in results.items()}


def is_published(row: str) -> bool:
    return not any(words in row for words in (_PLAIN, _ALONE, "one-row"))


PART = Part("cost", "Time over ADWIN's, and memory", tasks, figures, is_published)
