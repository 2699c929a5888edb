"""Changes in how the features of a table go together."""

from functools import partial

import numpy as np
from related_tables import changed_table
from study import Generators, first_event

from skmonitor import CDFChangeMonitor

from .part import Figures, Part, Results, Task, geometric_mean

# The runs, by table and change.
CASES = {
    ("messages", "25% spam"): 4,
    ("26 normal features", "+0.1 sd in all"): 20,
    ("wine", "density belongs to other rows"): 20,
    ("wine", "pH does"): 20,
    ("wine", ""): 40,
}


def delays(name: str, change: str, generators: Generators) -> list[float]:
    """To the first alarm, which may precede the change; infinite if there is none."""
    found = []
    for X, m, start in (changed_table(name, change, rng) for rng in generators):
        event = first_event(CDFChangeMonitor(), X, m)
        found.append(m + event.index - start + 1 if event else np.inf)
    return found


def tasks() -> list[Task]:
    return [Task(": ".join(case), partial(delays, *case), runs) for case, runs in CASES.items()]


def figures(results: Results) -> Figures:
    (unchanged,) = results.pop("wine: ")
    medians = {
        f"{name}: median delay": float(np.median([each for each in own if each > 0]))
        for name, (own,) in results.items()
    }
    return medians | {
        "**Unchanged wine: % of runs that alarm**": 100 * np.isfinite(unchanged).mean(),
        "**Geometric mean of the delays**": geometric_mean(medians.values()),
    }


PART = Part("relations", "Relations", tasks, figures)
