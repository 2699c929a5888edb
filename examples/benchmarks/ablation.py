"""Switch off one mechanism at a time, and score what is left. One that buys nothing should go.

It replaces private names of skmonitor, and takes about half an hour on two cores. It resumes where
it stopped. real_data.py says what the folder in SKMONITOR_DATA holds.
"""

from collections import defaultdict
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np
from joblib import Parallel, delayed
from scorecard import BASELINE, read, run_task, save, text_of
from scores import PARTS, Figures, Task
from study import Study, table

from skmonitor._engine import NOISE_SCALES, Steps, Stuck, ValueCounts
from skmonitor._watch import Shuffling
from skmonitor._watch._step_guards import _tests as tests_of_single_values

SCORED = "nulls", "delays", "series", "tables"
SUMMARY = {
    "**Short memory: mean**": "nulls, %",
    "**The rest: mean**": "harder nulls, %",
    "**Geometric mean**": "delay",
    "**NAB: % found**": "NAB found, %",
    "**NAB: alarms, untouched**": "NAB alarms",
    "**Alarms after the fit**": "tables' alarms",
    "**Incidents found, of 60**": "incidents",
}


def _without(*kinds: type) -> dict[str, Any]:
    def the_others(*arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        tests = tests_of_single_values(*arguments, **keywords)
        return tuple(test for test in tests if not isinstance(test, kinds))

    return {"_watch._step_guards._tests": the_others}


def _nothing(*_: Any, **__: Any) -> list[Any]:
    return []


# By mechanism, the names under skmonitor and what stands in for each.
SWITCHES: dict[str, dict[str, Any]] = {
    "the split test": {"_regime._regime.Regime.splits": _nothing},
    "the tests of the first warm-up": {"_stream._warm_up._columns": _nothing},
    "the fence": {"_reference._guards._fences": lambda *_, **__: ()},
    "steps and stuck values": _without(Steps, Stuck),
    "counts of values": _without(ValueCounts),
    "onsets": {"_reference._guards.onset_tests": lambda views, *_: [()] * len(views)},
    "the doubt of a shuffled sample": {"_watch.Shuffling.of_sample": lambda _: Shuffling()},
    "a table's shared noise and records": {
        "_stream._stream.share_noise": _nothing,
        "_stream._stream.share_records": _nothing,
    },
    "a season's least noise": {"_watch._state.floor_of_season": lambda _: np.ones(NOISE_SCALES)},
    "the doubt of rare bursts": {"_reference._whitening.possible_dispersion": lambda *_: 1.0},
}


def run_without(mechanism: str, task: Task, seed: int) -> Any:
    with ExitStack() as patches:
        for name, stand_in in SWITCHES[mechanism].items():
            patches.enter_context(mock.patch(f"skmonitor.{name}", stand_in))
        return run_task(task, seed, effort=1)


def score_without(mechanism: str, study: Study) -> Figures:
    options, figures = study.options, {}
    for name in SCORED:
        key, path = f"{mechanism}: {name}, seed {options.seed}", options.results / "ablation.json"
        if key not in read(path):
            tasks, by_row = PARTS[name].tasks(), defaultdict(list)
            jobs = (delayed(run_without)(mechanism, task, options.seed) for task in tasks)
            for task, result in zip(tasks, Parallel(options.jobs, batch_size=1)(jobs), strict=True):
                by_row[task.row].append(result)
            save(path, key, PARTS[name].figures(by_row))
        figures |= read(path)[key]
    return figures


def worst_row(figures: Figures, whole: Figures) -> str:
    """Among the false alarms and the delays. Two points are added, so that noise has less say."""
    baseline = read(BASELINE)
    rows = [label for label in baseline["nulls"] | baseline["delays"] if "**" not in label]
    label = max(rows, key=lambda label: (figures[label] + 2) / (whole[label] + 2))
    unit = "%" if label in baseline["nulls"] else " rows"
    return f"{label}: from {text_of(whole[label])}{unit} to {text_of(figures[label])}"


def report(study: Study) -> None:
    whole = {label: value for name in SCORED for label, value in read(BASELINE)[name].items()}
    rows = [["nothing", *(text_of(whole[label]) for label in SUMMARY), ""]]
    for mechanism in SWITCHES:
        figures = score_without(mechanism, study)
        summary = (text_of(figures[label]) for label in SUMMARY)
        rows.append([mechanism, *summary, worst_row(figures, whole)])
        print(*rows[-1], sep=" | ", flush=True)
    study.report("ablation", table(["without", *SUMMARY.values(), "worst simulated row"], rows))


if __name__ == "__main__":
    Study(__doc__, {"all": report}).main()
