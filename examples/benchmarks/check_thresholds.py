"""Check `critical_value` at settings and with seeds that its table did not use.

The supremum is computed literally, with none of the package's code, on a grid that is geometric
in t. Where the table extrapolates the grid away, this adds Siegmund's continuity correction.
"""

import math

import numpy as np
from study import Generators, Study, standard_error, table

from skmonitor.thresholds import critical_value

STEP = 0.01
BATCH = 100
# p, alpha, horizon ratio, eta, gamma, batches of paths.
SETTINGS = [
    (1, 0.07, 25, 0.001, 0, 200),
    (6, 0.001, 5, 0.001, 0, 2000),
    (8, 0.02, 1000, 0.001, 0, 200),
    (25, 0.2, 3, 0.001, 0, 100),
    (60, 0.04, 12, 0.001, 0, 100),
    (3, 0.03, 1e9, 0.001, 0, 100),
    (2, 0.05, 50, 0.05, 0.25, 100),
    (6, 0.15, None, 0.001, 0, 20),
]


def literal_suprema(
    rng: np.random.Generator, p: int, span: float, eta: float, gamma: float
) -> np.ndarray:
    steps = math.ceil(span / STEP)
    step = span / steps
    # U(u) = W(e^u) / e^(u/2) is a stationary Ornstein-Uhlenbeck process.
    U = rng.standard_normal((steps + 1, BATCH, p), dtype=np.float32)
    for i in range(1, steps + 1):
        U[i] = math.exp(-step / 2) * U[i - 1] + math.sqrt(-math.expm1(-step)) * U[i]
    U = np.ascontiguousarray(U.transpose(1, 0, 2))
    squares, best = np.vecdot(U, U), np.zeros(BATCH)
    for first in range(1, steps + 1, 64):
        # Pairs with s below t / 20 have a fifth of the largest variance, and never matter.
        t = np.arange(first, min(first + 64, steps + 1))
        s = np.arange(max(first - 300, 0), t[-1])
        ratio = np.exp(np.minimum(s - t[:, None], 0) * step, dtype=np.float32)
        later, earlier = slice(first, t[-1] + 1), slice(s[0], t[-1])
        gap = U[:, later] @ U[:, earlier].transpose(0, 2, 1) * (-2 * ratio**1.5)
        gap += ratio * squares[:, None, earlier] + ratio**2 * squares[:, later, None]
        overshoot = 0.5826 * math.sqrt(step) * (np.sqrt(ratio) * (s > 0) + ratio)
        value = (np.sqrt(np.abs(gap)) + overshoot.astype(np.float32)) * (ratio < 1)
        weight = np.exp(eta * t * step) * (-np.expm1(-t * step)) ** gamma
        best = np.maximum(best, (value.max(axis=2) / weight).max(axis=1))
    return best / math.sqrt(p)


def exceedance(
    generators: Generators, p: int, alpha: float, ratio: float | None, eta: float, gamma: float
) -> list[float]:
    level = critical_value(p, alpha, eta=eta, gamma=gamma, horizon_ratio=ratio)
    span = 150 if ratio is None else math.log(ratio)
    suprema = np.concatenate([literal_suprema(rng, p, span, eta, gamma) for rng in generators])
    return [level, np.quantile(suprema, 1 - alpha), np.mean(suprema > level)]


def report(study: Study) -> None:
    rows = []
    for *cell, batches in SETTINGS:
        p, alpha, ratio, eta, gamma = cell
        paths = study.runs(batches) * BATCH
        level, literal, rate = study.cells(exceedance, [tuple(cell)], paths // BATCH)[*cell]
        passed = f"{rate:.4f} ± {standard_error(rate, paths):.4f}"
        horizon = "for ever (run to e^150)" if ratio is None else f"{ratio:g}"
        rows.append(
            [p, horizon, eta, gamma, f"{paths:,}", f"{level:.3f}", f"{literal:.3f}", alpha, passed]
        )
    header = ["p", "k/m", "eta", "gamma", "paths", "`critical_value`", "literal quantile", "alpha"]
    study.report("threshold-check", table([*header, "share above `critical_value`"], rows))


if __name__ == "__main__":
    Study(__doc__, {"check": report}).main()
