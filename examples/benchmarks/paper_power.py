"""The paper's power curves and copula-change tables."""

import itertools
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import published
from paper_levels import MONITORED, disagrees
from scipy import special, stats
from study import DOCS, Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.datasets import make_copula_series, make_series

M = 800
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


def alternative(change: str, d: int, size: float, start: int, rng: np.random.Generator) -> Any:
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
        return make_series("M6" if change == "mean of M6" else "M3", n, shift=size, **common)
    copula, params = {
        "mean": ("frank", {"ar": 0.3, "shift": size}),
        "tau": ("normal", {"tau_after": size}),
        "copula": ("clayton", {"copula_after": "gumbel"}),
    }[change]
    return make_copula_series(copula, n, n_features=d, **params, **common)


def power(
    generators: Generators, change: str, d: int, size: float, quiet: int, r: int
) -> dict[str, Any]:
    """Under "paper", and for the robust cusum with a horizon, on the same series."""
    monitors = [
        CDFChangeMonitor(r, **params) if r else MeanChangeMonitor(**params)
        for params in ({"calibration": "paper", "missing": "raise"}, {"horizon": MONITORED})
    ]
    if r:
        monitors[1].detector = "cusum"
    delays, points = [], []
    for rng in generators:
        X = alternative(change, d, size, M + quiet, rng)
        events = [first_event(monitor, X, M) for monitor in monitors]
        delays.append([event.index - quiet + 1 if event else np.inf for event in events])
        points.append(len(monitors[0].covariance_))
    found, means = [], []
    for column in np.transpose(delays):
        column = column[column > 0]  # An alarm before the change ends a run.
        found.append(float(np.isfinite(column).mean()))
        means.append(column[np.isfinite(column)].mean() if found[-1] else None)
    return {"found": found, "delay": means, "p": np.mean(points)}


def report(study: Study) -> None:
    runs = study.runs(1000)
    cells = [("copula", d, 0, quiet, r) for d, r, quiet in published.COPULA_CHANGE]
    tables = study.cells(power, [*cells, ("mean of M6", 1, 0.15, 1000, 5)], runs)
    rows = []
    for (d, r, quiet), (p, found, delay) in published.COPULA_CHANGE.items():
        ours = tables["copula", d, 0, quiet, r]
        paper, robust = (percent(rate, runs) for rate in ours["found"])
        mark = " †" * disagrees(ours["found"][0], runs, found)
        delays = " / ".join(f"{x:.0f}" if x else "-" for x in (delay, *ours["delay"]))
        rows.append(
            [
                d,
                r,
                quiet,
                f"{p} / {ours['p']:.1f}",
                f"{found} / {paper}{mark} / **{robust}**",
                delays,
            ]
        )
    header = ["features", "r", "rows before", "mean p", "found, %", "mean delay"]
    study.report("paper-copula-change", f"{runs} runs a cell.", table(header, rows))

    curve_runs = study.runs(300)
    cells = [
        (*key, size, quiet, r)
        for key, (sizes, sides) in CURVES.items()
        for size, quiet, r in itertools.product(sizes, QUIET, sides)
    ]
    curves = study.cells(power, cells, curve_runs)
    doubtful = [cell for cell, v in curves.items() if v["found"][1] < v["found"][0] - 0.025]
    curves |= study.cells(power, doubtful, runs)
    rows = []
    for key in dict.fromkeys(cell[:2] for cell in [*curves, *tables]):
        found = np.array([v["found"] for cell, v in (curves | tables).items() if cell[:2] == key])
        gaps = 100 * (found[:, 1] - found[:, 0])
        means = [f"{100 * rate:.1f}" for rate in found.mean(axis=0)]
        rows.append([*key, len(gaps), *means, f"{gaps.min():+.1f}", int((gaps < -5).sum())])
    header = ["change in", "features", "cells", 'mean power, `"paper"`', "mean power, robust"]
    header += ["worst difference", "cells over 5 points lower"]
    study.report(
        "paper-power",
        f"{curve_runs} runs a cell for the curves, extended to {runs} in the {len(doubtful)} "
        f"cells where robust was over 2.5 points lower; {runs} for the copula and M6 rows.",
        table(header, rows),
    )
    folder = DOCS / "images" if study.options.write_docs else study.options.results
    folder.mkdir(exist_ok=True)
    for measure, name in ("found", "power"), ("delay", "delay"):
        _draw(curves, measure).savefig(folder / f"paper-{name}.png", dpi=70)


def _draw(curves: dict[tuple[Any, ...], Any], measure: str) -> Any:
    figure, grid = plt.subplots(
        len(CURVES), 4, figsize=(12, 20), sharey="row", layout="constrained"
    )
    for axes, ((change, d), (sizes, sides)) in zip(grid, CURVES.items(), strict=True):
        for ax, quiet in zip(axes, QUIET, strict=True):
            for i, r in enumerate(sides):
                values = np.array([curves[change, d, s, quiet, r][measure] for s in sizes], float)
                values *= 100 if measure == "found" else 1
                ax.plot(sizes, values[:, 0], f"C{i}o-", label=f"r = {r}" if r else "R_m")
                ax.plot(sizes, values[:, 1], f"C{i}x--")
            ax.set(xlabel=f"{change} after the change", title=f"d = {d}, after {quiet} rows")
        axes[0].set_ylabel("found, %" if measure == "found" else "mean delay")
        axes[0].legend()
    figure.suptitle('Solid: calibration="paper". Dashed: robust cusum with horizon=5000.')
    return figure
