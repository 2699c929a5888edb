"""Real series: shifts planted in NAB's, and the changes that people marked in short ones."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import MANUAL, Generators, Rng
from matplotlib.figure import Figure
from real_data import nab_names, nab_series, short_series

from .contenders import ADWIN, PAGE_HINKLEY, Contender, Monitor, Peer, adwin, np_focus, page_hinkley
from .part import Figures, Part, Results, Task, first_delay, is_summary

SIZES = (0.5, 1, 5)  # In 5% to 95% ranges of the 1000 rows before.
PATIENCE = 300
MARGIN = 5  # The rows by which a change point may miss a marked one.
ALARMS = "**NAB: alarms, untouched**"
# Real series always raise some alarms, so each detector runs over a range of its settings.
RIVALS = (
    *(Monitor(f"skmonitor, {alpha}", {"alpha": alpha}) for alpha in (0.001, 0.5)),
    ADWIN,
    *(Peer(f"ADWIN, {x}", adwin, x) for x in (1e-8, 1e-20, 1e-25, 1e-35, 1e-60)),
    PAGE_HINKLEY,
    *(Peer(f"PageHinkley, {x}", page_hinkley, x) for x in (150, 400, 1000, 2500)),
    *(Peer(f"NP-FOCuS, {x}", np_focus, x) for x in (20, 100, 200, 300, 700)),
)


def shifted(x: np.ndarray, rng: Rng) -> tuple[int, Iterator[np.ndarray]]:
    """Return a row, and for each size a copy that shifts there and ends with the patience."""
    start = int(rng.integers(600, min(len(x), 8000) - PATIENCE))
    before = x[max(0, start - 1000) : start]
    unit = np.subtract(*np.quantile(before, [0.95, 0.05])) or before.std() or 1
    step = rng.choice([-1, 1]) * unit * (np.arange(start + PATIENCE) >= start)
    return start, (x[: len(step)] + size * step for size in SIZES)


def planted(
    name: str, contender: Contender, generators: Generators
) -> tuple[int, list[list[float]]]:
    """Return the alarms on the untouched series, and by run and size the delay."""
    x, delays = nab_series(name), []
    for start, copies in (shifted(x, rng) for rng in generators):
        rows = ([alarm.row for alarm in contender.alarms(y)] for y in copies)
        delays.append([first_delay(each, start) for each in rows])
    return len(contender.alarms(x)), delays


def n_matched(marked: set[int], found: set[int]) -> int:
    """Count the marked points that have a found one nearby, which serves only once."""
    left = set(found)
    for point in sorted(marked):
        if near := sorted(each for each in left if abs(each - point) <= MARGIN):
            left.remove(min(near, key=lambda each: abs(each - point)))
    return len(found) - len(left)


def f1_score(annotations: list[list[int]], change_points: list[int]) -> float:
    """Return van den Burg and Williams' F1, in which row 0 is a change point for all."""
    marked, found = [{0, *points} for points in annotations], {0, *change_points}
    precision = n_matched(set().union(*marked), found) / len(found)
    recall = float(np.mean([n_matched(points, found) / len(points) for points in marked]))
    return 2 * precision * recall / (precision + recall)


def short_scores(contender: Contender, _: Generators) -> list[list[float]]:
    """Return, for each series, the contender's score and that of finding nothing."""
    return [
        [f1_score(marks, [each.change_point for each in contender.alarms(x)]), f1_score(marks, [])]
        for x, marks in short_series().values()
    ]


def tasks() -> list[Task]:
    nab = [Task("NAB", partial(planted, name), 8, i) for i, name in enumerate(nab_names())]
    return [*nab, Task("short", short_scores)]


def _found(size: float) -> str:
    return f"NAB, size {size}: % found"


def figures(results: Results) -> Figures:
    untouched, delays = zip(*results["NAB"], strict=True)
    by_size, found = np.vstack(delays).T, {}
    for size, own in zip(SIZES, by_size, strict=True):
        found[_found(size)] = 100 * np.isfinite(own).mean()
        found[f"NAB, size {size}: median delay"] = float(np.median(own))
    ours, of_nothing = np.mean(results["short"][0], axis=0)
    return found | {
        "**Short series: F1 of no alarms**": of_nothing,
        "**Short series: F1**": ours,
        "**NAB: % found**": 100 * np.isfinite(by_size).mean(),
        ALARMS: sum(untouched),
    }


def draw(figures: dict[str, Figures]) -> None:
    """Plot the shifts found against the alarms raised, for each detector over its settings."""
    curves: dict[str, list[Figures]] = {"skmonitor": []}
    for name in sorted(figures, key=lambda name: figures[name][ALARMS]):
        curves.setdefault(name.split(",")[0], []).append(figures[name])
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for size, axes in zip(SIZES, figure.subplots(1, len(SIZES), sharey=True), strict=True):
        for label, points in curves.items():
            x, y = ([each[row] for each in points] for row in (ALARMS, _found(size)))
            (line,) = axes.plot(x, y, ".-", label=label)
            if usual := figures.get(label):
                axes.plot(usual[ALARMS], usual[_found(size)], "o", ms=9, color=line.get_color())
        axes.set(xscale="log", ylim=(0, 102), title=f"Shifts of size {size}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(f"Found within {PATIENCE} rows, %")
    figure.axes[-1].legend(loc="lower right", title="Large dot: the default")
    figure.supxlabel("Alarms on the untouched series", fontsize="medium")
    figure.savefig(MANUAL.parent / "images" / "real-series.png", dpi=100)


PART = Part(
    "series",
    "Real series",
    tasks,
    figures,
    lambda row: is_summary(row) or row == "NAB, size 1: median delay",
    RIVALS,
    columns=(ADWIN.name, "ADWIN, 1e-20", "NP-FOCuS, 200", "NP-FOCuS, 300"),
    draw=draw,
)
