"""Simulated tables of related features: false alarms, and the delay for a change in one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import sem
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor

Rng = np.random.Generator
LEARNED, WATCHED = 1000, 100_000


def correlated(rng: Rng, noise: np.ndarray) -> np.ndarray:
    """The last three columns of noise are factors, which explain some 60% of the others."""
    own, factors = noise[:, :-3], noise[:, -3:]
    return own + factors @ rng.normal(0, 0.8, (3, own.shape[1]))


def _normal(rng: Rng, n: int, d: int, phi: float = 0) -> np.ndarray:
    noise = rng.normal(size=(n + 100, d + 3))
    return correlated(rng, lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, axis=0)[100:])


def _mixed(rng: Rng, n: int, d: int) -> pd.DataFrame:
    """A quarter each are categories, rare flags, and skewed numbers with gaps."""
    columns: dict[str, Any] = {}
    for i, x in enumerate(_normal(rng, n, d).T):
        forms = (
            lambda x: x,
            lambda x: pd.cut(x, [-np.inf, -2, -1, 0, 0.5, 2, np.inf], labels=list("abcdef")),
            lambda x: x > 2,
            lambda x: np.where(x + rng.normal(size=n) > 2.5, np.nan, np.exp(x)),
        )
        columns[f"x{i}"] = forms[i % 4](x)
    return pd.DataFrame(columns)


def _seasonal(rng: Rng, n: int, d: int) -> np.ndarray:
    waves = np.sin(2 * np.pi * (np.arange(n)[:, None] / 24 + rng.random(d)))
    return _normal(rng, n, d) + 2 * waves


def _by_day(rng: Rng, n: int, d: int) -> np.ndarray:
    """Days of 2,000 rows differ in each mean by 0.1 sd, and in the factors' strength by 10%."""
    noise, n_days = rng.normal(size=(n, d + 3)), n // 2000 + 1
    noise += rng.normal(0, 0.1, (n_days, d + 3)).repeat(2000, axis=0)[:n]
    noise[:, -3:] *= rng.lognormal(0, 0.1, (n_days, 3)).repeat(2000, axis=0)[:n]
    return correlated(rng, noise)


def _after_shuffling(rng: Rng, n: int, d: int) -> np.ndarray:
    X = _normal(rng, n, d, 0.7)
    X[:5000] = rng.permutation(X[:5000])
    return X


# The rows to fit on, and a table of so many rows and features.
NULLS: dict[str, tuple[int, Callable[[Rng, int, int], Any]]] = {
    "independent": (LEARNED, _normal),
    "AR(0.7)": (LEARNED, lambda rng, n, d: _normal(rng, n, d, 0.7)),
    "t3 noise": (LEARNED, lambda rng, n, d: correlated(rng, rng.standard_t(3, (n, d + 3)))),
    "categories and gaps": (LEARNED, _mixed),
    "a season of 24 rows": (LEARNED, _seasonal),
    "days that differ": (56_000, _by_day),
    "AR(0.7), shuffled for `fit`": (5000, _after_shuffling),
}
_WIDE_NULLS = 4  # The first so many are also run on a wide table, which is slow.


def relations_level(generators: Generators, null: str, d: int) -> list[float]:
    """The share of runs that alarm, and of those in which that is for the features together."""
    m, make = NULLS[null]
    events = [first_event(CDFChangeMonitor(), make(rng, m + WATCHED, d), m) for rng in generators]
    joint = [bool(e) and (e._is_joint or e.changes[0].kind == "dependence") for e in events]
    return [np.mean([bool(event) for event in events]), np.mean(joint)]


def report_levels(study: Study) -> None:
    runs = {8: study.runs(200), 100: study.runs(200) // 5}
    rates = {}
    for d, count in runs.items():
        nulls = list(NULLS)[: _WIDE_NULLS if d > 8 else None]
        rates |= study.cells(relations_level, [(null, d) for null in nulls], count)

    def cell(null: str, d: int) -> str:
        if (null, d) not in rates:
            return ""
        rate, joint = rates[null, d]
        return f"{percent(rate, runs[d])} ({100 * joint:.1f})"

    rows = [[null, f"{m:,}", *(cell(null, d) for d in runs)] for null, (m, _) in NULLS.items()]
    header = ["rows", "m", *(f"{d} features, {count} runs" for d, count in runs.items())]
    study.report("relations-levels", table(header, rows))


def alarms_by_day(generators: Generators, d: int, min_effect: float) -> list[int]:
    """In each run. Events that only add to an earlier one are not counted."""
    (m, make), counts = NULLS["days that differ"], []
    for rng in generators:
        X = make(rng, m + WATCHED, d)
        events = CDFChangeMonitor(min_effect=min_effect).fit(X[:m]).update_many(X[m:])
        counts.append(sum(event.follows is None for event in events))
    return counts


def delay_by_day(generators: Generators, shift: float, min_effect: float) -> float:
    """The median, for one feature of eight that shifts by so many sds in the third day."""
    (m, make), delays, quiet = NULLS["days that differ"], [], 4700
    for rng in generators:
        X = make(rng, m + quiet + 20_000, 8)
        X[m + quiet :, 0] += shift * X[:m, 0].std()
        events = CDFChangeMonitor(min_effect=min_effect).fit(X[:m]).update_many(X[m:])
        rows = (event.index - quiet for event in events if 0 in event.features)
        delays.append(next((row for row in rows if row >= 0), np.inf))
    return float(np.median(delays))


def report_days(study: Study) -> None:
    runs, least_effects, rows = study.runs(200), (0, 0.1), []
    for d, count in {1: runs, 8: runs, 50: runs // 5}.items():
        found = study.cells(alarms_by_day, [(d, effect) for effect in least_effects], count)
        cells = (f"{np.mean(each):.2f} ± {sem(each):.2f}" for each in found.values())
        rows.append([f"false alarms in a table of {d}", count, *cells])
    for shift in 0.5, 1:
        found = study.cells(delay_by_day, [(shift, effect) for effect in least_effects], runs)
        cells = (f"{delay:,.0f}".replace("inf", "over ten days") for delay in found.values())
        rows.append([f"delay for +{shift} sd in one of 8", runs, *cells])
    study.report("wide-days", table(["", "runs", "default", "`min_effect=0.1`"], rows))


ALONE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "mean +0.25": lambda x: x + 0.25,
    "mean +0.5": lambda x: x + 0.5,
    "mean +1": lambda x: x + 1,
    "sd doubled": lambda x: 2 * x,
}


def change_alone(generators: Generators, change: str, correlation: float) -> list[float]:
    """The median delay without relations and with; then the share of runs with just that event."""
    delays, once = [], []
    for rng in generators:
        X = rng.normal(0, np.sqrt(1 - correlation), (4000, 8))
        X += rng.normal(0, np.sqrt(correlation), (4000, 1))
        X[2000:, 0] = ALONE[change](X[2000:, 0])
        monitors = (CDFChangeMonitor(relations=flag).fit(X[:LEARNED]) for flag in (False, True))
        both = [monitor.update_many(X[LEARNED:]) for monitor in monitors]
        rows = ((e.index + LEARNED - 2000 for e in events if 0 in e.features) for events in both)
        delays.append([next(each, np.inf) for each in rows])
        told = [(c.feature, c.kind == "dependence") for event in both[1] for c in event.changes]
        once.append(told == [(0, False)])
    return [*np.median(delays, axis=0), np.mean(once)]


def report_alone(study: Study) -> None:
    runs, correlations = study.runs(200), (0, 0.9)
    found = study.cells(change_alone, [(c, r) for c in ALONE for r in correlations], runs)
    cells = {key: f"{off:.0f}; {on:.0f}; {once:.0%}" for key, (off, on, once) in found.items()}
    rows = [[change, *(cells[change, r] for r in correlations)] for change in ALONE]
    header = ["change", *(f"correlation {r:g}" for r in correlations)]
    study.report("relations-alone", f"{runs} runs a cell.", table(header, rows))


if __name__ == "__main__":
    Study(__doc__, {"levels": report_levels, "days": report_days, "alone": report_alone}).main()
