"""river's adaptive models on drifting streams: with this monitor, with ADWIN, and with neither."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from river import drift, ensemble, forest, tree
from river.datasets import synth
from scipy.stats import sem
from study import Generators, Study, table

from skmonitor import CDFChangeMonitor

ROWS = 5000


class NeverWarningADWIN(drift.ADWIN):
    """`DriftRetrainingClassifier` reads this attribute, which ADWIN lacks."""

    warning_detected = False


class NoDetector(drift.NoDrift):
    warning_detected = False


def monitors(**params: Any) -> tuple[CDFChangeMonitor, CDFChangeMonitor]:
    return CDFChangeMonitor(**params), CDFChangeMonitor(alpha=0.5, **params)


# Each is a drift detector, and a more eager one for the ensembles' warnings.
DETECTORS: dict[str, Callable[[], tuple[Any, Any]]] = {
    "skmonitor": monitors,
    "skmonitor, `warm_up=100`": lambda: monitors(warm_up=100),
    'skmonitor, `direction="increase"`': lambda: monitors(direction="increase"),
    "ADWIN": lambda: (NeverWarningADWIN(), NeverWarningADWIN(0.01)),
    "none": lambda: (NoDetector(), NoDetector()),
}
MODELS: dict[str, Callable[[Any, Any, int], Any]] = {
    "DriftRetrainingClassifier, reset": lambda d, w, seed: drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(), d, train_in_background=False
    ),
    "DriftRetrainingClassifier, background": lambda d, w, seed: drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(), d, train_in_background=True
    ),
    "HoeffdingAdaptiveTreeClassifier": lambda d, w, seed: tree.HoeffdingAdaptiveTreeClassifier(
        drift_detector=d, seed=seed
    ),
    "ARFClassifier": lambda d, w, seed: forest.ARFClassifier(
        3, drift_detector=d, warning_detector=w, seed=seed
    ),
    "SRPClassifier": lambda d, w, seed: ensemble.SRPClassifier(
        n_models=3, drift_detector=d, warning_detector=w, seed=seed
    ),
    "ARFRegressor": lambda d, w, seed: forest.ARFRegressor(
        3, drift_detector=d, warning_detector=w, seed=seed
    ),
}


def stream(regression: bool, seed: int) -> Iterator[tuple[dict[Any, Any], Any]]:
    if regression:
        return synth.FriedmanDrift("gra", (ROWS, 2 * ROWS), seed=seed).take(3 * ROWS)
    return chain.from_iterable(synth.Agrawal(f, seed=seed + f).take(ROWS) for f in (0, 2, 4))


def prequential(generators: Generators, name: str, detector: str) -> list[float]:
    """For each run, the accuracy in percent, or the mean absolute error."""
    regression, scores = name.endswith("Regressor"), []
    for seed, _ in enumerate(generators):  # Every detector meets the same streams.
        model, losses = MODELS[name](*DETECTORS[detector](), seed), []
        for x, y in stream(regression, 10 * seed):
            guess = model.predict_one(x)
            losses.append(abs(guess - y) if regression else 100 * (guess == y))
            model.learn_one(x, y)
        scores.append(float(np.mean(losses)))
    return scores


def report(study: Study) -> None:
    runs = study.runs(4)
    scores = study.cells(prequential, [(name, d) for name in MODELS for d in DETECTORS], runs)
    rows = []
    for name in MODELS:
        rows.append([name, "mean absolute error" if name.endswith("Regressor") else "accuracy, %"])
        rows[-1] += [
            f"{np.mean(scores[name, d]):.2f} ± {sem(scores[name, d]):.2f}" for d in DETECTORS
        ]
    study.report(
        "river-models", f"Means of {runs} runs.", table(["model", "measure", *DETECTORS], rows)
    )


if __name__ == "__main__":
    Study(__doc__, {"models": report}).main()
