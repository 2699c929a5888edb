"""river's retraining wrapper with several detectors, on unchanged, drifting and real streams.

real_data.py says where the electricity market is read from.
"""

import csv
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from real_data import path
from river import drift, naive_bayes, tree
from river.datasets import synth
from river_parts import NeverWarningADWIN, NoDetector, drifting_stream
from scipy.stats import sem
from sklearn.covariance import EmpiricalCovariance
from study import Generators, Study, percent, table

from skmonitor import CDFChangeMonitor

EAGER = {"warm_up": 50, "alpha": 0.5, "covariance": EmpiricalCovariance(), "detector": "multiscale"}
DETECTORS: dict[str, Callable[[], Any]] = {
    "default": CDFChangeMonitor,
    '`direction="increase"`': lambda: CDFChangeMonitor(direction="increase"),
    "the same, `warm_up=100`": lambda: CDFChangeMonitor(direction="increase", warm_up=100),
    "the same, eager": lambda: CDFChangeMonitor(direction="increase", **EAGER),
    "ADWIN": NeverWarningADWIN,
    "DDM": drift.binary.DDM,
    "none": NoDetector,
}
LEARNERS = {"Hoeffding tree": tree.HoeffdingTreeClassifier, "GaussianNB": naive_bayes.GaussianNB}


def _run(learner: str, detector: str, rows: Iterable[tuple[Any, Any]]) -> tuple[float, int]:
    """The accuracy in percent, and the number of resets."""
    wrapper = drift.DriftRetrainingClassifier(LEARNERS[learner](), DETECTORS[detector](), False)
    hits, resets = [], 0
    for x, y in rows:
        hits.append(wrapper.predict_one(x) == y)
        model = wrapper.model
        wrapper.learn_one(x, y)
        resets += wrapper.model is not model
    return 100 * float(np.mean(hits)), resets


def unchanged_resets(generators: Generators, detector: str) -> float:
    streams = (synth.Agrawal(0, seed=seed).take(4000) for seed, _ in enumerate(generators))
    return np.mean([_run("Hoeffding tree", detector, rows)[1] > 0 for rows in streams])


def drifting_accuracy(generators: Generators, detector: str) -> list[float]:
    streams = (drifting_stream(10 * seed) for seed, _ in enumerate(generators))
    return [_run("Hoeffding tree", detector, rows)[0] for rows in streams]


def report_agrawal(study: Study) -> None:
    runs, few = study.runs(60), study.runs(6)
    cells = [(detector,) for detector in DETECTORS]
    resets = study.cells(unchanged_resets, cells[:-1], runs)
    accuracies = study.cells(drifting_accuracy, cells, few)
    rows = [
        [*cell, percent(resets.get(cell, 0), runs), f"{np.mean(scores):.2f} ± {sem(scores):.2f}"]
        for cell, scores in accuracies.items()
    ]
    header = [
        "detector",
        f"unchanged: % of {runs} runs with a reset",
        f"drifting: accuracy in {few} runs, %",
    ]
    study.report("retraining", table(header, rows))


def electricity(generators: Generators, learner: str, detector: str) -> tuple[float, int]:
    with open(path("elec.csv"), newline="") as file:
        (*names, _), *lines = csv.reader(file)
    rows = ((dict(zip(names, map(float, x), strict=True)), y) for *x, y in lines)
    return _run(learner, detector, rows)


def report_electricity(study: Study) -> None:
    found = study.cells(electricity, [(name, d) for name in LEARNERS for d in DETECTORS], 1)
    rows = [[d, *("{:.1f} ({})".format(*found[name, d]) for name in LEARNERS)] for d in DETECTORS]
    study.report("electricity", table(["detector", *LEARNERS], rows))


if __name__ == "__main__":
    Study(__doc__, {"agrawal": report_agrawal, "electricity": report_electricity}).main()
