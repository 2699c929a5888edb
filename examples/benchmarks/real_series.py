"""Plant lasting shifts in real series, and count those found within 300 rows.

It sets the scorecard's shifts beside other detectors. real_data.py says where the series are.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from focus_cpt import focus_offline
from matplotlib.figure import Figure
from real_data import nab_names, nab_series
from river.drift import ADWIN, PageHinkley
from scores.part import first_delay
from scores.series import PATIENCE, SIZES, shifted
from study import DOCS, Generators, Study, table

from skmonitor import CDFChangeMonitor

PROBATION = 100


def skmonitor_alarms(x: np.ndarray, alpha: float) -> list[int]:
    return [event.index for event in CDFChangeMonitor(alpha=alpha).update_many(x)]


def river_alarms(x: np.ndarray, detector: Any) -> list[int]:
    alarms = []
    for row, value in enumerate(((x - x[:500].mean()) / (x[:500].std() or 1)).tolist()):
        detector.update(value)
        if detector.drift_detected:
            alarms.append(row)
    return alarms


def focus_alarms(x: np.ndarray, threshold: float) -> list[int]:
    """It has no restart of its own, so it begins anew after each alarm, on fresh quartiles."""
    alarms: list[int] = []
    start = 0
    while start + PROBATION < len(x):
        quartiles = np.unique(np.quantile(x[start : start + PROBATION], [0.25, 0.5, 0.75]))
        rows = focus_offline(
            x[start:], [threshold, np.inf], type="npfocus", family="npfocus", quantiles=quartiles
        )["detection_time"]
        if rows is None:
            break
        start += max(int(rows), PROBATION)  # The quartiles are not known any sooner.
        alarms.append(start - 1)
    return alarms


class Detector(NamedTuple):
    alarms: Callable[[np.ndarray, float], list[int]]
    knob: str
    settings: tuple[float, ...]  # The usual one first.


DETECTORS = {
    "skmonitor": Detector(skmonitor_alarms, "alpha", (0.05, 0.5, 0.001)),
    "ADWIN": Detector(
        lambda x, delta: river_alarms(x, ADWIN(delta)),
        "delta",
        (0.002, 1e-8, 1e-20, 1e-35, 1e-60, 1e-120),
    ),
    "PageHinkley": Detector(
        lambda x, threshold: river_alarms(x, PageHinkley(threshold=threshold)),
        "threshold",
        (50, 150, 400, 1000, 2500),
    ),
    "NP-FOCuS": Detector(focus_alarms, "threshold", (20, 100, 300, 700, 1500)),
}


def planted(generators: Generators, name: str) -> dict[str, dict[str, object]]:
    """For each detector and setting, its alarms on the untouched series and its delays."""
    x = nab_series(name)
    runs = [(start, list(copies)) for start, copies in (shifted(x, rng) for rng in generators)]
    return {
        f"{label} {setting}": {
            "untouched": len(alarms(x, setting)),
            "delays": [
                [first_delay(alarms(y, setting), start) for y in copies] for start, copies in runs
            ],
        }
        for label, (alarms, _, settings) in DETECTORS.items()
        for setting in settings
    }


class Outcome(NamedTuple):
    setting: float
    untouched: int
    delays: np.ndarray  # A column for each size.


def draw(outcomes: dict[str, list[Outcome]]) -> Figure:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for i, axes in enumerate(figure.subplots(1, len(SIZES), sharey=True)):
        for label, (usual, *others) in outcomes.items():
            ordered = sorted([usual, *others], key=lambda outcome: outcome.untouched)
            alarms = [max(outcome.untouched, 1) for outcome in ordered]
            found = [100 * np.isfinite(outcome.delays[:, i]).mean() for outcome in ordered]
            (line,) = axes.plot(alarms, found, ".-", label=label)
            at = [outcome.setting for outcome in ordered].index(usual.setting)
            axes.plot(alarms[at], found[at], "o", markersize=9, color=line.get_color())
        axes.set(xscale="log", ylim=(0, 102), title=f"Shifts of size {SIZES[i]}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(f"Found within {PATIENCE} rows, %")
    figure.axes[-1].legend(loc="lower right", title="Large dot: the usual setting")
    figure.supxlabel("Alarms on the untouched series", fontsize="medium")
    return figure


def report(study: Study) -> None:
    runs = study.runs(8)
    results = study.cells(planted, [(name,) for name in nab_names()], runs).values()
    outcomes: dict[str, list[Outcome]] = {label: [] for label in DETECTORS}
    rows = []
    for label, (_, knob, settings) in DETECTORS.items():
        for setting in settings:
            cells = [result[f"{label} {setting}"] for result in results]
            untouched = sum(cell["untouched"] for cell in cells)
            delays = np.vstack([cell["delays"] for cell in cells])
            outcomes[label].append(Outcome(setting, untouched, delays))
            found = (f"{np.isfinite(d).mean():.0%} ({np.median(d):.0f})" for d in delays.T)
            rows.append([label, f"`{knob}={setting:g}`", untouched, *found])
    header = ["detector", "setting", "alarms, untouched", *(f"size {size}" for size in SIZES)]
    summary = f"{len(results)} series, with {runs} shifts of each size in each."
    study.report("planted", summary, table(header, rows).replace("(inf)", "(missed)"))
    folder = DOCS / "images" if study.options.write_docs else study.options.results
    draw(outcomes).savefig(folder / "real-series.png", dpi=100)


if __name__ == "__main__":
    Study(__doc__, {"planted": report}).main()
