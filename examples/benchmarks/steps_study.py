"""Changes that anyone would see: steps in short or wandering series, and stuck values.

For the part `short`, set SKMONITOR_SHORT_SERIES to a folder of series from the Turing Change Point
Dataset: a CSV file of values for each, and labels.json with each annotator's change points.
"""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter
from study import Generators, Study, percent, table

from skmonitor import CDFChangeMonitor

Rng = np.random.Generator
MARGIN = 5


class Case(NamedTuple):
    before: Callable[[Rng, int], np.ndarray]  # So many rows, had there been no change.
    change: Callable[[np.ndarray], np.ndarray]
    at: int
    patience: int


def _noise(rng: Rng, n: int) -> np.ndarray:
    return rng.normal(size=n)


def _growth(rng: Rng, n: int) -> np.ndarray:
    return 1.005 ** np.arange(n) * rng.lognormal(0, 0.03, n)


def _sensor(rng: Rng, n: int) -> np.ndarray:
    return 5 * np.sin(np.arange(n) * np.pi / 12) + lfilter([1.3], [1, -0.9], _noise(rng, n))


CASES = {
    "+20 sd at row 30": Case(_noise, lambda x: x + 20, 30, 8),
    "+8 sd at row 40": Case(_noise, lambda x: x + 8, 40, 8),
    "+3 sd at row 100": Case(_noise, lambda x: x + 3, 100, 35),
    "A count that grows by 0.5% a row falls by 30%": Case(_growth, lambda x: 0.7 * x, 250, 10),
    "-6 sd on a slope of 0.02 sd a row": Case(
        lambda rng, n: 0.02 * np.arange(n) + _noise(rng, n), lambda x: x - 6, 1000, 60
    ),
    "+25 in a random walk of unit steps": Case(
        lambda rng, n: _noise(rng, n).cumsum(), lambda x: x + 25, 2500, 10
    ),
    "A seasonal sensor sticks within its range": Case(_sensor, lambda x: 0 * x + 0.3, 3000, 50),
}


def plain_change(generators: Generators, name: str) -> float:
    case, found = CASES[name], []
    for rng in generators:
        x = case.before(rng, case.at + case.patience)
        x[case.at :] = case.change(x[case.at :])
        found.append(any(event.index >= case.at for event in CDFChangeMonitor().update_many(x)))
    return float(np.mean(found))


def staircase(generators: Generators, size: int) -> float:
    """The share of 40 steps, up or down and 50 to 150 rows apart, that are found within 50 rows."""
    found = []
    for rng in generators:
        lengths = np.r_[900, rng.integers(50, 150, 40)]
        x = rng.normal(np.repeat(size * rng.choice([-1, 1], 41).cumsum(), lengths))
        rows = np.array([event.index for event in CDFChangeMonitor().update_many(x)])
        found += [((at <= rows) & (rows < at + 50)).any() for at in lengths.cumsum()[:-1]]
    return float(np.mean(found))


def report_plain(study: Study) -> None:
    runs = study.runs(200)
    alone = study.cells(plain_change, [(name,) for name in CASES], runs)
    rows = [[name, case.patience, percent(alone[name,], runs)] for name, case in CASES.items()]
    for (size,), share in study.cells(staircase, [(3,), (8,)], max(runs // 10, 1)).items():
        rows.append([f"Steps of {size} sd, about 100 rows apart", 50, f"{100 * share:.1f}"])
    study.report("steps", f"{runs} runs a cell.", table(["change", "rows", "found, %"], rows))


def n_matched(marked: set[int], found: set[int]) -> int:
    """Each found point serves one marked point at most."""
    left = set(found)
    for point in sorted(marked):
        if near := sorted(each for each in left if abs(each - point) <= MARGIN):
            left.remove(min(near, key=lambda each: abs(each - point)))
    return len(found) - len(left)


def score(annotations: list[list[int]], change_points: list[int]) -> float:
    """Van den Burg and Williams' F1, in which row 0 is a change point for all."""
    marked, found = [{0, *points} for points in annotations], {0, *change_points}
    precision = n_matched(set().union(*marked), found) / len(found)
    recall = float(np.mean([n_matched(points, found) / len(points) for points in marked]))
    return 2 * precision * recall / (precision + recall)


def report_short(study: Study) -> None:
    folder = Path(os.environ.get("SKMONITOR_SHORT_SERIES") or sys.exit(__doc__))
    labels = json.loads((folder / "labels.json").read_text())
    figure, scores = Figure(figsize=(14, 2 * (len(labels) + 2) // 3), layout="constrained"), []
    for number, (name, annotations) in enumerate(labels.items()):
        x = np.loadtxt(folder / f"{name}.csv", delimiter=",")
        events = CDFChangeMonitor().update_many(x)
        scores.append(
            [score(annotations, [e.change_point for e in events]), score(annotations, [])]
        )
        axes = figure.add_subplot((len(labels) + 2) // 3, 3, number + 1, title=name)
        axes.plot(x, linewidth=0.7)
        for event in events:
            axes.axvspan(event.change_point, event.index, color="tab:red", alpha=0.3)
    ours, of_none = np.mean(scores, axis=0)
    study.report(
        "short-series",
        f"On {len(labels)} series the mean F1 is {ours:.3f}. Finding nothing scores {of_none:.3f}.",
    )
    study.options.results.mkdir(parents=True, exist_ok=True)
    figure.savefig(study.options.results / "short-series.png", dpi=100)


if __name__ == "__main__":
    Study(__doc__, {"plain": report_plain, "short": report_short}).main()
