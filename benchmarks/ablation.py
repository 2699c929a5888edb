"""Switch off one mechanism of the default monitor at a time, and score what is left.

It runs a cheap subset of the scorecard. Where no parameter switches a mechanism off, a private name
of skmonitor is replaced. Finished rows are saved, so delete the results after changing the code.
"""

import os
from functools import partial
from pathlib import Path
from typing import Any

from harness import MANUAL, make_parser, read, table, write, write_to_page
from scorecard import score, text_of
from scores import Figures, Monitor, Part, Task, delays, nulls, relations, series, tables

from skmonitor._loop._detectors import Detectors
from skmonitor._multiscale import MultiscaleDetector

_attend = Detectors.attend


def _attend_without_runs(*arguments: Any) -> list[Any]:
    """Discard the alarms of the run test, which is compiled and has no switch."""
    return [signal for signal in _attend(*arguments) if signal.test != "run"]


def _with_detector(**fixed: Any) -> dict[str, Any]:
    """Return the patch that fixes some arguments of every multiscale detector."""

    def make(*arguments: Any, **keywords: Any) -> MultiscaleDetector:
        return MultiscaleDetector(*arguments, **keywords | fixed)

    return {"_loop._detectors.MultiscaleDetector": make}


_NO_CUSUM = {"_loop._detectors.part_of_groups": lambda *_: 0.0}
WITHOUT = (
    Monitor("nothing"),
    Monitor("the cusum", patches=_NO_CUSUM),
    Monitor("the cusum's inflation", patches={"_loop._group._NOISE_POWER": 0}),
    Monitor("the step test", patches=_with_detector(windows_only=True)),
    Monitor("the run test", patches={"_loop._detectors.Detectors.attend": _attend_without_runs}),
    Monitor("habituation", patches=_with_detector(habituates=False)),
    Monitor("dropping repeats", patches={"_incidents._regime.Finding.is_echo": lambda *_: False}),
    Monitor("seasons", {"period": None}),
    Monitor("relations", {"relations": False}),
    Monitor("relations and the cusum", {"relations": False}, _NO_CUSUM),  # Both see dependence.
)


def _short_nulls() -> list[Task]:
    return [task for task in nulls.tasks() if nulls.NULLS[task.row].n <= nulls.WATCHED]


# The parts, each with a multiple of its usual runs.
SUBSET: list[tuple[Part, float]] = [
    (nulls.PART._replace(tasks=_short_nulls), 0.05),
    (delays.PART, 0.1),
    (series.PART, 0.5),
    (relations.PART, 0.25),
    (
        tables.PART._replace(
            tasks=partial(tables.tasks_of_view, tables.IN_ORDER),
            figures=partial(tables.figures_of_view, tables.IN_ORDER),
        ),
        1,
    ),
]
COLUMNS = {
    "False alarms, %": "**Short memory: mean**",
    "Delay": "**Geometric mean of 22 cases**",
    "Under a season": delays.SEASON,
    "Stuck category": delays.STUCK,
    "Dependence": delays.DEPENDENCE,
    "NAB found, %": "**NAB: % found**",
    "NAB alarms": series.ALARMS,
    "Tables' alarms": "**In order: alarms**",
    "Incidents": "**In order: incidents found, of 90**",
    "Relations' delay": "**Geometric mean**",
}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    options = parser.parse_args()
    os.environ["SKMONITOR_DATA"] = str(options.data.resolve())

    path, rows = options.results / f"ablation-{options.seed}.json", []
    for monitor in WITHOUT:
        figures: Figures = read(path).get(monitor.name, {})
        if not figures:
            for part, effort in SUBSET:
                figures |= score(part, monitor, options.seed, effort, options.jobs)
            write(path, read(path) | {monitor.name: figures})
        rows.append([monitor.name, *(text_of(figures[row]) for row in COLUMNS.values())])
    print(text := table(["Without", *COLUMNS], rows))
    if options.write_docs:
        write_to_page(MANUAL, "ablation", text)


if __name__ == "__main__":
    main()
