"""Score the default monitor on simulated and real data, beside a baseline and other detectors.

The figures of each part are printed and saved as it ends. real_data.py says what the folder holds.
"""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from harness import (
    HERE,
    MANUAL,
    generators_for,
    make_parser,
    measuring,
    parse_with_parts,
    read,
    table,
    write,
    write_to_page,
)
from joblib import Parallel, delayed
from scores import DEFAULT, PARTS, Contender, Figures, Monitor, Part, Task
from tqdm import tqdm

BASELINE = HERE / "scores" / "baseline.json"  # By part, contender and row.


def run_task(task: Task, contender: Contender, seed: int, effort: float) -> Any:
    """Run a task on `effort` times its usual number of runs."""
    runs = range(max(round(task.runs * effort), 1))
    with measuring(), contender.prepared():
        return task.measure(contender, generators_for(task.name, runs, seed))


def score(part: Part, contender: Contender, seed: int, effort: float, jobs: int) -> Figures:
    """Run the tasks of a part, and return its figures to four digits."""
    tasks, by_row = part.tasks(), defaultdict(list)
    parallel = Parallel(jobs, return_as="generator", batch_size=1)
    results = parallel(delayed(run_task)(task, contender, seed, effort) for task in tasks)
    progress = tqdm(results, f"{part.name}: {contender.name}", len(tasks), False, disable=None)
    for task, result in zip(tasks, progress, strict=True):
        by_row[task.row].append(result)
    return {row: float(f"{value:.4g}") for row, value in part.figures(by_row).items()}


def text_of(value: float | None) -> str:
    """Return a figure to three digits. An infinite delay is a miss."""
    if value is None or value == float("inf"):
        return "missed" if value else ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table_of(heading: str, rows: list[str], columns: dict[str, Figures]) -> str:
    """Return some rows of the figures of some contenders."""
    cells = [[row, *(text_of(each.get(row)) for each in columns.values())] for row in rows]
    return table([heading, *columns], cells)


def save(path: Path, part: Part, contender: Contender, figures: Figures) -> None:
    """Replace one contender's figures for one part."""
    saved = read(path)
    saved.setdefault(part.name, {})[contender.name] = figures
    write(path, saved)


def publish(part: Part, figures: dict[str, Figures]) -> None:
    """Put the part's main rows in the manual, and draw its picture if it has one."""
    rows = [row for row in figures[DEFAULT.name] if part.is_published(row)]
    columns = {name: figures[name] for name in (DEFAULT.name, *part.columns)}
    write_to_page(MANUAL, part.name, table_of(part.heading, rows, columns))
    if part.draw:
        part.draw(figures)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("--effort", type=float, default=1, help="a multiple of the usual runs")
    parser.add_argument("--baseline", type=Path, default=BASELINE)
    parser.add_argument("--peers", action="store_true", help="score the other detectors again too")
    parser.add_argument("--save", action="store_true", help="make these figures the baseline")
    options = parse_with_parts(parser, PARTS)
    os.environ["SKMONITOR_DATA"] = str(options.data.resolve())

    for name in options.parts or PARTS:
        part, before, now = PARTS[name], read(options.baseline).get(name, {}), {}
        for contender in DEFAULT, *part.rivals:
            if options.peers or isinstance(contender, Monitor):
                figures = score(part, contender, options.seed, options.effort, options.jobs)
                now[contender.name] = figures
                save(options.results / "scorecard.json", part, contender, figures)
                if options.save:
                    save(options.baseline, part, contender, figures)
        own, latest = now[DEFAULT.name], before | now
        columns = {"baseline": before.get(DEFAULT.name, {}), "now": own}
        columns |= {peer: latest.get(peer, {}) for peer in part.columns}
        print(f"\n{table_of(part.heading, list(own), columns)}", flush=True)
        if options.write_docs:
            publish(part, latest)


if __name__ == "__main__":
    main()
