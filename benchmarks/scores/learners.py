"""How much better river's learners do with our detectors than with ADWIN, on 13 streams."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import Generators
from real_data import path
from river import base, drift, forest, tree
from river.datasets import synth

from skmonitor import CDFChangeMonitor, ErrorMonitor

from .contenders import Monitor
from .part import Figures, Part, Results, Task, is_summary

Row = tuple[dict[Any, Any], Any]

N_ROWS = 9000
N_SEEDS = 2
TURN = 500  # The models take turns of so many rows, so that all meet the same load on the machine.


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

OURS, RISE = "`ErrorMonitor`", '`direction="increase"`'
# Each gives a drift detector, and a more eager one for a forest's warnings.
DETECTORS: dict[str, Callable[[], tuple[Any, Any]]] = {
    "ADWIN": lambda: (drift.ADWIN(0.001), drift.ADWIN(0.01)),
    OURS: lambda: (ErrorMonitor(), ErrorMonitor(alpha=0.5)),
    RISE: lambda: tuple(CDFChangeMonitor(alpha=a, direction="increase") for a in (0.05, 0.5)),
    "DDM": lambda: (drift.binary.DDM(), None),
}
MODELS: dict[str, Callable[[Any, Any, int], Any]] = {
    "Tree": lambda detector, *_: drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(), detector, train_in_background=False
    ),
    "Forest": lambda detector, eager, seed: forest.ARFClassifier(
        3, drift_detector=detector, warning_detector=eager, seed=seed
    ),
    "Regressor": lambda detector, eager, seed: forest.ARFRegressor(
        3, drift_detector=detector, warning_detector=eager, seed=seed
    ),
}
# By model: the detectors that are set against ADWIN in it, and the streams.
CONTESTS = {
    "Tree": ([OURS, RISE, "DDM"], CLASSIFICATION),
    "Forest": ([OURS, RISE], CLASSIFICATION),
    "Regressor": ([OURS], REGRESSION),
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


def contest(model: str, stream: str, _: Monitor, generators: Generators) -> np.ndarray:
    """Return the mean lead over ADWIN and CPU time of each detector's model, with ADWIN's last."""
    runs, detectors = [], [*CONTESTS[model][0], "ADWIN"]
    for rng in generators:
        seed = int(rng.integers(2**30))
        rows = rows_of(stream, seed)
        models = [MODELS[model](*DETECTORS[each](), seed) for each in detectors]
        totals = np.zeros((len(models), 2))
        for start in range(0, len(rows), TURN):
            # The later ones find the rows in the processor's cache, so their order is drawn.
            for i in np.random.default_rng(start).permutation(len(models)):
                totals[i] += evaluate(models[i], rows[start : start + TURN])
        errors, seconds = totals.T
        unit = errors[-1] if stream in REGRESSION else len(rows)
        runs.append([100 * (errors[-1] - errors) / unit, seconds])
    return np.mean(runs, axis=0)


def _runs(model: str, stream: str) -> int:
    """Return the number of seeds. Nothing is random in a single tree on a real stream."""
    return 1 if model == "Tree" and stream not in SIMULATED else N_SEEDS


def tasks() -> list[Task]:
    return [
        Task(f"{model}: {stream}", partial(contest, model, stream), _runs(model, stream))
        for model, (_, streams) in CONTESTS.items()
        for stream in streams
    ]


def figures(results: Results) -> Figures:
    by_stream, summary = {}, {}
    for model, (detectors, streams) in CONTESTS.items():
        leads, seconds = np.stack([results[f"{model}: {each}"][0] for each in streams], axis=-1)
        for name, own in zip(detectors, leads, strict=False):
            by_stream |= {f"{model}, {name}: {s}": x for s, x in zip(streams, own, strict=True)}
            summary[f"**{model}, {name}**"] = own.mean()
        summary[f"**{model}, {OURS}: time ratio**"] = seconds[0].sum() / seconds[-1].sum()
    return by_stream | summary


PART = Part("learners", "Mean lead over ADWIN", tasks, figures, is_summary)
