"""Speed and memory, each as a ratio to a peer measured in the same run. Use an idle machine.

The real tables are left out unless SKMONITOR_DATA names their folder: see real_data.py.
"""

import copy
import os
import pickle
import platform
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import numpy as np
import pandas as pd
from racing import (
    Work,
    adwin_for_each_column,
    in_a_batch,
    in_a_loop,
    loop,
    race,
    seconds_of,
    traced_bytes,
)
from real_data import tables_to_time
from river import drift
from study import Generators, Study, first_event, table
from threadpoolctl import threadpool_limits

from skmonitor import CDFChangeMonitor


def adwin_for_each_key(records: list[dict[int, float]]) -> int:
    detectors, alarms = {key: drift.ADWIN() for key in records[0]}, 0
    for record in records:
        for key, detector in detectors.items():
            detector.update(record[key])
            if detector.drift_detected:
                alarms += 1
    return alarms


def literal_scan(monitor: CDFChangeMonitor, x: np.ndarray, m: int) -> np.ndarray:
    whiten = np.linalg.cholesky(np.linalg.inv(monitor.covariance_))
    sums = np.ascontiguousarray((np.cumsum(x[:, None] <= monitor.points_.T, axis=0) @ whiten).T)
    j, statistic = np.arange(1.0, len(x) + 1), np.empty(len(x) - m)
    for k in range(m + 1, len(x) + 1):
        gap = sums[:, m - 1 : k - 1] - j[m - 1 : k - 1] * (sums[:, k - 1 : k] / k)
        statistic[k - m - 1] = np.sqrt(np.einsum("ij,ij->j", gap, gap).max() / (5 * k))
    return statistic * (m / j[m:]) ** 0.001


class Races:
    """Rows of a table, each of some work beside a peer."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.rows: list[list[str]] = []

    def run(self, work: str, ours: Work, peer: str, theirs: Work, rounds: int) -> None:
        self.add(work, peer, *race(ours, theirs, self.study.runs(rounds)))

    def add(self, work: str, peer: str, ours: float, theirs: float, ratio: float) -> None:
        self.rows.append(
            [
                work,
                _milliseconds(ours),
                peer,
                _milliseconds(theirs),
                f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}",
            ]
        )

    def report(self, name: str) -> None:
        versions = ", ".join(f"{package} {version(package)}" for package in ("river", "numpy"))
        self.study.report(
            name,
            table(["work", "ms", "peer", "its ms", "ratio"], self.rows),
            f"Python {platform.python_version()}, {versions}.",
        )


def _milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.0f}" if seconds >= 0.1 else f"{1000 * seconds:.3g}"


def normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)


def real_tables() -> dict[str, pd.DataFrame]:
    return tables_to_time() if "SKMONITOR_DATA" in os.environ else {}


def report_speed(study: Study) -> None:
    races, x = Races(study), normal(10**6)
    for name, frame in real_tables().items():
        n_features = len(frame.columns.drop("time", errors="ignore"))
        work = f"`update_many`, {name}: {len(frame):,} rows of {n_features} features"
        races.run(work, in_a_batch(frame), f"{n_features} ADWINs", adwin_for_each_column(frame), 5)
    for n, rounds in (2000, 301), (10_000, 101), (100_000, 31), (10**6, 11):
        ours, adwin = (in_a_loop(kind, x[:n].tolist()) for kind in (CDFChangeMonitor, drift.ADWIN))
        races.run(f"`update`, {n:,} rows", ours, "ADWIN", adwin, rounds)
    races.run("`update_many`, 1,000,000 rows", in_a_batch(x), "the ADWIN loop", adwin, 11)

    records = [dict(enumerate(row)) for row in normal(50_000, 100).tolist()]
    ours, adwins = in_a_loop(CDFChangeMonitor, records), lambda: adwin_for_each_key(records)
    races.run("`update`, 50,000 dicts of 100 features", ours, "100 ADWINs", adwins, 3)

    races.run(
        "`update_many`, the same rows", in_a_batch(normal(50_000, 100)), "100 ADWINs", adwins, 3
    )

    paper = CDFChangeMonitor(5, calibration="paper", on_drift="continue", max_history=None)
    paper.fit(x[:800])
    np.testing.assert_allclose(
        paper.scan(x[800:3000]).statistic, literal_scan(paper, x[:3000], 800)
    )
    ours, literal = lambda: paper.scan(x[800:20_800]), lambda: literal_scan(paper, x[:20_800], 800)
    races.run('`scan` under `"paper"`, 20,000 rows', ours, "the formula in NumPy", literal, 3)
    races.report("speed")


def report_awkward(study: Study) -> None:
    races, n = Races(study), 100_000
    x, rows = normal(n), np.arange(n)
    stairs = np.repeat(np.cumsum(np.random.default_rng(1).choice([-8, 8], n // 100)), 100)
    for work, values in {
        "A step of 8 sd every 100 rows": x + stairs,
        "Batches of 1,000 rows, each sorted": np.sort(x.reshape(-1, 1000)).ravel(),
        "A period that ends after 3,000 rows": x + 2 * np.sin(rows / 6) * (rows < 3000),
        "A wave whose phase wanders": x + 2 * np.sin(np.cumsum(0.125 + 0.05 * x[::-1])),
    }.items():
        races.run(work, in_a_batch(values), "plain rows", in_a_batch(x), 5)

    days = np.arange(2 * 10**6) / 200_000
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(days, unit="D")
    plain = pd.DataFrame({"time": times, "x": normal(len(days))})
    waves = plain.assign(x=plain.x + np.sin(2 * np.pi * days))
    work = "Ten days of 200,000 rows, with a daily wave"
    races.run(work, in_a_batch(waves), "the same with no wave", in_a_batch(plain), 3)
    races.report("awkward")


def in_two_threads(X: np.ndarray) -> Work:
    """Half the features each. No way of sharing one monitor's work could wait less."""
    halves = [half.copy() for half in np.hsplit(X, 2)]

    def work() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda half: CDFChangeMonitor().update_many(half), halves))

    return work


def update_times(monitor: CDFChangeMonitor, X: np.ndarray) -> list[float]:
    marks = [time.perf_counter()]
    for row in X:
        monitor.update(row)
        marks.append(time.perf_counter())
    return np.diff(marks).tolist()


def report_wide(study: Study) -> None:
    races, X = Races(study), normal(21_000, 200)
    adwin, laps = in_a_loop(drift.ADWIN, normal(400_000).tolist()), []
    for _ in range(study.runs(3)):
        longest, peer = max(update_times(CDFChangeMonitor(), normal(9000, 1000))), seconds_of(adwin)
        laps.append([longest, peer, longest / peer])
    work = "The longest of 9,000 updates, of 1,000 features"
    races.add(work, "400,000 ADWIN updates", *np.median(laps, axis=0))

    monitor = CDFChangeMonitor().partial_fit(X[:20_000])
    rest, rounds = X[20_000:], study.runs(5)
    twins = [copy.deepcopy(monitor) for _ in range(rounds)]
    scan, feed = lambda: monitor.scan(rest), lambda: twins.pop().update_many(rest)
    races.run("`scan`, 1,000 rows after 20,000", scan, "`update_many`", feed, rounds)

    peak = peak_bytes(lambda: monitor.predict(rest[:1]))
    work = f"Or `predict`, one row, which takes {peak / 1e6:.2f} MB"
    races.run(work, lambda: monitor.predict(rest[:1]), "400,000 ADWIN updates", adwin, rounds)
    races.run(
        "A new monitor's `update_many`",
        in_a_batch(X),
        "two threads, of half each",
        in_two_threads(X),
        3,
    )
    races.report("wide")


def report_growth(study: Study) -> None:
    """Each peer is a tenth of the work, so a ratio of 10 is linear."""

    def table_of(n: int, d: int) -> np.ndarray:
        # A season costs a second round of learning. Among thousands of features chance may supply
        # one, so every width gets one.
        X = normal(n, d)
        X[:, 0] += 5 * np.sin(2 * np.pi * np.arange(n) / 24) * (d > 1)
        return X

    def fit(n: int, d: int) -> Work:
        X = table_of(n, d)
        return lambda: CDFChangeMonitor().fit(X)

    def live(d: int) -> Work:
        X = table_of(1000, d)
        return lambda: CDFChangeMonitor().partial_fit(X).status()

    rows = []
    for work, large, peer, small in [
        ("`update_many`, 10^7 rows", in_a_batch(normal(10**7)), "10^6", in_a_batch(normal(10**6))),
        ("`fit`, 10^6 rows", fit(10**6, 1), "10^5", fit(10**5, 1)),
        ("`fit`, 500 rows of 10,000 features", fit(500, 10_000), "1,000", fit(500, 1000)),
        ("1,000 rows of 10,000 features, and `status`", live(10_000), "1,000", live(1000)),
    ]:
        seconds, _, ratio = race(large, small, study.runs(3))
        memory = peak_bytes(large) / peak_bytes(small)
        rows.append([work, f"{seconds:.2g}", peer, f"{ratio:.1f}", f"{memory:.1f}"])
    study.report(
        "growth", table(["work", "s", "beside", "time, ratio", "peak memory, ratio"], rows)
    )


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def thinning_delays(generators: Generators, detector: str, shift: float, quiet: int) -> list[float]:
    """The delay with the default history, over the delay with all of it."""
    ratios = []
    for rng in generators:
        x = rng.standard_normal(quiet + 300_000)
        x[quiet:] += shift
        events = [
            first_event(CDFChangeMonitor(detector=detector, max_history=limit), x, 800)
            for limit in ("auto", None)
        ]
        if all(events) and events[1].index + 800 > quiet:
            ratios.append((events[0].index + 801 - quiet) / (events[1].index + 801 - quiet))
    return ratios


def _frames(count: int, n_rows: int) -> Iterator[pd.DataFrame]:
    rng = np.random.default_rng(0)
    return (pd.DataFrame(rng.normal(size=n_rows)) for _ in range(count))


def report_memory(study: Study) -> None:
    x, rows = normal(10**6), []
    ids = [f"id {number}" for number in range(10**6)]
    adwin = drift.ADWIN()
    loop(adwin, x.tolist())
    makers: dict[str, Work] = {
        "default": lambda: CDFChangeMonitor().partial_fit(x),
        "default, after 10^8 rows": lambda: CDFChangeMonitor().partial_fit(_frames(100, 10**6)),
        '`calibration="paper"`': lambda: CDFChangeMonitor(calibration="paper").partial_fit(x),
        "`max_history=None`": lambda: CDFChangeMonitor(max_history=None).partial_fit(x),
        "`fit` on distinct ids": lambda: CDFChangeMonitor().fit(ids),
    }
    for name, frame in real_tables().items():
        makers[f"{name}, for each feature"] = lambda frame=frame: CDFChangeMonitor().partial_fit(
            frame
        )
    # What this imports is no monitor's.
    pickle.dumps(CDFChangeMonitor().partial_fit(_frames(1, 1000)))
    for name, make in makers.items():
        tracemalloc.start()
        monitor = make()
        n_features = monitor.n_features_in_ - ("time" in monitor.status().features)
        pickled, with_monitor = len(pickle.dumps(monitor)), traced_bytes()
        del monitor
        caches = traced_bytes()
        tracemalloc.stop()
        sizes = with_monitor - caches, pickled, caches
        rows.append([name, *(f"{size / 1e3 / n_features:,.0f}" for size in sizes)])
    rows.append(["ADWIN", "", f"{len(pickle.dumps(adwin)) / 1e3:.0f}", ""])
    header = ["one feature, 10^6 rows", "held, kB", "pickled, kB", "added to shared caches, kB"]
    study.report("memory", table(header, rows))


def report_thinning(study: Study) -> None:
    changes = [(0.25, 10**5), (0.05, 10**6), (1.0, 10**6)]
    cells = [(detector, *change) for detector in ("auto", "cusum") for change in changes]
    found = study.cells(thinning_delays, cells, study.runs(20))
    rows = [
        [detector, shift, f"{quiet:,}", len(ratios), f"{np.mean(ratios):.4f}", f"{max(ratios):.4f}"]
        for (detector, shift, quiet), ratios in found.items()
    ]
    header = ["detector", "shift", "after rows", "runs", "mean ratio of the delays", "largest"]
    study.report("thinning", table(header, rows))


if __name__ == "__main__":
    parts = {
        "speed": report_speed,
        "awkward": report_awkward,
        "wide": report_wide,
        "growth": report_growth,
        "memory": report_memory,
        "thinning": report_thinning,
    }
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=UserWarning):
        Study(__doc__, parts).main()
