"""Score the default monitor on simulated and real data, beside a saved baseline.

It takes about five minutes on two idle cores. real_data.py says what the data folder holds.
"""

import argparse
import json
import os
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from scores import PARTS, PEERS, Figures, Part, Task, stand_in
from scores.peers import MULTISCALE
from study import HERE, generators_for, table, write_to_docs
from threadpoolctl import threadpool_limits
from tqdm import tqdm

BASELINE = HERE / "scores" / "baseline.json"


def run_task(task: Task, seed: int, effort: float, peer: str | None = None) -> Any:
    stand_in(peer)
    generators = generators_for(task.name, max(round(task.runs * effort), 1), seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning), threadpool_limits(1):
        warnings.filterwarnings("error", ".* failed unexpectedly")
        return task.measure(generators)


def score(part: Part, options: argparse.Namespace, peer: str | None = None) -> Figures:
    tasks = part.tasks()
    parallel = Parallel(1 if part.is_timed else options.jobs, return_as="generator", batch_size=1)
    results = parallel(
        delayed(run_task)(task, options.seed, options.effort, peer) for task in tasks
    )
    by_row = defaultdict(list)
    for task, result in zip(tasks, tqdm(results, part.name, len(tasks), leave=False), strict=True):
        by_row[task.row].append(result)
    return part.figures(by_row)


def text_of(value: float | None) -> str:
    if value is None or value == float("inf"):
        return "missed" if value else ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table_of(part: Part, own: Figures, columns: dict[str, Figures]) -> str:
    rows = [[label, *(text_of(each.get(label)) for each in columns.values())] for label in own]
    return table([part.heading, *columns], rows)


def read(path: Path) -> dict[str, Figures]:
    return json.loads(path.read_text()) if path.exists() else {}


def save(path: Path, name: str, figures: Figures) -> None:
    rounded = {label: float(f"{value:.4g}") for label, value in figures.items()}
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(read(path) | {name: rounded}, indent=1) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seed", type=int, default=0, help="another value gives fresh runs")
    parser.add_argument("--effort", type=float, default=1, help="a multiple of the usual runs")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--baseline", type=Path, default=BASELINE)
    parser.add_argument("--results", type=Path, default=HERE / "results" / "scorecard.json")
    parser.add_argument("--peers", action="store_true", help="score river's detectors again too")
    parser.add_argument(
        "--stand-in", choices=[MULTISCALE, *PEERS], help="score this alone, and not the monitor"
    )
    parser.add_argument("--save", action="store_true", help="make these figures the baseline")
    parser.add_argument("--write-docs", action="store_true", help="put them in docs/")
    options = parser.parse_args()
    if set(options.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    if options.stand_in and (options.save or options.write_docs):
        parser.error("a stand-in's figures go neither in the baseline nor in the docs")
    os.environ["SKMONITOR_DATA"] = str(options.data.resolve())

    baseline = read(options.baseline)
    for name in options.parts or PARTS:
        part, before = PARTS[name], baseline.get(name, {})
        if options.stand_in and not part.suits_peers:
            print(f"\nThe part {name} needs the monitor.")
            continue
        own = score(part, options, options.stand_in)
        scored = {f"{name}: {options.stand_in}" if options.stand_in else name: own}
        if options.peers and part.suits_peers:
            scored |= {f"{name}: {peer}": score(part, options, peer) for peer in PEERS}
        for key, figures in scored.items():
            save(options.results, key, figures)
            if options.save:
                save(options.baseline, key, figures)
        peers = {peer: (baseline | scored).get(f"{name}: {peer}") for peer in PEERS}
        others = {peer: figures for peer, figures in peers.items() if figures}
        print(f"\n{table_of(part, own, {'baseline': before, 'now': own, **others})}", flush=True)
        if options.write_docs:
            write_to_docs(f"score-{name}", table_of(part, own, {"skmonitor": own, **others}))


if __name__ == "__main__":
    main()
