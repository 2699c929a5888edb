"""What the scorecard has no time for: a million rows, other settings and the paper's models."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from river.datasets import Shuttle
from scipy import signal
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor
from skmonitor.datasets import make_copula_series, make_series

Rng = np.random.Generator


def correlated(rng: Rng, n: int) -> np.ndarray:
    """100 standard normal features, each pair with correlation 0.5."""
    return make_copula_series("normal", n, n_features=100, tau=1 / 3, random_state=rng)


STREAMS: dict[str, Callable[[Rng, int], Any]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "Bernoulli(0.01)": lambda rng, n: rng.random(n) < 0.01,
    "100 correlated features": correlated,
    "AR(0.7)": lambda rng, n: make_series("M5", n, random_state=rng),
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
    short = [("100 correlated features", 500, 5000, "default")]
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
            "tasks": report_tasks,
        },
    ).main()
