"""Speed and memory, each as a ratio to a peer measured in the same run. Use an idle machine."""

import pickle
import platform
import time
import tracemalloc
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
from river import drift
from study import Generators, Study, first_event, table
from threadpoolctl import threadpool_limits

from skmonitor import CDFChangeMonitor

Work = Callable[[], Any]


def race(first: Work, second: Work, rounds: int) -> tuple[float, float, float]:
    """The median seconds of each, and the median ratio. They take turns, so load hits both."""
    times = np.empty((rounds, 2))
    for lap in times:
        for i, work in enumerate((first, second)):
            start = time.perf_counter()
            work()
            lap[i] = time.perf_counter() - start
    return (*np.median(times, axis=0), np.median(times[:, 0] / times[:, 1]))


def loop(detector: Any, rows: list[Any]) -> int:
    alarms = 0
    for x in rows:
        detector.update(x)
        if detector.drift_detected:
            alarms += 1
    return alarms


def adwin_for_each_key(records: list[dict[str, float]]) -> int:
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


def report_speed(study: Study) -> None:
    rng, rounds, rows = np.random.default_rng(0), study.runs(15), []

    def add(
        work: str, peer: str, sizes: tuple[int, int], timing: tuple[float, ...], target: str
    ) -> None:
        each = [
            f"{1e9 * seconds / size:,.0f}" for seconds, size in zip(timing, sizes, strict=False)
        ]
        ratio = timing[2] * sizes[1] / sizes[0]
        rows.append([work, each[0], peer, each[1], f"{ratio:.3g}", target])

    def batch(x: np.ndarray) -> Work:
        return lambda: CDFChangeMonitor().update_many(x)

    long = rng.standard_normal(10**7)
    x = long[: 10**6]
    values, million = x.tolist(), (len(x), len(x))

    def adwin() -> int:
        return loop(drift.ADWIN(), values)

    timing = race(lambda: loop(CDFChangeMonitor(), values), adwin, rounds)
    add("`update` and `drift_detected`, 10^6 rows", "ADWIN", million, timing, "1")
    add(
        "`update_many`, 10^6 rows",
        "the ADWIN loop",
        million,
        race(batch(x), adwin, rounds),
        "0.333",
    )
    timing = race(batch(long), batch(long[: 10**5]), min(rounds, 5))
    add("`update_many`, 10^7 rows", "10^5 rows", (10**7, 10**5), timing, "1.3")

    paper = CDFChangeMonitor(5, calibration="paper", on_drift="continue", max_history=None)
    paper.fit(x[:800])
    np.testing.assert_allclose(
        paper.scan(x[800:3000]).statistic, literal_scan(paper, x[:3000], 800)
    )
    timing = race(
        lambda: paper.scan(x[800:50_800]),
        lambda: literal_scan(paper, x[:50_800], 800),
        min(rounds, 3),
    )
    add("exact `scan`, 50,000 rows", "the formula in NumPy", (50_000, 50_000), timing, "0.033")

    wide = long.reshape(-1, 100)
    records = [dict(zip(map(str, range(100)), row, strict=True)) for row in wide.tolist()]
    timing = race(
        lambda: loop(CDFChangeMonitor(), records),
        lambda: adwin_for_each_key(records),
        min(rounds, 3),
    )
    add("`update(dict)`, 100 features, 10^5 rows", "100 ADWINs", (10**5, 10**5), timing, "1")

    def fit(n: int, d: int) -> Work:
        X = long[: n * d].reshape(n, d)
        return lambda: CDFChangeMonitor().fit(X)

    for n, d in (50_000, 100), (5000, 1000):
        timing = race(fit(n, d), fit(5000, 100), min(rounds, 5))
        add(
            f"`fit`, {d} features by {n:,} rows, a value",
            "100 by 5,000",
            (n * d, 500_000),
            timing,
            "1.3",
        )
    versions = ", ".join(f"{name} {version(name)}" for name in ("river", "numpy"))
    study.report(
        "speed",
        table(["work", "ns a row", "peer", "its ns a row", "ratio", "target, at most"], rows),
        f"Python {platform.python_version()}, {versions}.",
    )


def thinning_delays(generators: Generators, shift: float, quiet: int) -> list[float]:
    """The cusum's delay with the default history, over its delay with all of it."""
    ratios = []
    for rng in generators:
        x = rng.standard_normal(quiet + 300_000)
        x[quiet:] += shift
        events = [
            first_event(CDFChangeMonitor(detector="cusum", **params), x, 800)
            for params in ({}, {"max_history": None})
        ]
        if all(events) and events[1].index + 800 > quiet:
            ratios.append((events[0].index + 801 - quiet) / (events[1].index + 801 - quiet))
    return ratios


def report_memory(study: Study) -> None:
    x, rows = np.random.default_rng(0).standard_normal(10**7), []
    for name, params in ("default", {}), ("`max_history=None`", {"max_history": None}):
        for n in 10**5, 10**7:
            tracemalloc.start()
            monitor = CDFChangeMonitor(**params)
            monitor.update_many(x[:n])
            held, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            sizes = (held, peak, len(pickle.dumps(monitor)))
            rows.append([name, f"{n:,}", *(f"{size / 1e6:.2f}" for size in sizes)])
    header = ["settings", "rows in one `update_many`", "held after, MB", "peak, MB", "pickled, MB"]
    study.report("memory", table(header, rows))

    cells = [(0.25, 10**5), (0.05, 10**6), (1.0, 10**6), (0.05, 10**7)]
    found = study.cells(thinning_delays, cells, study.runs(10))
    rows = [
        [shift, f"{quiet:,}", len(ratios), f"{np.mean(ratios):.4f}", f"{max(ratios):.4f}"]
        for (shift, quiet), ratios in found.items()
    ]
    header = ["shift", "after rows", "runs", "mean ratio to the exact delay", "largest"]
    study.report("thinning", table(header, rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        Study(__doc__, {"speed": report_speed, "memory": report_memory}).main()
