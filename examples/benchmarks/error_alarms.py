"""How often `ErrorMonitor` raises a false alarm on independent errors, and the memory it holds."""

import pickle
import tracemalloc
from collections.abc import Callable

import numpy as np
from study import Generators, Study, percent, table

from skmonitor import ErrorMonitor

N_ROWS = 10_000
ALPHAS = 0.01, 0.1, 0.5, 0.9, 0.99
# Only ranks count, so the normal law stands for every continuous one.
ERRORS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "continuous": lambda rng: rng.normal(size=N_ROWS),
    "50% wrong": lambda rng: rng.random(N_ROWS) < 0.5,
    "20% wrong": lambda rng: rng.random(N_ROWS) < 0.2,
    "2% wrong": lambda rng: rng.random(N_ROWS) < 0.02,
}


def count_alarms(monitor: ErrorMonitor, errors: np.ndarray) -> int:
    count = 0
    for error in errors.tolist():
        monitor.update(error)
        count += monitor.drift_detected
    return count


def false_alarms(generators: Generators, alpha: float, law: str) -> list[float]:
    """Return the share of runs with an alarm in their first 10,000 rows, and in their second."""
    alarmed = []
    for rng in generators:
        monitor = ErrorMonitor(alpha)
        alarmed.append([count_alarms(monitor, ERRORS[law](rng)) > 0 for _ in range(2)])
    return np.mean(alarmed, axis=0).tolist()


def report_alarms(study: Study) -> None:
    runs = study.runs(1000)
    found = study.cells(false_alarms, [(alpha, law) for alpha in ALPHAS for law in ERRORS], runs)
    rows = [
        [alpha, stretch, *(percent(found[alpha, law][i], runs) for law in ERRORS)]
        for alpha in ALPHAS
        for i, stretch in enumerate(["first", "second"])
    ]
    header = ["`alpha`", "10,000 rows", *ERRORS]
    study.report("error-alarms", f"{runs:,} runs a cell.", table(header, rows))


def report_memory(study: Study) -> None:
    errors = np.random.default_rng(study.options.seed).normal(size=10**6)
    tracemalloc.start()
    monitor = ErrorMonitor()
    count_alarms(monitor, errors)
    pickled, with_monitor = len(pickle.dumps(monitor)), tracemalloc.get_traced_memory()[0]
    del monitor
    held = with_monitor - tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    text = f"After a million rows it holds {held / 1e3:.1f} kB, and pickles to {pickled / 1e3:.1f}."
    study.report("error-memory", text)


if __name__ == "__main__":
    Study(__doc__, {"alarms": report_alarms, "memory": report_memory}).main()
