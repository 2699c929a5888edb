"""Traffic: days that differ, shuffled training sets, and a daily wave among many rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from cycle_study import normal
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor

Rng = np.random.Generator
FITTED_DAYS, LIVE_DAYS = 28, 30


def _by_day(rng: Rng, lengths: np.ndarray, sd: float) -> np.ndarray:
    return rng.normal(0, sd, len(lengths)).repeat(lengths)


def _levels(rng: Rng, lengths: np.ndarray) -> np.ndarray:
    mixes = rng.dirichlet(100 * np.array([0.4, 0.3, 0.15, 0.1, 0.05]), len(lengths))
    days = [rng.choice(5, n, p=mix) for n, mix in zip(lengths, mixes, strict=True)]
    return pd.Series(pd.Categorical.from_codes(np.concatenate(days), list("abcde")))


def _numbers(sd: float) -> Callable[[Rng, np.ndarray], np.ndarray]:
    return lambda rng, lengths: rng.normal(_by_day(rng, lengths, sd))


def _flags(rng: Rng, lengths: np.ndarray, rate: float) -> np.ndarray:
    return rng.random(lengths.sum()) < rate * np.exp(_by_day(rng, lengths, 0.3))


def _with_some(rng: Rng, flags: np.ndarray, values: Any) -> np.ndarray:
    return np.where(flags, values, rng.normal(size=len(flags)))


# The fewest and most rows a day, and the values for days of some lengths.
DAYS: dict[str, tuple[int, int, Callable[[Rng, np.ndarray], Any]]] = {
    "days alike": (5000, 5000, _numbers(0)),
    "means differ by 0.1 sd": (5000, 5000, _numbers(0.1)),
    "the same, 1,000 to 9,000 rows a day": (1000, 9000, _numbers(0.1)),
    "the same, 500 rows a day": (500, 500, _numbers(0.1)),
    "means differ by 0.03 sd": (5000, 5000, _numbers(0.03)),
    "means differ by 0.3 sd": (5000, 5000, _numbers(0.3)),
    "sds differ by 10%": (5000, 5000, lambda rng, n: rng.normal(0, np.exp(_by_day(rng, n, 0.1)))),
    "5% errors, differing by 30%": (5000, 5000, lambda rng, n: _flags(rng, n, 0.05)),
    "a mix of five levels differs": (5000, 5000, _levels),
    "2% gaps, differing by 30%": (
        5000,
        5000,
        lambda rng, n: _with_some(rng, _flags(rng, n, 0.02), np.nan),
    ),
    "a 1% tail, differing by 30%": (
        5000,
        5000,
        lambda rng, n: _with_some(rng, _flags(rng, n, 0.01), 4 + rng.exponential(size=n.sum())),
    ),
}


def _days(rng: Rng, kind: str, n_days: int) -> tuple[Any, np.ndarray]:
    """The values, and the row at which each day ends."""
    fewest, most, make = DAYS[kind]
    lengths = rng.integers(fewest, most + 1, n_days)
    return make(rng, lengths), lengths.cumsum()


def days_level(generators: Generators, kind: str) -> list[float]:
    """The share of fitted runs that alarm; and with no fit, the mean alarms early and late."""
    outcomes = []
    for rng in generators:
        x, ends = _days(rng, kind, FITTED_DAYS + LIVE_DAYS)
        m = ends[FITTED_DAYS - 1]
        alarms = np.array([event.index for event in CDFChangeMonitor().update_many(x)])
        fitted = first_event(CDFChangeMonitor(), x, m)
        outcomes.append([bool(fitted), np.sum(alarms < m), np.sum(alarms >= m)])
    return np.mean(outcomes, axis=0).tolist()


def report_days(study: Study) -> None:
    runs = study.runs(100)
    found = study.cells(days_level, [(kind,) for kind in DAYS], runs)
    rows = [
        [kind, percent(rate, runs), f"{early:.1f}", f"{late:.2f}"]
        for (kind,), (rate, early, late) in found.items()
    ]
    header = ["days", "fitted: false alarms, %", "no `fit`: alarms in 28 days", "in the next 30"]
    study.report("days", f"{runs} runs a cell.", table(header, rows))


def days_delay(generators: Generators, kind: str, shift: float) -> float:
    delays = []
    for rng in generators:
        x, ends = _days(rng, kind, FITTED_DAYS + 12)
        m, change = ends[FITTED_DAYS - 1], ends[FITTED_DAYS + 1]
        x[change:] += shift
        event = first_event(CDFChangeMonitor(), x, m)
        delays.append(event.index + m - change if event and event.index + m >= change else np.inf)
    return float(np.median(delays))


def report_delays(study: Study) -> None:
    runs, kinds, shifts = study.runs(100), list(DAYS)[:2], (0.25, 0.5, 1.0)
    found = study.cells(days_delay, [(kind, shift) for kind in kinds for shift in shifts], runs)
    cells = {
        cell: f"{rows:,.0f}" if rows < np.inf else "over ten days" for cell, rows in found.items()
    }
    rows = [[kind, *(cells[kind, shift] for shift in shifts)] for kind in kinds]
    header = ["days", *(f"+{shift:g} sd" for shift in shifts)]
    study.report("days-delays", f"{runs} runs a cell.", table(header, rows))


def _visits(rng: Rng, values: np.ndarray) -> np.ndarray:
    """Each value stays for eight rows on average."""
    return np.repeat(values, rng.geometric(1 / 8, len(values)))[: len(values)]


LIVE: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "AR(0.2)": lambda rng, n: normal(rng, n, 0.2),
    "AR(0.5)": lambda rng, n: normal(rng, n, 0.5),
    "AR(0.9)": lambda rng, n: normal(rng, n, 0.9),
    "visits": lambda rng, n: _visits(rng, rng.normal(size=n)),
    "visits, with noise": lambda rng, n: rng.normal(_visits(rng, rng.normal(size=n))),
    "visits, of five levels": lambda rng, n: _visits(rng, rng.choice(list("abcde"), n)),
    "visits, 10% of them gaps": lambda rng, n: _visits(
        rng, _with_some(rng, rng.random(n) < 0.1, np.nan)
    ),
}


def shuffled_level(generators: Generators, live: str, m: int) -> float:
    make = LIVE[live]
    runs = (np.r_[rng.permutation(make(rng, m)), make(rng, 20_000)] for rng in generators)
    return np.mean([bool(first_event(CDFChangeMonitor(), x, m)) for x in runs])


def report_shuffled(study: Study) -> None:
    runs, sizes = study.runs(200), (1000, 5000)
    rates = study.cells(shuffled_level, [(live, m) for live in LIVE for m in sizes], runs)
    rows = [[live, *(percent(rates[live, m], runs) for m in sizes)] for live in LIVE]
    header = ["rows", *(f"m = {m:,}" for m in sizes)]
    study.report("shuffled", f"{runs} runs a cell.", table(header, rows))


if __name__ == "__main__":
    parts = {"days": report_days, "delays": report_delays, "shuffled": report_shuffled}
    Study(__doc__, parts).main()
