"""Simulate the table behind `critical_value` and write it into the package."""

from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from skmonitor import _paper
from skmonitor._paper._simulation import simulate_quantiles

SEED = 220110311
DIMENSIONS = [1, 2, 3, 4, 5, 7, 10, 14, 20, 30, 45, 70, 100]


def runs(p: int) -> int:
    """Return the number of paths to simulate in p dimensions."""
    return 60_000 if p <= 5 else 20_000 if p <= 20 else 8_000


if __name__ == "__main__":
    tables = Parallel(n_jobs=2, verbose=10)(
        delayed(simulate_quantiles)(p, 0.001, 0.0, runs(p), np.random.SeedSequence([SEED, p]))
        for p in DIMENSIONS
    )
    np.savez(
        Path(_paper.__file__).with_name("quantiles.npz"),
        dimensions=DIMENSIONS,
        quantiles=np.array(tables, dtype=np.float32),
    )
