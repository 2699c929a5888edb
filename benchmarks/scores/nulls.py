"""False alarms on simulated streams that do not change."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from harness import Generators, Rng
from simulated import bursts, by_day, normal, order_lines, visits, zipf_categories

from .contenders import ADWIN, PAGE_HINKLEY, Contender
from .part import Figures, Part, Results, Task, is_summary

Stream = Callable[[Rng, int], Any]
LEARNED, WATCHED = 500, 10_000
DAY = 1000


def _with_missing(rng: Rng, flags: np.ndarray) -> np.ndarray:
    return np.where(flags, np.nan, rng.normal(size=len(flags)))


# Alpha is promised for these.
SHORT_MEMORY: dict[str, Stream] = {
    "normal": normal,
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "lognormal, sigma 2": lambda rng, n: rng.lognormal(0, 2, n),
    "ratings from 1 to 4": lambda rng, n: rng.integers(1, 5, n),
    "Poisson(0.7)": lambda rng, n: rng.poisson(0.7, n),
    "two peaks, 6 sd apart": lambda rng, n: rng.normal(6 * rng.integers(2, size=n)),
    "Zipf, 2,000 categories": lambda rng, n: zipf_categories(rng, n, 2000),
    "1% errors": lambda rng, n: rng.random(n) < 0.01,
    "lognormal, 95% zeros": lambda rng, n: (rng.random(n) < 0.05) * rng.lognormal(size=n),
    "1% missing": lambda rng, n: _with_missing(rng, rng.random(n) < 0.01),
    "1% errors in bursts of 3": lambda rng, n: bursts(rng, n, 0.01, 3),
    "5% errors in bursts of 10": lambda rng, n: bursts(rng, n, 0.05, 10),
    "AR(-0.7)": lambda rng, n: normal(rng, n, -0.7),
    "AR(0.5)": lambda rng, n: normal(rng, n, 0.5),
    "exponential of AR(0.7)": lambda rng, n: np.exp(normal(rng, n, 0.7)),
    "AR(0.9)": lambda rng, n: normal(rng, n, 0.9),
    "AR(0.9), t3 noise": lambda rng, n: normal(rng, n, 0.9, degrees=3),
    "AR(0.9), rounded to whole sds": lambda rng, n: np.round(normal(rng, n, 0.9)),
}
SHUFFLED: dict[str, Stream] = {
    "AR(0.5)": SHORT_MEMORY["AR(0.5)"],
    "AR(0.9)": SHORT_MEMORY["AR(0.9)"],
    "visits": lambda rng, n: visits(rng, rng.normal(size=n)),
    "visits, with noise": lambda rng, n: rng.normal(visits(rng, rng.normal(size=n))),
    "visits, of five categories": lambda rng, n: visits(rng, rng.choice(list("abcde"), n)),
}


def _means_by_day(n_features: int, rng: Rng, n: int) -> np.ndarray:
    return rng.normal(by_day(rng, n, DAY, 0.1, n_features))


def _errors_by_day(rng: Rng, n: int) -> np.ndarray:
    return rng.random((n, 1)) < 0.05 * np.exp(by_day(rng, n, 5 * DAY, 0.3))


def _wave(rng: Rng, n: int) -> np.ndarray:
    return rng.normal(5 * np.sin(np.arange(n) * np.pi / 144))


def _shuffled_first(stream: Stream, m: int, rng: Rng, n: int) -> np.ndarray:
    return np.concatenate([rng.permutation(stream(rng, m)), stream(rng, n - m)])


class Null(NamedTuple):
    stream: Stream
    m: int  # The rows given to `fit`.
    n: int  # Those that follow.
    runs: int = 200
    n_tasks: int = 1


def _both_ways(name: str, stream: Stream) -> dict[str, Null]:
    return {
        f"{name}, no `fit`": Null(stream, 0, WATCHED),
        f"{name}, fitted": Null(stream, LEARNED, WATCHED),
    }


PROMISED = {k: v for each in SHORT_MEMORY.items() for k, v in _both_ways(*each).items()}
HARDER = {
    **_both_ways("AR(0.98)", lambda rng, n: normal(rng, n, 0.98)),
    **{
        f"{name}, after a shuffled `fit`": Null(
            partial(_shuffled_first, stream, 2000), 2000, WATCHED
        )
        for name, stream in SHUFFLED.items()
    },
    "a wave, fitted on three cycles": Null(_wave, 900, 3000),
    "orders of many lines, no `fit`": Null(order_lines, 0, 30_000, 40),
    "orders of many lines, fitted": Null(order_lines, 50_000, 100_000, 40),
    "days that differ, no `fit`": Null(partial(_means_by_day, 1), 0, 50 * DAY, 50),
    "days that differ, fitted": Null(partial(_means_by_day, 1), 28 * DAY, 22 * DAY),
    "the same in a rate of errors": Null(_errors_by_day, 140 * DAY, 110 * DAY, 50),
    "the same in 8 features": Null(partial(_means_by_day, 8), 28 * DAY, 22 * DAY, 20, 2),
    "the same in 50 features": Null(partial(_means_by_day, 50), 28 * DAY, 22 * DAY, 6, 4),
}
LONG = "normal, 1,000,000 rows"
NULLS = PROMISED | {LONG: Null(normal, 0, 10**6, 20, 2)} | HARDER


def alarmed(name: str, contender: Contender, generators: Generators) -> list[bool]:
    """Tell which runs have an alarm."""
    stream, m, n, *_ = NULLS[name]
    return [bool(contender.alarms(stream(rng, m + n), m)) for rng in generators]


def tasks() -> list[Task]:
    return [
        Task(name, partial(alarmed, name), null.runs, number)
        for name, null in reversed(NULLS.items())  # The longest first.
        for number in range(null.n_tasks)
    ]


def figures(results: Results) -> Figures:
    rates = {name: 100 * float(np.mean(results[name])) for name in NULLS if name in results}
    return rates | {
        "**Short memory: mean**": float(np.mean([rates[name] for name in PROMISED])),
        "**Short memory: highest**": max(rates[name] for name in PROMISED),
        "**Harder streams: mean**": float(
            np.mean([rates[name] for name in HARDER if name in rates])
        ),
    }


def is_published(row: str) -> bool:
    return is_summary(row) or row in _PUBLISHED


_PUBLISHED = {
    "normal, fitted",
    "Cauchy, fitted",
    "AR(0.5), fitted",
    LONG,
    "AR(0.98), no `fit`",
    "visits, with noise, after a shuffled `fit`",
    "orders of many lines, no `fit`",
    "days that differ, no `fit`",
    "days that differ, fitted",
    "the same in 8 features",
    "the same in 50 features",
}
PART = Part(
    "nulls",
    "Runs with a false alarm, %",
    tasks,
    figures,
    is_published,
    rivals=(ADWIN, PAGE_HINKLEY),
    columns=(ADWIN.name, PAGE_HINKLEY.name),
)
