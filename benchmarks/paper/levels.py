"""The paper's tables of false alarms."""

import itertools
from typing import Any

import numpy as np
from harness import MANUAL, Rng, percent, table

from skmonitor import CDFChangeMonitor
from skmonitor.covariance import FixedCovariance
from skmonitor.datasets import make_copula_series, make_series
from skmonitor.selection import QuantileGrid

from . import published
from .quantiles import true_covariance
from .study import MONITORED, PAPER, ROBUST, Study, first_event

KAPPAS = (1.5, 2, 3)
# The usual runs of a cell, by calibration.
UNIVARIATE_RUNS = {PAPER: 400, ROBUST: 50}
MULTIVARIATE_RUNS = {PAPER: 100, ROBUST: 20}
POINTS = [f"p = {p}" for p in published.POINTS]


def _alarms(X: np.ndarray, m: int, calibration: str, **params: Any) -> bool:
    """Tell whether a run has an alarm. The paper's procedure has no test of missing values."""
    if calibration == ROBUST:
        return first_event(CDFChangeMonitor(**params), X, m) is not None
    try:
        monitor = CDFChangeMonitor(calibration=PAPER, missing="raise", **params)
        return first_event(monitor, X, m) is not None
    except ValueError as error:
        if "singular" not in str(error):
            raise
        return True  # Inverting that estimate would give an alarm at once.


def univariate_level(rng: Rng, calibration: str, model: str, m: int, p: int) -> bool:
    """Tell whether a series of one of the paper's models raises an alarm."""
    return _alarms(make_series(model, m + MONITORED, random_state=rng), m, calibration, r=p)


def true_covariance_level(rng: Rng, calibration: str, m: int, p: int) -> bool:
    """Tell whether independent rows raise an alarm, where the covariance is known."""
    covariance = FixedCovariance(true_covariance(p))
    return _alarms(rng.random(m + MONITORED), m, calibration, r=p, covariance=covariance)


def multivariate_level(rng: Rng, calibration: str, d: int, m: int, tau: float, r: int) -> Any:
    """Return, for each of KAPPAS on one series, whether it alarms and its number of points."""
    copula = "gumbel" if d == 2 else "clayton"
    X = make_copula_series(copula, m + MONITORED, n_features=d, tau=tau, ar=0.3, random_state=rng)
    by_points: dict[bytes, bool] = {}  # The same points give the same run.
    outcomes = []
    for kappa in KAPPAS:
        points = QuantileGrid(r, kappa).fit(X[:m]).points_
        if points.tobytes() not in by_points:
            by_points[points.tobytes()] = _alarms(X, m, calibration, r=r, kappa=kappa)
        outcomes.append([by_points[points.tobytes()], len(points)])
    return outcomes


def rate_of(flags: np.ndarray) -> str:
    """Return the percentage of runs that are flagged, with its standard error."""
    return percent(flags.mean(), len(flags))


def disagrees(flags: np.ndarray, percentage: float) -> bool:
    """Tell whether a rate is over three standard errors of the difference from a published one."""
    pooled = (flags.sum() + percentage / 100 * published.RUNS) / (len(flags) + published.RUNS)
    error = np.sqrt(pooled * (1 - pooled) * (1 / len(flags) + 1 / published.RUNS))
    return bool(abs(flags.mean() - percentage / 100) > 3 * error)


class Tally:
    """A tally formats the cells, and keeps what their summary needs."""

    def __init__(self) -> None:
        self.is_apart: dict[str, bool] = {}
        self.defaults: dict[str, np.ndarray] = {}

    def cell(self, label: str, theirs: float, paper: np.ndarray, default: Any = None) -> str:
        """Return the published level, ours under "paper", and the default's if there is one."""
        is_apart = disagrees(paper, theirs)
        if not label.startswith("M7"):
            self.is_apart[label] = is_apart
            if default is not None:
                self.defaults[label] = default
        text = f"{theirs:.1f} / {rate_of(paper)}{' †' * is_apart}"
        return text if default is None else f"{text} / **{rate_of(default)}**"

    def summary(self) -> str:
        """Return how many cells agree with the paper, and how many of the default's pass alpha."""
        rates = {label: flags.mean() for label, flags in self.defaults.items()}
        n_agreeing, worst = list(self.is_apart.values()).count(False), max(rates, key=rates.get)
        return (
            f'Leaving out the model M7, `"paper"` is within three standard errors of the published '
            f"false-alarm rate in {n_agreeing} of {len(self.is_apart)} cells. The default's "
            f"rate is {100 * np.mean([*rates.values()]):.1f}% on average, and above 5% in "
            f"{sum(rate > 0.05 for rate in rates.values())} of {len(rates)} cells. Its highest is "
            f"{rate_of(self.defaults[worst])}% ({worst})."
        )


def _runs_of(*by_calibration: dict[Any, np.ndarray]) -> str:
    paper, default = (len(next(iter(each.values()))) for each in by_calibration)
    return f'A cell has {paper:,} runs under `"paper"`, and {default:,} of the default.'


def _report_univariate(study: Study, tally: Tally) -> None:
    cells = [(*key, p) for key in published.UNIVARIATE for p in published.POINTS]
    cells += [("M1", 1600, p) for p in published.MANY_POINTS if p not in published.POINTS]
    both = [study.outcomes(univariate_level, c, cells, n) for c, n in UNIVARIATE_RUNS.items()]

    def text(model: str, m: int, p: int, theirs: float) -> str:
        return tally.cell(f"{model}, m = {m}, p = {p}", theirs, *(x[model, m, p] for x in both))

    rows = [
        [*key, *(text(*key, *pair) for pair in zip(published.POINTS, levels, strict=True))]
        for key, levels in published.UNIVARIATE.items()
    ]
    study.report("univariate", _runs_of(*both), table(["model", "m", *POINTS], rows))
    rows = [[p, text("M1", 1600, p, theirs)] for p, theirs in published.MANY_POINTS.items()]
    study.report("many-points", _runs_of(*both), table(["p", "false alarms"], rows))


def _report_true_covariance(study: Study, tally: Tally) -> None:
    cells = itertools.product(published.TRUE_COVARIANCE, published.POINTS)
    ours, rows = study.outcomes(true_covariance_level, PAPER, cells, UNIVARIATE_RUNS[PAPER]), []
    for m, levels in published.TRUE_COVARIANCE.items():
        pairs = zip(published.POINTS, levels, strict=True)
        rows.append([m, *(tally.cell(f"known, {m}, {p}", x, ours[m, p]) for p, x in pairs)])
    study.report("true-covariance", table(["m", *POINTS], rows))


def _report_multivariate(study: Study, tally: Tally, name: str, d: int, theirs: Any) -> None:
    sides, rows = (5 - d, 6 - d), []
    cells = [(d, *key, r) for key in theirs for r in sides]
    both = [study.outcomes(multivariate_level, c, cells, n) for c, n in MULTIVARIATE_RUNS.items()]
    for (m, tau), (k, kappa) in itertools.product(theirs, enumerate(KAPPAS)):
        rows.append([m, tau, kappa])
        for i, r in enumerate(sides):
            mean_p, level = theirs[m, tau][4 * k + 2 * i :][:2]
            (paper, our_p), (default, _) = (each[d, m, tau, r][:, k].T for each in both)
            label = f"{name}, m = {m}, tau = {tau}, kappa = {kappa}, r = {r}"
            rows[-1] += [f"{mean_p} / {our_p.mean():.1f}", tally.cell(label, level, paper, default)]
    header = ["m", "tau", "kappa", *(f"r = {r}: {x}" for r in sides for x in ("mean p", "level"))]
    study.report(name, _runs_of(*both), table(header, rows))


def report(study: Study) -> None:
    """Rerun each table, and sum them up for the manual."""
    tally = Tally()
    _report_univariate(study, tally)
    _report_true_covariance(study, tally)
    _report_multivariate(study, tally, "bivariate", 2, published.BIVARIATE)
    _report_multivariate(study, tally, "trivariate", 3, published.TRIVARIATE)
    study.report("paper", tally.summary(), page=MANUAL)
