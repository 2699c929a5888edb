"""False alarms and delays of the default monitor, beyond the paper's study."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from river.datasets import Shuttle
from scipy import signal, special
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor
from skmonitor.datasets import make_copula_series, make_series

Rng = np.random.Generator
_ZIPF = 1 / np.arange(1, 2001)
_LEVELS = np.array([f"level {i}" for i in range(2000)], dtype=object)


def correlated(rng: Rng, n: int) -> np.ndarray:
    """100 standard normal features, each pair with correlation 0.5."""
    return make_copula_series("normal", n, n_features=100, tau=1 / 3, random_state=rng)


def bursts(rng: Rng, n: int, rate: float, length: float) -> np.ndarray:
    """A two-state Markov chain that is 1 for `rate` of the time, in runs of mean `length`."""
    runs = np.c_[rng.geometric(rate / length / (1 - rate), n), rng.geometric(1 / length, n)]
    return np.repeat(np.tile([0.0, 1.0], n // 10), runs.ravel()[: n // 10 * 2])[:n]


STREAMS: dict[str, Callable[[Rng, int], Any]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "Bernoulli(0.01)": lambda rng, n: rng.random(n) < 0.01,
    "Bernoulli(0.3)": lambda rng, n: rng.random(n) < 0.3,
    "Poisson(0.2)": lambda rng, n: rng.poisson(0.2, n),
    "lognormal, 95% zeros": lambda rng, n: (rng.random(n) < 0.05) * rng.lognormal(size=n),
    "Zipf, 2000 levels": lambda rng, n: rng.choice(_LEVELS, n, p=_ZIPF / _ZIPF.sum()),
    "normal, 1% missing": lambda rng, n: np.where(rng.random(n) < 0.01, np.nan, rng.random(n)),
    "100 correlated features": correlated,
    "AR(0.7)": lambda rng, n: make_series("M5", n, random_state=rng),
    "5% errors in bursts of 3": lambda rng, n: bursts(rng, n, 0.05, 3),
    "5% errors in bursts of 10": lambda rng, n: bursts(rng, n, 0.05, 10),
    "1% errors in bursts of 3": lambda rng, n: bursts(rng, n, 0.01, 3),
}
SETTINGS: dict[str, dict[str, Any]] = {
    "default": {},
    '`calibration="paper"`': {"calibration": "paper"},
    '`horizon=5000, detector="cusum"`': {"horizon": 5000, "detector": "cusum"},
    "`horizon=5000`": {"horizon": 5000},
    "`lags=1`": {"lags": 1},
}


def level(generators: Generators, stream: str, m: int, n: int, setting: str) -> float:
    monitor = CDFChangeMonitor(**SETTINGS[setting])
    return np.mean(
        [bool(first_event(monitor, STREAMS[stream](rng, m + n), m)) for rng in generators]
    )


def report_levels(study: Study) -> None:
    short = [(stream, 500, 5000, "default") for stream in STREAMS]
    short += [("normal", 800, 5000, setting) for setting in list(SETTINGS)[2:]]
    long = [("normal", 500, 10**6, setting) for setting in list(SETTINGS)[:2]]
    long += [(stream, 500, 10**6, "default") for stream in ("Bernoulli(0.01)", "AR(0.7)")]
    runs, rows = study.runs(1000), []
    for (stream, m, n, setting), rate in study.cells(level, short + long, runs).items():
        rows.append([stream, setting, m, f"{n:,}", runs, percent(rate, runs)])
    runs = study.runs(20)
    rate = study.cells(shuttle_level, [()], runs)[()]
    rows.append(
        ["Shuttle's nine features, shuffled", "default", 800, "48,297", runs, percent(rate, runs)]
    )
    study.report(
        "levels", table(["stream", "settings", "m", "rows", "runs", "false alarms, %"], rows)
    )


def shuttle_level(generators: Generators) -> float:
    X = np.array([list(x.values()) for x, _ in Shuttle()])
    return np.mean(
        [bool(first_event(CDFChangeMonitor(), rng.permutation(X), 800)) for rng in generators]
    )


def _normal(change: Callable[[np.ndarray], np.ndarray]) -> Callable[[Rng, int, int], np.ndarray]:
    def make(rng: Rng, n: int, start: int) -> np.ndarray:
        x = rng.standard_normal(n)
        return np.r_[x[:start], change(x[start:])]

    return make


def _errors(before: float, after: float) -> Callable[[Rng, int, int], np.ndarray]:
    return lambda rng, n, start: rng.random(n) < np.where(np.arange(n) < start, before, after)


def _slow_requests(rng: Rng, n: int, start: int) -> np.ndarray:
    x = rng.lognormal(3, 0.5, n)
    return np.where((np.arange(n) >= start) & (x > 46), 10 * x, x)


def _wild_readings(rng: Rng, n: int, start: int) -> np.ndarray:
    return np.where((np.arange(n) >= start) & (rng.random(n) < 0.03), 50, rng.standard_normal(n))


COMMON_CHANGES = {
    "mean +0.25": _normal(lambda x: x + 0.25),
    "mean +0.5": _normal(lambda x: x + 0.5),
    "mean +1": _normal(lambda x: x + 1),
    "sd doubled": _normal(lambda x: 2 * x),
}
TAIL_CHANGES = {
    "the slowest 5% take ten times as long": _slow_requests,
    "3% of readings go wild": _wild_readings,
}
CHANGES = {
    **COMMON_CHANGES,
    "normal to exponential": _normal(lambda x: -special.log_ndtr(-x) - 1),
    "error rate 10% to 20%": _errors(0.1, 0.2),
    "error rate 1% to 5%": _errors(0.01, 0.05),
    **TAIL_CHANGES,
}


def delay(generators: Generators, change: str, quiet: int, detector: str) -> list[float]:
    """The median delay, counting the alarm's row, and the median error of the change point."""
    m, outcomes = 1000 if change in TAIL_CHANGES else 800, []
    for rng in generators:
        x = CHANGES[change](rng, m + quiet + 10_000, m + quiet)
        event = first_event(CDFChangeMonitor(detector=detector), x, m)
        if event is None:
            outcomes.append((np.inf, np.inf))
        elif event.index >= quiet:
            outcomes.append((event.index - quiet + 1, abs(event.change_point - quiet)))
    return np.median(outcomes, axis=0).tolist()


def report_delays(study: Study) -> None:
    runs, few = study.runs(1000), study.runs(100)
    columns = [(1000, "auto"), (100_000, "auto"), (100_000, "cusum")]
    cells = [(change, *columns[0]) for change in CHANGES]
    cells += [(change, *columns[1]) for change in COMMON_CHANGES]
    found = study.cells(delay, cells, runs)
    found |= study.cells(delay, [(change, *columns[2]) for change in COMMON_CHANGES], few)
    texts = {cell: "{:.0f} ({:.0f})".format(*pair) for cell, pair in found.items()}
    rows = [[change, *(texts.get((change, *c), "") for c in columns)] for change in CHANGES]
    header = ["change", *(f"{detector}, after {quiet:,} rows" for quiet, detector in columns)]
    study.report("delays", f"{runs} runs a cell, and {few} for the cusum.", table(header, rows))


def paper_model_level(generators: Generators, model: str, m: int, r: int | None) -> float:
    series = (make_series(model, m + 5000, random_state=rng) for rng in generators)
    return np.mean([bool(first_event(CDFChangeMonitor(r), x, m)) for x in series])


def report_paper_models(study: Study) -> None:
    runs, models = study.runs(500), [f"M{i}" for i in range(1, 10)]
    columns = [(200, None), (800, None), (200, 20)]
    cells = [(model, *column) for model in models for column in columns]
    rates = study.cells(paper_model_level, cells, runs)
    rows = [[model, *(percent(rates[model, *c], runs) for c in columns)] for model in models]
    header = ["model", "m = 200", "m = 800", "m = 200, `r=20`"]
    study.report("paper-models", f"{runs} runs a cell.", table(header, rows))


def _names_the_mover(rng: Rng) -> bool:
    X, moved = correlated(rng, 5500), int(rng.integers(100))
    X[1500:, moved] += 0.5
    event = first_event(CDFChangeMonitor(), X, 500)
    return event is not None and event.index >= 1000 and event.features[0] == moved


def _finds_the_lag(rng: Rng) -> bool:
    x = rng.standard_normal(5500)
    x[1500:] = signal.lfilter([0.8], [1, -0.6], x[1500:], zi=[0.6 * x[1499]])[0]
    event = first_event(CDFChangeMonitor(lags=1), x, 500)
    return event is not None and event.index >= 1000


def _gives_two_alarms(rng: Rng) -> bool:
    x = rng.normal(np.repeat([0.8, 0.4, 0.6], 1000), np.repeat([0.05, 0.02, 0.1], 1000))
    return len(CDFChangeMonitor().update_many(x)) == 2


def _warns(x: np.ndarray) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CDFChangeMonitor().fit(x)
    return bool(caught)


TASKS: dict[str, Callable[[Rng], bool]] = {
    "One of 100 correlated features moves 0.5 sd: found, and named first": _names_the_mover,
    "AR(1) coefficient from 0 to 0.6 at constant variance: found with `lags=1`": _finds_the_lag,
    "Three regimes of 1000 rows, no `fit`: exactly two alarms": _gives_two_alarms,
    "`fit` warns on a random walk of 800 rows": lambda rng: _warns(rng.normal(size=800).cumsum()),
    **{
        f"`fit` warns on {m} rows of {model}": (
            lambda rng, model=model, m=m: _warns(make_series(model, m, random_state=rng))
        )
        for model, m in [
            ("M1", 800),
            ("M2", 800),
            ("M3", 800),
            ("M4", 800),
            ("M4", 200),
            ("M7", 800),
        ]
    },
}


def success(generators: Generators, task: str) -> float:
    return np.mean([TASKS[task](rng) for rng in generators])


def report_tasks(study: Study) -> None:
    rows, (wide, *narrow) = [], [(task,) for task in TASKS]
    for cells, runs in (narrow, study.runs(300)), ([wide], study.runs(50)):
        rates = study.cells(success, cells, runs)
        rows += [[task, runs, percent(rate, runs)] for (task,), rate in rates.items()]
    study.report("tasks", table(["outcome", "runs", "% of them"], rows))


if __name__ == "__main__":
    Study(
        __doc__,
        {
            "levels": report_levels,
            "models": report_paper_models,
            "delays": report_delays,
            "tasks": report_tasks,
        },
    ).main()
