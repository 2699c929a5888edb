"""What the studies share: seeds, parallel cells that are saved as they finish, and tables."""

import argparse
import json
import math
import re
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from skmonitor import DriftEvent

HERE = Path(__file__).resolve().parent
DOCS = HERE.parents[1] / "docs"


class Study:
    """A benchmark's command line, saved cells and output."""

    def __init__(
        self, description: str | None, parts: dict[str, Callable[["Study"], None]]
    ) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
        parser.add_argument("--runs", type=int, help="runs a cell, in place of each table's own")
        parser.add_argument("--seed", type=int, default=0, help="another value gives fresh runs")
        parser.add_argument("--jobs", type=int, default=2)
        parser.add_argument("--results", type=Path, default=HERE / "results")
        parser.add_argument("--write-docs", action="store_true", help="put the tables in docs/")
        self.options = parser.parse_args()
        if set(self.options.parts) - set(parts):
            parser.error(f"the parts are {', '.join(parts)}")
        self.parts = parts

    def main(self) -> None:
        for name in self.options.parts or self.parts:
            self.parts[name](self)

    def runs(self, default: int) -> int:
        return self.options.runs or default

    def cells(
        self, function: Callable[..., Any], cells: Iterable[tuple[Any, ...]], runs: int
    ) -> dict[tuple[Any, ...], Any]:
        """`function(generators, *cell)` for each cell, skipping those saved by an earlier call."""
        path = self.options.results / f"{function.__name__}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        saved = json.loads(path.read_text()) if path.exists() else {}
        seed = self.options.seed
        labels = {cell: f"{cell} x {runs}, seed {seed}" for cell in cells}
        todo = [cell for cell, label in labels.items() if label not in saved]
        parallel = Parallel(self.options.jobs, return_as="generator_unordered", batch_size=1)
        finished = parallel(delayed(_run_cell)(function, cell, runs, seed) for cell in todo)
        done = len(labels) - len(todo)
        for cell, result in tqdm(finished, function.__name__, len(labels), initial=done):
            saved[labels[cell]] = result
            path.with_suffix(".tmp").write_text(json.dumps(saved))
            path.with_suffix(".tmp").replace(path)
        return {cell: saved[label] for cell, label in labels.items()}

    def report(self, name: str, *paragraphs: str) -> None:
        """Print the text, and on request put it between the docs' markers of that name."""
        text = "\n\n".join(paragraphs)
        print(f"\n## {name}\n\n{text}\n", flush=True)
        if self.options.write_docs:
            write_to_docs(name, text)


def write_to_docs(name: str, text: str) -> None:
    """Between the markers of that name, in the manual or beside the scripts."""
    block = re.compile(f"(<!-- {name} -->).*?(<!-- /{name} -->)", re.DOTALL)
    for page in [*DOCS.glob("*.md"), *HERE.glob("*.md")]:
        page.write_text(block.sub(lambda m: f"{m[1]}\n\n{text}\n\n{m[2]}", page.read_text()))


Generators = Iterator[np.random.Generator]


def generators_for(name: str, runs: int, seed: int) -> Generators:
    return (np.random.default_rng([seed + zlib.crc32(name.encode()), run]) for run in range(runs))


def _run_cell(
    function: Callable[..., Any], cell: tuple[Any, ...], runs: int, seed: int
) -> tuple[Any, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return cell, function(generators_for(f"{function.__name__}{cell}", runs, seed), *cell)


def first_event(monitor: Any, X: Any, m: int) -> DriftEvent | None:
    """Learn from m rows and monitor the rest, in chunks so as to stop soon after an alarm."""
    monitor.on_drift = "continue"
    monitor.fit(X[:m])
    start, size = m, 1000
    while start < len(X) and not monitor.drift_detected:
        monitor.update_many(X[start : start + size])
        start, size = start + size, size + size // 4
    return monitor.events_[0] if monitor.drift_detected else None


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def standard_error(rate: float, runs: int) -> float:
    return math.sqrt(rate * (1 - rate) / runs)


def percent(rate: float, runs: int) -> str:
    """A percentage with its standard error."""
    return f"{100 * rate:.1f} ± {100 * standard_error(rate, runs):.1f}"
