"""Time, as a ratio to ADWIN's in the same run; and the size of a monitor."""

import tracemalloc
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from racing import adwin_for_each_column, in_a_batch, in_a_loop, race, traced_bytes
from real_data import tables_to_time
from river.drift import ADWIN
from study import Generators

from skmonitor import CDFChangeMonitor

from .part import Figures, Part, Results, Task, geometric_mean

ROUNDS = {2000: 101, 10_000: 31, 100_000: 11, 10**6: 3}  # By the rows.
_PLAIN = {"relations": False, "period": None}
_tables = cache(tables_to_time)


def _normal(n: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(n)


def time_on_table(name: str, params: dict[str, Any], _: Generators) -> float:
    frame = _tables()[name]
    *_times, ratio = race(in_a_batch(frame, **params), adwin_for_each_column(frame), 3)
    return ratio


def time_of_scan(_: Generators) -> float:
    frame = _tables()["flights"]
    *_times, ratio = race(lambda: CDFChangeMonitor().scan(frame), in_a_batch(frame), 3)
    return ratio


def quiet_rows_an_alarm(_: Generators) -> float:
    """What a step costs, with its relearning."""
    x = _normal(10**6)
    stepping = x + 3 * (np.arange(len(x)) // 5000 % 2)
    *_times, ratio = race(in_a_batch(stepping), in_a_batch(x), 3)
    return (ratio - 1) * len(x) / len(CDFChangeMonitor().update_many(stepping))


def time_on_rows(n: int, is_batch: bool, _: Generators) -> float:
    x = _normal(n)
    ours = in_a_batch(x) if is_batch else in_a_loop(CDFChangeMonitor, x.tolist())
    *_times, ratio = race(ours, in_a_loop(ADWIN, x.tolist()), ROUNDS[n])
    return ratio


def kilobytes_a_feature(rows_of: Callable[[], Any], _: Generators) -> float:
    """What is freed with the monitor."""
    rows = rows_of()
    tracemalloc.start()
    monitor = CDFChangeMonitor().partial_fit(rows)
    n_features = monitor.n_features_in_ - ("time" in monitor.status().features)
    with_monitor = traced_bytes()
    del monitor
    held = with_monitor - traced_bytes()
    tracemalloc.stop()
    return held / 1e3 / n_features


def tasks() -> list[Task]:
    return [
        *(Task(f"time: {name}", partial(time_on_table, name, {})) for name in _tables()),
        *(
            Task(f"time: {name}, no seasons or relations", partial(time_on_table, name, _PLAIN))
            for name in ("flights", "hotel", "retail", "pm25", "electricity")
        ),
        *(Task(f"time: `update`, {n:,} rows", partial(time_on_rows, n, False)) for n in ROUNDS),
        Task("time: `update_many`, 1,000,000 rows", partial(time_on_rows, 10**6, True)),
        Task("`scan` over `update_many`, flights", time_of_scan),
        Task("quiet rows that take as long as an alarm", quiet_rows_an_alarm),
        Task("kB: after 1,000,000 rows", partial(kilobytes_a_feature, partial(_normal, 10**6))),
        Task("kB: a feature of pm25", partial(kilobytes_a_feature, lambda: _tables()["pm25"])),
    ]


def figures(results: Results) -> Figures:
    costs = {row: cost for row, (cost,) in results.items()}
    on_tables = (costs[f"time: {name}"] for name in _tables())
    on_rows = (cost for row, cost in costs.items() if row.startswith("time: `update"))
    return costs | {
        "**Time on the tables: geometric mean**": geometric_mean(on_tables),
        "**Time on plain rows: geometric mean**": geometric_mean(on_rows),
    }


PART = Part("cost", "Time over one ADWIN a feature, and state", tasks, figures, is_timed=True)
