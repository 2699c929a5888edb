"""The paper's power curves and copula-change tables."""

import itertools
from typing import Any

import numpy as np
from harness import Rng, table
from scipy import special, stats

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.datasets import make_copula_series, make_series

from . import published
from .levels import disagrees, rate_of
from .study import MONITORED, PAPER, ROBUST, Study, first_event

M = 800
COPULA_RUNS, CURVE_RUNS = 100, 10
QUIET = (0, 500, 1000, 2000)
# (change, dimension): the sizes of the change, and the values of r; 0 stands for R_m.
CURVES = {
    ("mean", 1): ((0.05, 0.1, 0.15, 0.25), (0, 2, 5, 10)),
    ("sd", 1): ((0.8, 0.9, 1.1, 1.25), (2, 5, 10)),
    ("degrees of freedom", 1): ((4, 5, 10), (2, 5, 10)),
    ("mean", 2): ((0.1, 0.2, 0.3), (3, 4)),
    ("degrees of freedom", 2): ((4, 5, 10), (3, 4)),
    ("tau", 2): ((0.3, 0.4, 0.6), (3, 4)),
    ("mean", 3): ((0.1, 0.2, 0.3), (3,)),
    ("degrees of freedom", 3): ((4, 5, 10), (3,)),
    ("tau", 3): ((0.3, 0.4, 0.6), (3,)),
}
_GRID = np.linspace(-6, 6, 4001)
_SCALED_T = {df: stats.t.ppf(special.ndtr(_GRID), df) * np.sqrt(1 - 2 / df) for df in range(3, 11)}


def alternative(change: str, d: int, size: float, start: int, rng: Rng) -> Any:
    """Return a series that changes at the row `start`."""
    n, common = M + MONITORED, {"change_point": start, "random_state": rng}
    if change == "degrees of freedom":
        # The procedure is margin-free, so the unchanged features may stay normal.
        X = rng.standard_normal((n, 1))
        X = X if d == 1 else make_copula_series("frank", n, n_features=d, **common)
        X[:start, 0] = np.interp(X[:start, 0], _GRID, _SCALED_T[3])
        X[start:, 0] = np.interp(X[start:, 0], _GRID, _SCALED_T[size])
        return X
    if change == "sd":
        return make_series("M1", n, scale=size, **common)
    if d == 1:
        return make_series("M3", n, shift=size, **common)
    copula, params = {
        "mean": ("frank", {"ar": 0.3, "shift": size}),
        "tau": ("normal", {"tau_after": size}),
        "copula": ("clayton", {"copula_after": "gumbel"}),
    }[change]
    return make_copula_series(copula, n, n_features=d, **params, **common)


def power(
    rng: Rng, calibration: str, change: str, d: int, size: float, quiet: int, r: int
) -> tuple[float, int]:
    """Return the delay, which is not positive if the alarm is early, and the number of points."""
    if calibration == PAPER:
        params = {"calibration": PAPER, "missing": "raise"}
    else:
        params = {"horizon": MONITORED} | ({"detector": "cusum"} if r else {})
    monitor = CDFChangeMonitor(r, **params) if r else MeanChangeMonitor(**params)
    event = first_event(monitor, alternative(change, d, size, M + quiet, rng), M)
    return event.index - quiet + 1 if event else np.inf, len(monitor.covariance_)


def _delays(outcomes: np.ndarray) -> np.ndarray:
    """Return the delays of the runs that have no alarm before the change."""
    return outcomes[outcomes[:, 0] > 0, 0]


def _report_copulas(study: Study) -> None:
    cells = [("copula", d, 0, quiet, r) for d, r, quiet in published.COPULA_CHANGE]
    both, rows = [study.outcomes(power, each, cells, COPULA_RUNS) for each in (PAPER, ROBUST)], []
    for cell, (key, (p, found, delay)) in zip(cells, published.COPULA_CHANGE.items(), strict=True):
        delays = [_delays(each[cell]) for each in both]
        paper, robust = np.isfinite(delays[0]), np.isfinite(delays[1])
        mark = " †" * disagrees(paper, found)
        means = delay, delays[0][paper].mean(), delays[1][robust].mean()
        rows.append([*key, f"{p} / {both[0][cell][:, 1].mean():.1f}"])
        rows[-1].append(f"{found} / {rate_of(paper)}{mark} / **{rate_of(robust)}**")
        rows[-1].append(" / ".join(f"{x:.0f}" if x else "-" for x in means))
    header = ["features", "r", "rows before", "mean p", "found, %", "mean delay"]
    study.report("copula-change", f"A cell has {len(both[0][cell])} runs.", table(header, rows))


def _report_curves(study: Study) -> None:
    rows = []
    for key, (sizes, sides) in CURVES.items():
        cells = [(*key, *rest) for rest in itertools.product(sizes, QUIET, sides)]
        both = [study.outcomes(power, each, cells, CURVE_RUNS).values() for each in (PAPER, ROBUST)]
        found = (np.isfinite(_delays(np.vstack(list(outcomes)))) for outcomes in both)
        rows.append(
            [*key, ", ".join(map(str, sizes)), sum(map(len, both[0])), *map(rate_of, found)]
        )
    header = ["change in", "features", "sizes", "runs", 'found, %: `"paper"`', "robust"]
    study.report("curves", table(header, rows))


def report(study: Study) -> None:
    """Rerun the tables of a change of copula, and sum up the power curves."""
    _report_copulas(study)
    _report_curves(study)
