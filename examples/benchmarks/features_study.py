"""Tables: a change beside another feature's, one change in many features, and false alarms."""

from collections.abc import Callable

import numpy as np
from study import Generators, Study, percent, table

from skmonitor import CDFChangeMonitor, DriftEvent

Rng = np.random.Generator
CHANGE, ROWS = 3000, 6000

# What the first of ten features is given, beside its noise.
NEIGHBOURS: dict[str, Callable[[Rng], np.ndarray]] = {
    "nothing": lambda rng: np.zeros(ROWS),
    "a jump of 5 sd at the same row": lambda rng: 5.0 * (np.arange(ROWS) >= CHANGE),
    "a jump every 400 rows or so": lambda rng: np.cumsum(
        (rng.random(ROWS) < 1 / 400) * rng.choice([-5, 5], ROWS)
    ),
    "a row counter": lambda rng: 100.0 * np.arange(ROWS),
}
SHIFTS = 0.3, 0.5, 1.0


def beside(generators: Generators, neighbour: str, shift: float) -> list[float]:
    """The share of runs that name the shifted feature, and their median delay."""
    delays = []
    for rng in generators:
        X = rng.standard_normal((ROWS, 10))
        X[:, 0] += NEIGHBOURS[neighbour](rng)
        X[CHANGE:, 3] += shift
        events = CDFChangeMonitor().update_many(X)
        named = (e.index - CHANGE for e in events if 3 in e.features and e.index >= CHANGE)
        delays.append(next(named, np.inf))
    return [np.isfinite(delays).mean(), np.median(delays)]


def report_neighbours(study: Study) -> None:
    runs = study.runs(200)
    found = study.cells(beside, [(each, shift) for each in NEIGHBOURS for shift in SHIFTS], runs)
    rows = [
        [each, *("{:.0%}, {:.0f}".format(*found[each, shift]) for shift in SHIFTS)]
        for each in NEIGHBOURS
    ]
    header = ["another feature has", *(f"+{shift:g} sd" for shift in SHIFTS)]
    study.report("neighbours", f"{runs} runs a cell.", table(header, rows))


def _correlated(rng: Rng, n_rows: int, n_features: int, correlation: float) -> np.ndarray:
    common, own = rng.standard_normal((n_rows, 1)), rng.standard_normal((n_rows, n_features))
    return correlation**0.5 * common + (1 - correlation) ** 0.5 * own


# The number of features, their correlation, and their shifts.
WIDE_CHANGES: dict[str, tuple[int, float, Callable[[Rng], np.ndarray]]] = {
    "20 features, all by 1 sd": (20, 0, lambda rng: np.ones(20)),
    "20 features, all by 0.3 sd": (20, 0, lambda rng: np.full(20, 0.3)),
    "20 with correlation 0.5, all by 1 sd": (20, 0.5, lambda rng: np.ones(20)),
    "100 features, each by N(0, 0.5²)": (100, 0, lambda rng: rng.normal(0, 0.5, 100)),
}


def _account(events: list[DriftEvent], shifts: np.ndarray) -> list[float]:
    named = {feature for event in events for feature in event.features}
    clear = np.flatnonzero(np.abs(shifts) >= 0.3)
    leaders = sum(event.follows is None for event in events)
    return [len(events), leaders == 1, np.isin(clear, list(named)).mean()]


def wide_change(generators: Generators, change: str) -> list[float]:
    n_features, correlation, draw_shifts = WIDE_CHANGES[change]
    accounts = []
    for rng in generators:
        X, shifts = _correlated(rng, ROWS, n_features, correlation), draw_shifts(rng)
        X[CHANGE:] += shifts
        accounts.append(_account(CDFChangeMonitor().update_many(X), shifts))
    n_events, one_leader, named = np.transpose(accounts)
    return [np.median(n_events), one_leader.mean(), named.mean()]


def report_wide_changes(study: Study) -> None:
    runs = study.runs(200)
    found = study.cells(wide_change, [(change,) for change in WIDE_CHANGES], runs)
    rows = [
        [change, f"{n_events:g}", percent(one_leader, runs), f"{100 * named:.1f}"]
        for (change,), (n_events, one_leader, named) in found.items()
    ]
    header = ["shifted", "median events", "just one without `follows`, %", "features named, %"]
    study.report("wide-changes", f"{runs} runs a cell.", table(header, rows))


def wide_level(generators: Generators, correlation: float) -> float:
    tables = (_correlated(rng, 10_000, 100, correlation) for rng in generators)
    return np.mean([bool(CDFChangeMonitor().update_many(X)) for X in tables])


def report_levels(study: Study) -> None:
    runs = study.runs(200)
    rates = study.cells(wide_level, [(0.0,), (0.5,), (0.9,)], runs)
    rows = [[f"{correlation:g}", percent(rate, runs)] for (correlation,), rate in rates.items()]
    header = ["correlation", "false alarms, %"]
    study.report("wide-levels", f"{runs} runs a cell.", table(header, rows))


if __name__ == "__main__":
    parts = {"neighbours": report_neighbours, "wide": report_wide_changes, "levels": report_levels}
    Study(__doc__, parts).main()
