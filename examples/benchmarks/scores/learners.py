"""The accuracy of river's learners on a drifting stream, with this monitor and with ADWIN."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from river import drift, forest, tree
from river_parts import NeverWarningADWIN, drifting_stream
from study import Generators

from skmonitor import CDFChangeMonitor

from .part import Figures, Part, Results, Task

N_STREAMS = 4


def _monitors(**params: Any) -> tuple[CDFChangeMonitor, CDFChangeMonitor]:
    return CDFChangeMonitor(**params), CDFChangeMonitor(alpha=0.5, **params)


# Each is a drift detector, and a more eager one for the forest's warnings.
DETECTORS: dict[str, Callable[[], tuple[Any, Any]]] = {
    "default": _monitors,
    '`direction="increase"`': partial(_monitors, direction="increase"),
    "ADWIN": lambda: (NeverWarningADWIN(), NeverWarningADWIN(0.01)),
}
MODELS: dict[str, Callable[[Any, Any, int], Any]] = {
    "forest of three": lambda detector, eager, seed: forest.ARFClassifier(
        3, drift_detector=detector, warning_detector=eager, seed=seed
    ),
    "tree that is reset": lambda detector, *_: drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(), detector, train_in_background=False
    ),
}


def accuracy(name: str, detector: str, seed: int, _: Generators) -> float:
    """Each row is predicted before it is learned. Every detector meets the same streams."""
    model, hits = MODELS[name](*DETECTORS[detector](), seed), []
    for x, y in drifting_stream(10 * seed):
        hits.append(model.predict_one(x) == y)
        model.learn_one(x, y)
    return 100 * float(np.mean(hits))


def tasks() -> list[Task]:
    return [
        Task(f"{name}, {detector}", partial(accuracy, name, detector, seed), number=seed)
        for name in MODELS
        for detector in DETECTORS
        for seed in range(N_STREAMS)
    ]


def figures(results: Results) -> Figures:
    means = {row: float(np.mean(own)) for row, own in results.items()}
    leads = [means[f"{name}, default"] - means[f"{name}, ADWIN"] for name in MODELS]
    return means | {"**The default's mean lead over ADWIN**": float(np.mean(leads))}


PART = Part("learners", "Accuracy of river's learners, %", tasks, figures)
