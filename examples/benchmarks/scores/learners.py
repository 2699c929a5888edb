"""How much better river's learners do with `ErrorMonitor` than with ADWIN, on 13 streams."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from real_data import path
from river import base, drift, forest, tree
from river.datasets import synth
from study import Generators

from skmonitor import ErrorMonitor

from .part import Figures, Part, Results, Task

Row = tuple[dict[Any, Any], Any]

N_ROWS = 9000
N_SEEDS = 3
TURN = 500  # Two models take turns of so many rows, so that both meet the same load on the machine.


def concepts(sources: Iterable[Iterable[Row]], mixed: int = 0) -> list[Row]:
    """Join equal stretches of some sources, which are mixed over some rows at each change."""
    rows = [iter(source) for source in sources]
    places = np.arange(N_ROWS) + mixed * np.random.default_rng(0).uniform(-0.5, 0.5, N_ROWS)
    return [next(rows[int(i)]) for i in np.clip(places * len(rows) // N_ROWS, 0, len(rows) - 1)]


def agrawal(functions: Iterable[int], seed: int, mixed: int = 0) -> list[Row]:
    return concepts((synth.Agrawal(each, seed=seed + each) for each in functions), mixed)


SIMULATED: dict[str, Callable[[int], list[Row]]] = {
    "no drift": lambda seed: agrawal([2], seed),
    "abrupt": lambda seed: agrawal([0, 2, 4], seed),
    "gradual": lambda seed: agrawal([0, 2, 4], seed, N_ROWS // 6),
    "often": lambda seed: concepts(synth.Sine(i % 4, seed=seed + i) for i in range(22)),
    "hyperplane": lambda seed: concepts([synth.Hyperplane(seed, 6, 6, 0.002, sigma=0.0005)]),
}
CLASSIFICATION = ["elec", "flights", "hotel", "keystroke", "outdoor", "weather", *SIMULATED]
REGRESSION = ["elec_price", "pm25"]

# Each gives a drift detector, and a more eager one for a forest's warnings.
DETECTORS: dict[str, Callable[[], tuple[Any, Any]]] = {
    "ADWIN": lambda: (drift.ADWIN(0.001), drift.ADWIN(0.01)),
    "ErrorMonitor": lambda: (ErrorMonitor(), ErrorMonitor(alpha=0.5)),
    "DDM": lambda: (drift.binary.DDM(), None),
}
MODELS: dict[str, Callable[[Any, Any, int], Any]] = {
    "tree": lambda detector, *_: drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(), detector, train_in_background=False
    ),
    "forest": lambda detector, eager, seed: forest.ARFClassifier(
        3, drift_detector=detector, warning_detector=eager, seed=seed
    ),
    "regressor": lambda detector, eager, seed: forest.ARFRegressor(
        3, drift_detector=detector, warning_detector=eager, seed=seed
    ),
}
# By label: a model, the detector that is set against ADWIN in it, and the streams.
CONTESTS = {
    "Tree": ("tree", "ErrorMonitor", CLASSIFICATION),
    "Forest": ("forest", "ErrorMonitor", CLASSIFICATION),
    "Regressor": ("regressor", "ErrorMonitor", REGRESSION),
    "Tree with DDM": ("tree", "DDM", CLASSIFICATION),
}


def rows_of(stream: str, seed: int) -> list[Row]:
    if stream in SIMULATED:
        return SIMULATED[stream](seed)
    frame = pd.read_csv(path(f"streams/{stream}.csv.gz"), nrows=N_ROWS)
    target = frame.pop("y").tolist()
    return list(zip(frame.to_dict("records"), target, strict=True))


def evaluate(model: Any, rows: list[Row]) -> tuple[float, float]:
    """Predict each row and then learn it. Return the total error and the CPU time."""
    is_regressor, total, start = isinstance(model, base.Regressor), 0, time.process_time()
    for x, y in rows:
        guess = model.predict_one(x)
        total += abs(y - guess) if is_regressor else guess != y
        model.learn_one(x, y)
    return total, time.process_time() - start


def contest(model: str, detector: str, stream: str, generators: Generators) -> np.ndarray:
    """Return a detector's lead over ADWIN, its model's CPU time and ADWIN's, as means of runs."""
    runs = []
    for rng in generators:
        seed = int(rng.integers(2**30))
        rows = rows_of(stream, seed)
        pair = [MODELS[model](*DETECTORS[each](), seed) for each in (detector, "ADWIN")]
        totals = np.zeros((2, 2))
        for start in range(0, len(rows), TURN):
            for i in rng.permutation(2):  # The second finds the rows in the processor's cache.
                totals[i] += evaluate(pair[i], rows[start : start + TURN])
        (error, seconds), (adwin_error, adwin_seconds) = totals
        lead = 100 * (adwin_error - error) / (adwin_error if stream in REGRESSION else len(rows))
        runs.append([lead, seconds, adwin_seconds])
    return np.mean(runs, axis=0)


def tasks() -> list[Task]:
    return [
        Task(f"{label}: {stream}", partial(contest, model, detector, stream), N_SEEDS)
        for label, (model, detector, streams) in CONTESTS.items()
        for stream in streams
    ]


def figures(results: Results) -> Figures:
    found = {row: lead for row, [(lead, _, _)] in results.items()}
    for label, (_, _, streams) in CONTESTS.items():
        leads, seconds, adwin_seconds = np.transpose([results[f"{label}: {s}"][0] for s in streams])
        found[f"**{label}: mean lead**"] = leads.mean()
        found[f"**{label}: CPU time over that with ADWIN**"] = seconds.sum() / adwin_seconds.sum()
    return found


PART = Part("learners", "Lead over ADWIN, in points", tasks, figures, is_timed=True)
