"""The paper's tables of false alarms."""

import itertools
from typing import Any

import numpy as np
import published
from paper_quantiles import true_covariance
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor
from skmonitor.covariance import FixedCovariance
from skmonitor.datasets import make_copula_series, make_series
from skmonitor.selection import QuantileGrid

MONITORED = 5000
KAPPAS = (1.5, 2, 3)


def _alarms(X: np.ndarray, m: int, **params: Any) -> list[bool]:
    """Under "paper", and by default. Under "paper", not watching for gaps only saves time."""
    try:
        paper = first_event(CDFChangeMonitor(calibration="paper", missing="raise", **params), X, m)
        alarmed = paper is not None
    except ValueError as error:
        if "singular" not in str(error):
            raise
        alarmed = True  # Inverting that estimate would give an alarm at once.
    return [alarmed, first_event(CDFChangeMonitor(**params), X, m) is not None]


def univariate_level(generators: Generators, model: str, m: int, p: int) -> list[float]:
    series = (make_series(model, m + MONITORED, random_state=rng) for rng in generators)
    return np.mean([_alarms(x, m, r=p) for x in series], axis=0).tolist()


def true_covariance_level(generators: Generators, m: int, p: int) -> float:
    covariance = FixedCovariance(true_covariance(p))
    monitor = CDFChangeMonitor(p, calibration="paper", covariance=covariance)
    return np.mean([bool(first_event(monitor, rng.random(m + MONITORED), m)) for rng in generators])


def multivariate_level(generators: Generators, d: int, m: int, tau: float, r: int) -> Any:
    """For each of KAPPAS, on the same series: the two levels, and the mean p."""
    copula, outcomes = "gumbel" if d == 2 else "clayton", []
    for rng in generators:
        X = make_copula_series(
            copula, m + MONITORED, n_features=d, tau=tau, ar=0.3, random_state=rng
        )
        by_points: dict[bytes, list[bool]] = {}  # The same points give the same run.
        for kappa in KAPPAS:
            points = QuantileGrid(r, kappa).fit(X[:m]).points_
            if points.tobytes() not in by_points:
                by_points[points.tobytes()] = _alarms(X, m, r=r, kappa=kappa)
            outcomes.append([*by_points[points.tobytes()], len(points)])
    return np.reshape(outcomes, (-1, len(KAPPAS), 3)).mean(axis=0).tolist()


def disagrees(rate: float, runs: int, percentage: float) -> bool:
    """Whether a rate is over three standard errors of the difference from the published one."""
    pooled = (rate * runs + percentage / 100 * published.RUNS) / (runs + published.RUNS)
    error = np.sqrt(pooled * (1 - pooled) * (1 / runs + 1 / published.RUNS))
    return bool(abs(rate - percentage / 100) > 3 * error)


class Tally:
    """Formats cells, and keeps what the summary needs."""

    def __init__(self, runs: int) -> None:
        self.runs = runs
        self.compared: dict[str, bool] = {}
        self.defaults: dict[str, tuple[float, int]] = {}

    def cell(self, label: str, theirs: float, paper: float, default: float | None = None) -> str:
        apart = disagrees(paper, self.runs, theirs)
        text = f"{theirs:.1f} / {percent(paper, self.runs)}{' †' * apart}"
        if not label.startswith("M7"):
            self.compared[label] = apart
            if default is not None:
                self.defaults[label] = default, self.runs
        return text if default is None else f"{text} / **{percent(default, self.runs)}**"

    def summary(self) -> str:
        apart = [label for label, flag in self.compared.items() if flag]
        worst = max(self.defaults, key=self.defaults.__getitem__)
        over = [label for label, (rate, _) in self.defaults.items() if rate > 0.05]
        return (
            f'M7 aside, `"paper"` is within three standard errors '
            f"of the published level in {len(self.compared) - len(apart)} of {len(self.compared)} "
            f"cells. Cells that are not: {'; '.join(apart) or 'none'}.\n\n"
            f"The default is above 5% in {len(over)} of {len(self.defaults)} cells. Its highest "
            f"level is {percent(*self.defaults[worst])}% ({worst})."
        )


def report(study: Study) -> None:
    runs = study.runs(1000)
    tally, points = Tally(runs), [f"p = {p}" for p in published.POINTS]

    cells = [(*key, p) for key in published.UNIVARIATE for p in published.POINTS]
    cells += [("M1", 1600, p) for p in published.MANY_POINTS if p not in published.POINTS]
    rates = study.cells(univariate_level, cells, runs)

    def univariate(model: str, m: int, p: int, theirs: float) -> str:
        return tally.cell(f"{model}, m = {m}, p = {p}", theirs, *rates[model, m, p][:2])

    rows = [
        [*key, *(univariate(*key, *pair) for pair in zip(published.POINTS, levels, strict=True))]
        for key, levels in published.UNIVARIATE.items()
    ]
    study.report("paper-univariate", table(["model", "m", *points], rows))
    rows = [[p, univariate("M1", 1600, p, theirs)] for p, theirs in published.MANY_POINTS.items()]
    study.report("paper-many-points", table(["p", "false alarms"], rows))

    cells = list(itertools.product(published.TRUE_COVARIANCE, published.POINTS))
    known = study.cells(true_covariance_level, cells, runs)
    rows = [
        [m]
        + [
            tally.cell(f"true covariance, m = {m}, p = {p}", theirs, known[m, p])
            for p, theirs in zip(published.POINTS, levels, strict=True)
        ]
        for m, levels in published.TRUE_COVARIANCE.items()
    ]
    study.report("paper-true-covariance", table(["m", *points], rows))

    tally.runs = study.runs(300)
    _report_multivariate(study, tally, "bivariate", 2, published.BIVARIATE)
    _report_multivariate(study, tally, "trivariate", 3, published.TRIVARIATE)
    study.report("paper-levels-summary", tally.summary())


def _report_multivariate(
    study: Study,
    tally: Tally,
    name: str,
    d: int,
    theirs: dict[tuple[int, float], tuple[float, ...]],
) -> None:
    sides = (5 - d, 6 - d)
    cells = [(d, *key, r) for key in theirs for r in sides]
    rates, rows = study.cells(multivariate_level, cells, tally.runs), []
    for (m, tau), kappa in itertools.product(theirs, KAPPAS):
        rows.append([m, tau, kappa])
        for i, r in enumerate(sides):
            mean_p, level = theirs[m, tau][4 * KAPPAS.index(kappa) + 2 * i :][:2]
            paper, default, our_p = rates[d, m, tau, r][KAPPAS.index(kappa)]
            label = f"{name}, m = {m}, tau = {tau}, kappa = {kappa}, r = {r}"
            rows[-1] += [f"{mean_p} / {our_p:.1f}", tally.cell(label, level, paper, default)]
    header = ["m", "tau", "kappa", *(f"r = {r}: {x}" for r in sides for x in ("mean p", "level"))]
    study.report(f"paper-{name}", f"{tally.runs} runs a cell.", table(header, rows))
