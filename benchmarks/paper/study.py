"""Run the cells of a table in parallel, and save each as it ends."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from harness import generators_for, measuring, read, write, write_to_page
from joblib import Parallel, delayed
from tqdm import tqdm

from skmonitor import DriftEvent

PAGE = Path(__file__).with_name("README.md")
MONITORED = 5000
PAPER, ROBUST = "paper", "robust"

Cell = tuple[Any, ...]
Run = Callable[..., Any]  # It takes a generator, a calibration and the values of a cell.


class Study:
    """The options, saved runs and output of the study."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options

    def outcomes(
        self, run: Run, calibration: str, cells: Iterable[Cell], usual_runs: int
    ) -> dict[Cell, np.ndarray]:
        """Return the outcomes of each cell's runs. Both calibrations meet the same series."""
        options, cells = self.options, list(cells)
        n_runs = max(round(usual_runs * options.effort), 1)
        path = options.results / f"{run.__name__}-{calibration}-{options.seed}.json"
        saved = {str(cell): [] for cell in cells} | read(path)
        missing = {cell: range(len(saved[str(cell)]), n_runs) for cell in cells}
        todo = [cell for cell in cells if missing[cell]]
        finished = Parallel(options.jobs, return_as="generator", batch_size=1)(
            delayed(_run_cell)(run, calibration, cell, missing[cell], options.seed) for cell in todo
        )
        progress = tqdm(finished, f"{run.__name__}, {calibration}", len(todo), disable=None)
        for cell, outcomes in zip(todo, progress, strict=True):
            saved[str(cell)] += outcomes
            write(path, saved, indent=None)
        return {cell: np.array(saved[str(cell)][:n_runs], float) for cell in cells}

    def report(self, name: str, *paragraphs: str, page: Path = PAGE) -> None:
        """Print a text, and on request put it between a page's markers of that name."""
        text = "\n\n".join(paragraphs)
        print(f"\n## {name}\n\n{text}\n", flush=True)
        if self.options.write_docs:
            write_to_page(page, name, text)


def _run_cell(run: Run, calibration: str, cell: Cell, runs: range, seed: int) -> list[Any]:
    with measuring():
        generators = generators_for(f"{run.__name__}{cell}", runs, seed)
        return [run(rng, calibration, *cell) for rng in generators]


def first_event(monitor: Any, X: np.ndarray, m: int) -> DriftEvent | None:
    """Learn from m rows, and return the first event on the others."""
    monitor.on_drift = "continue"
    events = monitor.fit(X[:m]).update_many(X[m:])
    return events[0] if events else None
