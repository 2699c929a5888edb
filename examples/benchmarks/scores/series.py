"""Real series: shifts planted in NAB's, and the changes that people marked in short ones."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from real_data import nab_names, nab_series, short_series
from simulated import Rng
from study import Generators

from .part import Figures, Part, Results, Task, events_of, first_delay

SIZES = (0.5, 1, 5)  # In 5% to 95% ranges of the 1000 rows before.
PATIENCE = 300
MARGIN = 5  # The rows by which a change point may miss a marked one.


def shifted(x: np.ndarray, rng: Rng) -> tuple[int, Iterator[np.ndarray]]:
    """A row, and for each size a copy that shifts there and ends with the patience."""
    start = int(rng.integers(600, min(len(x), 8000) - PATIENCE))
    before = x[max(0, start - 1000) : start]
    unit = np.subtract(*np.quantile(before, [0.95, 0.05])) or before.std() or 1
    step = rng.choice([-1, 1]) * unit * (np.arange(start + PATIENCE) >= start)
    return start, (x[: len(step)] + size * step for size in SIZES)


def planted(name: str, generators: Generators) -> tuple[int, list[list[float]]]:
    """The alarms on the untouched series, and by run and size the delay."""
    x, delays = nab_series(name), []
    for start, copies in (shifted(x, rng) for rng in generators):
        delays.append([first_delay((e.index for e in events_of(y)), start) for y in copies])
    return len(events_of(x)), delays


def n_matched(marked: set[int], found: set[int]) -> int:
    """Each found point serves one marked point at most."""
    left = set(found)
    for point in sorted(marked):
        if near := sorted(each for each in left if abs(each - point) <= MARGIN):
            left.remove(min(near, key=lambda each: abs(each - point)))
    return len(found) - len(left)


def f1_score(annotations: list[list[int]], change_points: list[int]) -> float:
    """Van den Burg and Williams' F1, in which row 0 is a change point for all."""
    marked, found = [{0, *points} for points in annotations], {0, *change_points}
    precision = n_matched(set().union(*marked), found) / len(found)
    recall = float(np.mean([n_matched(points, found) / len(points) for points in marked]))
    return 2 * precision * recall / (precision + recall)


def short_scores(_: Generators) -> list[list[float]]:
    """For each series, the monitor's score and that of finding nothing."""
    return [
        [f1_score(marks, [event.change_point for event in events_of(x)]), f1_score(marks, [])]
        for x, marks in short_series().values()
    ]


def tasks() -> list[Task]:
    nab = [Task("NAB", partial(planted, name), 8, i) for i, name in enumerate(nab_names())]
    return [*nab, Task("short", short_scores)]


def figures(results: Results) -> Figures:
    untouched, delays = zip(*results["NAB"], strict=True)
    by_size, found = np.vstack(delays).T, {}
    for size, own in zip(SIZES, by_size, strict=True):
        found[f"NAB, size {size}: % found within {PATIENCE} rows"] = 100 * np.isfinite(own).mean()
        found[f"NAB, size {size}: median delay"] = float(np.median(own))
    ours, of_nothing = np.mean(results["short"][0], axis=0)
    return found | {
        "Short series: F1 of finding nothing": of_nothing,
        "**Short series: F1**": ours,
        "**NAB: % found**": 100 * np.isfinite(by_size).mean(),
        "**NAB: alarms, untouched**": sum(untouched),
    }


PART = Part("series", "Real series", tasks, figures, suits_peers=True)
