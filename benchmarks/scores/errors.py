"""False alarms of `ErrorMonitor` on independent errors, which check its meaning of alpha."""

from collections.abc import Callable
from functools import partial

import numpy as np
from harness import Generators, Rng

from skmonitor import ErrorMonitor

from .contenders import Monitor
from .cost import count_alarms
from .part import Figures, Part, Results, Task, is_summary

N_ROWS = 10_000
ALPHAS = 0.01, 0.1, 0.5
STRETCHES = "first", "second"
# Only ranks count, so the normal law stands for every continuous one.
ERRORS: dict[str, Callable[[Rng], np.ndarray]] = {
    "continuous": lambda rng: rng.normal(size=N_ROWS),
    "50% wrong": lambda rng: rng.random(N_ROWS) < 0.5,
    "20% wrong": lambda rng: rng.random(N_ROWS) < 0.2,
    "2% wrong": lambda rng: rng.random(N_ROWS) < 0.02,
}


def false_alarms(alpha: float, law: str, _: Monitor, generators: Generators) -> np.ndarray:
    """Return the percentage of runs with an alarm in each stretch of 10,000 rows."""
    alarmed = []
    for rng in generators:
        monitor = ErrorMonitor(alpha)
        alarmed.append([count_alarms(monitor, ERRORS[law](rng).tolist()) > 0 for _ in STRETCHES])
    return 100 * np.mean(alarmed, axis=0)


def tasks() -> list[Task]:
    return [
        Task(f"`alpha={alpha}`, {law}", partial(false_alarms, alpha, law), 500)
        for alpha in ALPHAS
        for law in ERRORS
    ]


def figures(results: Results) -> Figures:
    rates = {
        f"{row}, {stretch} stretch": rate
        for row, (own,) in results.items()
        for stretch, rate in zip(STRETCHES, own, strict=True)
    }
    return rates | {
        f"**`alpha={alpha}`: highest**": np.max([results[f"`alpha={alpha}`, {x}"] for x in ERRORS])
        for alpha in ALPHAS
    }


PART = Part("errors", "`ErrorMonitor`'s false alarms, %", tasks, figures, is_summary)
