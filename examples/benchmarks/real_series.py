"""Plant lasting shifts in real series, and count those found within 300 rows.

Set SKMONITOR_SERIES to a folder of CSV files whose columns are a time and a value, such as those
of the Numenta Anomaly Benchmark. Files named art_* are artificial, and are left out.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from river.drift import ADWIN
from study import Generators, Study, table

from skmonitor import CDFChangeMonitor

SIZES = (0.5, 1, 5)
PATIENCE = 300


def skmonitor_alarms(x: np.ndarray) -> list[int]:
    return [event.index for event in CDFChangeMonitor().update_many(x)]


def adwin_alarms(x: np.ndarray, delta: float) -> list[int]:
    detector, alarms = ADWIN(delta), []
    for row, value in enumerate(((x - x[:500].mean()) / (x[:500].std() or 1)).tolist()):
        detector.update(value)
        if detector.drift_detected:
            alarms.append(row)
    return alarms


DETECTORS: dict[str, Callable[[np.ndarray], list[int]]] = {
    "skmonitor": skmonitor_alarms,
    **{f"ADWIN({delta:g})": partial(adwin_alarms, delta=delta) for delta in (0.002, 1e-20, 1e-60)},
}


def series_files() -> dict[str, Path]:
    folder = os.environ.get("SKMONITOR_SERIES") or sys.exit(__doc__)
    files = sorted(Path(folder).rglob("*.csv"))
    return {file.name: file for file in files if not file.name.startswith("art_")}


def planted(generators: Generators, name: str) -> dict[str, dict[str, object]]:
    """For each detector, its alarms on the untouched series and its delays for each size."""
    x = np.loadtxt(series_files()[name], delimiter=",", skiprows=1, usecols=1)
    shifted = []
    for rng in generators:
        start = int(rng.integers(600, min(len(x), 8000) - PATIENCE))
        before = x[max(0, start - 1000) : start]
        unit = np.subtract(*np.quantile(before, [0.95, 0.05])) or before.std() or 1
        step = rng.choice([-1, 1]) * unit * (np.arange(start + PATIENCE) >= start)
        shifted.append((start, [x[: len(step)] + size * step for size in SIZES]))

    def delay(alarms: list[int], start: int) -> float:
        return next((row - start + 1 for row in alarms if row >= start), np.inf)

    return {
        label: {
            "untouched": len(alarms(x)),
            "delays": [[delay(alarms(y), start) for y in copies] for start, copies in shifted],
        }
        for label, alarms in DETECTORS.items()
    }


def report(study: Study) -> None:
    runs = study.runs(8)
    results = study.cells(planted, [(name,) for name in series_files()], runs).values()
    rows = []
    for label in DETECTORS:
        delays = np.vstack([result[label]["delays"] for result in results])
        found = (f"{np.isfinite(d).mean():.0%} ({np.median(d):.0f})" for d in delays.T)
        rows.append([label, sum(result[label]["untouched"] for result in results), *found])
    header = ["detector", "alarms on the untouched series", *(f"size {size}" for size in SIZES)]
    summary = f"{len(results)} series, with {runs} shifts of each size in each."
    study.report("planted", summary, table(header, rows).replace("(inf)", "(missed)"))


if __name__ == "__main__":
    Study(__doc__, {"planted": report}).main()
