"""The paper's quantile table, by its own method: simulate, then extrapolate by regression."""

import numpy as np
from harness import Rng, table
from scipy import optimize, stats

from skmonitor._paper._kernel import path_peaks
from skmonitor.thresholds import critical_value, paper_critical_value

from . import published
from .study import PAPER, Study

M = 500
EXPONENTS = np.arange(9, 17)


def true_covariance(p: int) -> np.ndarray:
    """Return that of the indicators of independent rows, at quantiles of order i / (p + 1)."""
    orders = np.arange(1, p + 1) / (p + 1)
    return np.minimum.outer(orders, orders) - np.outer(orders, orders)


def suprema(rng: Rng, _: str, p: int) -> list[float]:
    """Return the supremum over the first 2^9, ..., 2^16 monitored rows."""
    orders = np.arange(1, p + 1) / (p + 1)
    whiten = np.linalg.cholesky(np.linalg.inv(true_covariance(p)))
    # A uniform row falls in each of the p + 1 cells with equal chance.
    steps = ((np.arange(p + 1)[:, None] <= np.arange(p)) - orders) @ whiten
    times = np.arange(M, M + 2 ** EXPONENTS[-1] + 1.0)
    path = np.cumsum(steps[rng.integers(p + 1, size=int(times[-1]))], axis=0)[M - 1 :]
    # The kernel's running maximum is far cheaper than a `scan` of every row.
    return path_peaks(times, path, 0, 0.001, 0)[2**EXPONENTS].round(4).tolist()


def asymptote(quantiles: np.ndarray) -> float:
    """Fit an exponential approach to the quantiles, and return its limit."""

    def misfit(scale: float) -> tuple[float, float]:
        design = np.c_[np.ones(len(EXPONENTS)), np.exp((EXPONENTS[0] - EXPONENTS) / scale)]
        weights = np.linalg.lstsq(design, quantiles)[0]
        return np.sum((design @ weights - quantiles) ** 2), weights[0]

    return misfit(optimize.minimize_scalar(lambda s: misfit(s)[0], bounds=(0.2, 50)).x)[1]


def report(study: Study) -> None:
    """Set the rerun quantiles beside the published ones, with bootstrap standard errors."""
    results = study.outcomes(suprema, PAPER, [(p,) for p in reversed(published.POINTS)], 1000)
    runs, rows = len(results[published.POINTS[0],]), []
    for p in published.POINTS:
        for alpha in 0.01, 0.05, 0.1:

            def estimate(sample: np.ndarray, alpha: float = alpha) -> float:
                return asymptote(np.quantile(sample, 1 - alpha, axis=0))

            sample, rng = results[p,], np.random.default_rng(0)
            error = stats.tstd([estimate(rng.choice(sample, len(sample))) for _ in range(200)])
            ours, theirs = estimate(sample), paper_critical_value(p, alpha)
            # The published value has the same kind of error, from 10,000 runs.
            mark = " †" * int(abs(ours - theirs) > 3 * error * np.sqrt(1 + runs / 10_000))
            forever = f"{critical_value(p, alpha):.3f}"
            rows.append([p, alpha, f"{theirs:.3f}", f"{ours:.3f} ± {error:.3f}{mark}", forever])
    header = ["p", "alpha", "published", "the same method, rerun", "`critical_value`, for ever"]
    study.report("quantiles", f"{runs:,} runs for each p.", table(header, rows))
