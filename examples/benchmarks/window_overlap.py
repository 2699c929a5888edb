"""How much of Bonferroni's bound the multiscale test's overlapping windows use.

Gaussian sums are tested in the engine's windows, all at one level. A clump of exceedances raises
one alarm, so the share of exceedances that begin a clump is the part of the bound that is used.
"""

import numpy as np
from scipy.stats import chi2
from study import Generators, Study, table

STEPS = 2**20
LEVELS = 6
SURPRISES = (4, 6, 8, 10, 12)  # Minus the log of one window's tail probability.
OVERLAP_RATES = {1: 0.09, 5: 0.11, 20: 0.11}  # As in skmonitor/_engine/multiscale.pxi.


def clump_share(generators: Generators, p: int) -> list[list[int]]:
    """For each surprise, the exceedances that begin a clump, and all exceedances."""
    counts = np.zeros((len(SURPRISES), 2), dtype=int)
    for rng in generators:
        sums, found = rng.standard_normal((STEPS, p)).cumsum(axis=0), []
        for level in range(LEVELS):
            snapshots = sums[:: 2**level]
            for steps in range(5 if level == 0 else 9, 16, 2):
                width = steps << level
                statistics = ((snapshots[steps:] - snapshots[:-steps]) ** 2).sum(axis=1) / width
                (starts,) = np.nonzero(statistics > chi2.isf(np.exp(-SURPRISES[0]), p))
                ends = (starts + steps) << level
                found.append(np.c_[ends, ends - width, statistics[starts]])
        windows = np.vstack(found)
        windows = windows[np.lexsort((windows[:, 1], windows[:, 0]))]
        for i, surprise in enumerate(SURPRISES):
            ends, starts, _ = windows[windows[:, 2] > chi2.isf(np.exp(-surprise), p)].T
            # A window joins a clump only if the last exceedance lies in its latest third.
            counts[i] += np.count_nonzero(np.diff(ends) > (ends - starts)[1:] / 3), len(ends) - 1
    return counts.tolist()


def report(study: Study) -> None:
    found = study.cells(clump_share, [(p,) for p in OVERLAP_RATES], study.runs(25))

    def cell(p: int, i: int) -> str:
        clumps, exceedances = found[p,][i]
        allowed = (1 - np.exp(-OVERLAP_RATES[p] * SURPRISES[i])) ** 2
        return f"{clumps / exceedances:.2f} ({allowed:.2f})"

    rows = [
        [surprise, *(cell(p, i) for p in OVERLAP_RATES)] for i, surprise in enumerate(SURPRISES)
    ]
    header = ["minus log tail", *(f"p = {p}" for (p,) in found)]
    study.report("overlap", table(header, rows))


if __name__ == "__main__":
    Study(__doc__, {"overlap": report}).main()
