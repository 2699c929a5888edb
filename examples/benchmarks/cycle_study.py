"""Monitors that learn by themselves: false alarms, close changes, incidents and trends."""

from collections.abc import Callable

import numpy as np
from scipy import signal
from study import Generators, Study, percent, table

from skmonitor import CDFChangeMonitor

Rng = np.random.Generator
_BURN_IN = 200


def autoregression(innovations: np.ndarray, coefficient: float) -> np.ndarray:
    """Of unit variance if the innovations are. It is shorter than they are by _BURN_IN."""
    return signal.lfilter([(1 - coefficient**2) ** 0.5], [1, -coefficient], innovations)[_BURN_IN:]


def normal(rng: Rng, n: int, coefficient: float = 0.0) -> np.ndarray:
    return autoregression(rng.standard_normal(n + _BURN_IN), coefficient)


def alarms(x: np.ndarray) -> np.ndarray:
    return np.array([event.index for event in CDFChangeMonitor().update_many(x)], dtype=int)


NULLS: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "normal": normal,
    "AR(0.9)": lambda rng, n: normal(rng, n, 0.9),
    "AR(0.9), t3 noise": lambda rng, n: autoregression(rng.standard_t(3, n + _BURN_IN), 0.9),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "lognormal, sigma 2": lambda rng, n: rng.lognormal(0, 2, n),
    "ratings from 1 to 4": lambda rng, n: rng.integers(1, 5, n),
    "Poisson(0.7)": lambda rng, n: rng.poisson(0.7, n),
    "two peaks, 6 sd apart": lambda rng, n: rng.normal(6 * rng.integers(2, size=n)),
    "AR(0.7), rounded to whole sds": lambda rng, n: np.round(normal(rng, n, 0.7)),
    "AR(0.9), rounded to whole sds": lambda rng, n: np.round(normal(rng, n, 0.9)),
    "exponential of AR(0.7)": lambda rng, n: np.exp(normal(rng, n, 0.7)),
}


def unfitted_level(generators: Generators, stream: str) -> float:
    return np.mean([len(alarms(NULLS[stream](rng, 10_000))) > 0 for rng in generators])


def report_levels(study: Study) -> None:
    runs = study.runs(500)
    rates = study.cells(unfitted_level, [(stream,) for stream in NULLS], runs)
    rows = [[stream, percent(rate, runs)] for (stream,), rate in rates.items()]
    study.report("unfitted", f"{runs} runs a cell.", table(["stream", "false alarms, %"], rows))


def _finds_both(rng: Rng, size: float, rows: int) -> bool:
    x = normal(rng, 2500)
    x[1500 : 1500 + rows] += size
    found = alarms(x)
    return bool(((found >= 1500) & (found < 1500 + rows)).any() and (found >= 1500 + rows).any())


def _alarms_once(rng: Rng, size: float, coefficient: float) -> bool:
    x = normal(rng, 4500, coefficient)
    x[1500:] += size
    found = alarms(x)
    return len(found) == 1 and bool(found[0] >= 1500)


def _finds_it_in_the_warm_up(rng: Rng, size: float) -> bool:
    x = normal(rng, 500)
    x[rng.integers(100, 400) :] += size
    return len(alarms(x)) == 1


def _finds_the_jump(rng: Rng, coefficient: float) -> bool:
    x = normal(rng, 1520, coefficient)
    x[1500:] += 20
    return bool((alarms(x) >= 1500).any())


TASKS: dict[str, Callable[[Rng], bool]] = {
    "+5 sd, and back after 50 rows: both found": lambda rng: _finds_both(rng, 5, 50),
    "+3 sd, and back after 100 rows: both found": lambda rng: _finds_both(rng, 3, 100),
    "+1 sd, and back after 250 rows: both found": lambda rng: _finds_both(rng, 1, 250),
    "+1 sd: exactly one alarm": lambda rng: _alarms_once(rng, 1, 0),
    "+5 sd: exactly one alarm": lambda rng: _alarms_once(rng, 5, 0),
    "+1 sd in AR(0.7): exactly one alarm": lambda rng: _alarms_once(rng, 1, 0.7),
    "+5 sd in AR(0.7): exactly one alarm": lambda rng: _alarms_once(rng, 5, 0.7),
    "+1 sd inside the warm-up: found by its end": lambda rng: _finds_it_in_the_warm_up(rng, 1),
    "+20 sd in AR(0.99): found within 20 rows": lambda rng: _finds_the_jump(rng, 0.99),
    "A trend of 0.01 sd a row: found within 2,000 rows": (
        lambda rng: len(alarms(normal(rng, 2000) + 0.01 * np.arange(2000))) > 0
    ),
    "A random walk: found within 10,000 rows": (
        lambda rng: len(alarms(normal(rng, 10_000).cumsum())) > 0
    ),
}


def cycle_success(generators: Generators, task: str) -> float:
    return np.mean([TASKS[task](rng) for rng in generators])


def report_tasks(study: Study) -> None:
    runs = study.runs(500)
    rates = study.cells(cycle_success, [(task,) for task in TASKS], runs)
    rows = [[task, percent(rate, runs)] for (task,), rate in rates.items()]
    study.report("cycle", f"{runs} runs a cell.", table(["outcome", "% of runs"], rows))


def delay_after_incident(generators: Generators, rows: int) -> float:
    delays = []
    for rng in generators:
        x = normal(rng, 4000)
        x[2000 : 2000 + rows] += 5
        x[3500:] += 1
        delays.append(next((row - 3499 for row in alarms(x) if row >= 3500), np.inf))
    return float(np.median(delays))


def report_incidents(study: Study) -> None:
    runs = study.runs(200)
    delays = study.cells(delay_after_incident, [(n,) for n in (0, 30, 100, 250, 400)], runs)
    header = ["rows of the incident", *(rows or "none" for (rows,) in delays)]
    medians = ["median delay", *(f"{delay:.0f}" for delay in delays.values())]
    study.report("incidents", f"{runs} runs a cell.", table(header, [medians]))


if __name__ == "__main__":
    parts = {"levels": report_levels, "tasks": report_tasks, "incidents": report_incidents}
    Study(__doc__, parts).main()
