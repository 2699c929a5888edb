"""Changes that lie across the features of a table, whose rows come in random order."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from harness import Generators, Rng
from real_data import messages, wine

from .contenders import Monitor
from .part import Figures, Part, Results, Task, geometric_mean

LEARNED, CHANGE, N_ROWS = 1000, 1500, 3000


class Case(NamedTuple):
    draw: Callable[[Rng], np.ndarray]
    alter: Callable[[Rng, np.ndarray], np.ndarray]  # The rows from the change on.
    runs: int = 20


def _wines(rng: Rng) -> np.ndarray:
    return rng.permutation(wine().to_numpy(float))[:N_ROWS]


def _mismatch(name: str, rng: Rng, rows: np.ndarray) -> np.ndarray:
    """Give one column the values of other rows, as a broken join does."""
    return np.where(wine().columns == name, rng.permutation(rows), rows)


def _with_spam(rng: Rng, rows: np.ndarray) -> np.ndarray:
    spam = np.resize(rng.permutation(messages(spam=True)), rows.shape)
    return np.where(rng.random((len(rows), 1)) < 0.25, spam, rows)


CHANGES = {
    "messages: 25% spam": Case(
        lambda rng: rng.permutation(messages(spam=False))[:N_ROWS], _with_spam, 4
    ),
    "26 normal features: +0.1 sd in all": Case(
        lambda rng: rng.normal(size=(N_ROWS, 26)), lambda _, rows: rows + 0.1
    ),
    "wine: density belongs to other rows": Case(_wines, partial(_mismatch, "density")),
    "wine: pH does": Case(_wines, partial(_mismatch, "pH")),
}
UNCHANGED = "wine: "
CASES = CHANGES | {UNCHANGED: Case(_wines, lambda _, rows: rows, 40)}


def delays(name: str, contender: Monitor, generators: Generators) -> list[float]:
    """Return the delay of each run's first alarm, which is not positive if it comes too early."""
    case, found = CASES[name], []
    for rng in generators:
        X = case.draw(rng)
        X[CHANGE:] = case.alter(rng, X[CHANGE:])
        alarms = contender.alarms(X, LEARNED)
        found.append(alarms[0].row - CHANGE + 1 if alarms else np.inf)
    return found


def tasks() -> list[Task]:
    return [Task(name, partial(delays, name), case.runs) for name, case in CASES.items()]


def figures(results: Results) -> Figures:
    medians = {name: np.median([d for d in results[name][0] if d > 0]) for name in CHANGES}
    return medians | {
        "**Geometric mean**": geometric_mean(medians.values()),
        "**Unchanged wine: % of runs that alarm**": 100 * np.isfinite(results[UNCHANGED]).mean(),
    }


PART = Part("relations", "Median rows to the alarm", tasks, figures)
