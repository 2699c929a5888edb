"""What events and the status say, against the truth; and what min_effect costs."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats
from simulated import normal
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor

Rng = np.random.Generator
M, QUIET, AFTER = 800, 1000, 3000
_GRID = np.linspace(-6, 6, 2401)


def _gap_from_normal(cdf: np.ndarray) -> float:
    return float(np.abs(cdf - special.ndtr(_GRID)).max())


def _numbers(change: Callable[[np.ndarray, Rng], np.ndarray]) -> Callable[[Rng], np.ndarray]:
    return lambda rng: np.r_[normal(rng, M + QUIET), change(normal(rng, AFTER), rng)]


def _levels(rng: Rng) -> np.ndarray:
    levels = list("abcd")
    return np.r_[rng.choice(levels, M + QUIET), rng.choice(levels, AFTER, p=[0.45, 0.25, 0.2, 0.1])]


def _errors(rng: Rng, after: float = 0.3) -> np.ndarray:
    return rng.random(M + QUIET + AFTER) < np.repeat([0.1, after], [M + QUIET, AFTER])


def _pair(rng: Rng) -> np.ndarray:
    X = rng.standard_normal((M + QUIET + AFTER, 2))
    X[M + QUIET :, 1] = 0.7 * X[M + QUIET :, 0] + 0.51**0.5 * X[M + QUIET :, 1]
    return X


# For each change: its kind, its true effect, and the stream.
CHANGES: dict[str, tuple[str, float, Callable[[Rng], np.ndarray]]] = {
    "mean +0.5": (
        "up",
        _gap_from_normal(special.ndtr(_GRID - 0.5)),
        _numbers(lambda x, _: x + 0.5),
    ),
    "mean -2": ("down", _gap_from_normal(special.ndtr(_GRID + 2)), _numbers(lambda x, _: x - 2)),
    "error rate 10% to 30%": ("up", 0.2, _errors),
    "sd doubled": (
        "wider",
        _gap_from_normal(special.ndtr(_GRID / 2)),
        _numbers(lambda x, _: 2 * x),
    ),
    "sd halved": (
        "narrower",
        _gap_from_normal(special.ndtr(2 * _GRID)),
        _numbers(lambda x, _: x / 2),
    ),
    "normal to exponential": (
        "shape",
        _gap_from_normal(stats.expon.cdf(_GRID + 1)),
        _numbers(lambda x, rng: rng.exponential(size=len(x)) - 1),
    ),
    "normal to two peaks": (
        "shape",
        _gap_from_normal(
            (special.ndtr((_GRID - 0.95) / 0.312) + special.ndtr((_GRID + 0.95) / 0.312)) / 2
        ),
        _numbers(lambda x, rng: 0.312 * x + rng.choice([-0.95, 0.95], len(x))),
    ),
    "shares of four levels": ("levels", 0.2, _levels),
    "20% go missing": (
        "missing",
        0.2,
        _numbers(lambda x, rng: np.where(rng.random(len(x)) < 0.2, np.nan, x)),
    ),
    "correlation 0 to 0.7": ("dependence", np.arcsin(0.7) / (2 * np.pi), _pair),
}


def described(generators: Generators, change: str) -> list[float]:
    """The share of right kinds, and the median effect."""
    kind, _, make = CHANGES[change]
    events = (first_event(CDFChangeMonitor(), make(rng), M) for rng in generators)
    found = [event.changes[0] for event in events if event and event.index >= QUIET]
    return [
        np.mean([each.kind == kind for each in found]),
        np.median([each.effect for each in found]),
    ]


def report_kinds(study: Study) -> None:
    runs = study.runs(200)
    rows = [
        [
            change,
            CHANGES[change][0],
            percent(right, runs),
            f"{CHANGES[change][1]:.2f}",
            f"{effect:.2f}",
        ]
        for (change,), (right, effect) in study.cells(
            described, [(c,) for c in CHANGES], runs
        ).items()
    ]
    header = ["change", "`kind`", "right, %", "true effect", "median `effect`"]
    study.report("kinds", f"{runs} runs a cell.", table(header, rows))


def _median_delay(delays: list[float]) -> float:
    return float(np.median([delay for delay in delays if delay > 0]))


def foretold(generators: Generators, ar: float | None) -> list[float]:
    """The median `expected_delay` and the median delay. None stands for an error rate."""
    expected, delays = [], []
    for rng in generators:
        n = M + QUIET + AFTER
        x = _errors(rng) if ar is None else normal(rng, n, ar) + (np.arange(n) >= M + QUIET)
        monitor = CDFChangeMonitor(on_drift="continue").fit(x[:M])
        monitor.update_many(x[M : M + QUIET])
        expected.append(monitor.status().features[0].expected_delay or np.inf)
        monitor.update_many(x[M + QUIET :])
        delays.append(monitor.events_[0].index - QUIET + 1 if monitor.events_ else np.inf)
    return [float(np.median(expected)), _median_delay(delays)]


def report_foresight(study: Study) -> None:
    runs = study.runs(200)
    names = {0: "independent", 0.5: "AR(0.5)", 0.8: "AR(0.8)", None: "Bernoulli(0.1)"}
    found = study.cells(foretold, [(ar,) for ar in names], runs)
    rows = [[names[ar], *(f"{figure:.0f}" for figure in pair)] for (ar,), pair in found.items()]
    study.report(
        "foresight", f"{runs} runs a cell.", table(["rows", "`expected_delay`", "measured"], rows)
    )


def _changed_by(rng: Rng, family: str, effect: float, after: int) -> np.ndarray:
    changed = np.arange(M + QUIET + after) >= M + QUIET
    if family == "error rate":
        return rng.random(len(changed)) < 0.1 + effect * changed
    return rng.standard_normal(len(changed)) + 2 * special.ndtri(0.5 + effect / 2) * changed


def negligible(generators: Generators, family: str, least: float) -> float:
    streams = (_changed_by(rng, family, least / 2, 10**6) for rng in generators)
    return np.mean([bool(first_event(CDFChangeMonitor(min_effect=least), x, M)) for x in streams])


def twice(generators: Generators, family: str, least: float) -> list[float]:
    delays = []
    for rng in generators:
        x = _changed_by(rng, family, 2 * least, 10_000)
        events = (first_event(CDFChangeMonitor(min_effect=each), x, M) for each in (least, 0))
        delays.append([event.index - QUIET + 1 if event else np.inf for event in events])
    return [_median_delay(list(column)) for column in np.transpose(delays)]


def report_min_effect(study: Study) -> None:
    cells = [("mean", 0.1), ("mean", 0.2), ("error rate", 0.1)]
    long_runs, runs = study.runs(60), study.runs(200)
    rates, delays = study.cells(negligible, cells, long_runs), study.cells(twice, cells, runs)
    rows = [
        [*cell, percent(rates[cell], long_runs), "{:.0f} / {:.0f}".format(*delays[cell])]
        for cell in cells
    ]
    header = ["change of", "`min_effect`", f"half of it: % of {long_runs} runs that alarm"]
    header += [f"twice it: median delay / with none, {runs} runs"]
    study.report("min-effect", table(header, rows))


if __name__ == "__main__":
    parts = {"kinds": report_kinds, "foresight": report_foresight, "min-effect": report_min_effect}
    Study(__doc__, parts).main()
