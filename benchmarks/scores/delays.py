"""Delays on simulated changes."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from harness import Generators, Rng, generators_for
from scipy.special import log_ndtr
from simulated import by_day, normal

from .contenders import ADWIN, PAGE_HINKLEY, Contender, Peer, adwin, np_focus
from .part import Figures, Part, Results, Task, first_delay, geometric_mean


class Change(NamedTuple):
    before: Callable[[Rng, int], np.ndarray]  # So many rows, had there been no change.
    alter: Callable[[Rng, np.ndarray], np.ndarray]  # Those from the change on.
    m: int = 800  # The rows given to `fit`.
    at: int = 1800
    patience: int = 3000  # A later alarm, or none, counts as this.
    runs: int = 200

    @property
    def is_tuned_for(self) -> bool:
        """Whether peers are tuned for it, which takes a learning sample and a short stream."""
        return self.m > 0 and self.at < 10_000


def _plus(shift: float) -> Callable[[Rng, np.ndarray], np.ndarray]:
    return lambda _, x: x + shift


def _errors(rate: float) -> Callable[[Rng, int], np.ndarray]:
    return lambda rng, n: rng.random(n) < rate


def _errors_become(rate: float) -> Callable[[Rng, np.ndarray], np.ndarray]:
    return lambda rng, x: rng.random(len(x)) < rate


def _autoregression(coefficient: float) -> Callable[[Rng, int], np.ndarray]:
    return partial(normal, coefficient=coefficient)


def _days(rng: Rng, n: int) -> np.ndarray:
    return rng.normal(by_day(rng, n, 2000, 0.1)).ravel()


def _sensor(rng: Rng, n: int) -> np.ndarray:
    return 5 * np.sin(np.arange(n) * np.pi / 12) + 3 * normal(rng, n, 0.9)


def _after_incident(rng: Rng, n: int) -> np.ndarray:
    return normal(rng, n) + 5 * (np.arange(n) // 250 == 8)


def _wave(rng: Rng, n: int) -> np.ndarray:
    return 10 * np.sin(np.arange(n) * np.pi / 144) + normal(rng, n)


def _categories_by_day(rng: Rng, n: int) -> np.ndarray:
    places = np.digitize(rng.normal(by_day(rng, n, 200, 0.5)).ravel(), [-0.6, 0, 0.6])
    return np.array(list("abcd"))[places]


def _pair(rng: Rng, n: int) -> np.ndarray:
    return rng.standard_normal((n, 2))


def _correlated(_: Rng, x: np.ndarray) -> np.ndarray:
    return x @ np.array([[1, 0.6], [0, 0.8]])


CHANGES = {
    "+0.25 sd": Change(normal, _plus(0.25)),
    "+1 sd": Change(normal, _plus(1)),
    "+1 sd after 100,000 rows": Change(normal, _plus(1), at=100_000, runs=50),
    "+1 sd, 1,250 rows after an incident": Change(_after_incident, _plus(1), 0, 3500),
    "sd doubled": Change(normal, lambda _, x: 2 * x),
    "normal to exponential": Change(normal, lambda _, x: -log_ndtr(-x) - 1),
    "3% of readings go wild": Change(normal, lambda r, x: np.where(r.random(len(x)) < 0.03, 50, x)),
    "errors from 10% to 20%": Change(_errors(0.1), _errors_become(0.2)),
    "errors from 1% to 5%": Change(_errors(0.01), _errors_become(0.05)),
    "+0.25 sd in AR(0.5)": Change(_autoregression(0.5), _plus(0.25), patience=10_000),
    "+1 sd in AR(0.5)": Change(_autoregression(0.5), _plus(1)),
    "+2 sd in AR(0.9)": Change(_autoregression(0.9), _plus(2)),
    "+0.5 sd among days that differ": Change(_days, _plus(0.5), 56_000, 60_700, 20_000, 50),
    "+1 sd among days that differ": Change(_days, _plus(1), 56_000, 60_700, 20_000, 50),
    "a trend of 1 sd in 2,000 rows": Change(normal, lambda _, x: x + np.arange(len(x)) / 2000),
    "+8 sd at row 40, no `fit`": Change(normal, _plus(8), 0, 40, 1000),
    "+3 sd at row 100, no `fit`": Change(normal, _plus(3), 0, 100, 1000),
    "+1 sd at row 250, no `fit`": Change(normal, _plus(1), 0, 250, 1000),
    "+25 in a random walk of unit steps": Change(
        lambda rng, n: normal(rng, n).cumsum(), _plus(25), 0, 2500, 200, 100
    ),
    "a seasonal sensor sticks": Change(_sensor, lambda _, x: 0 * x + 0.3, 0, 3000, 200, 50),
}
# Each of these is the reason for one mechanism. They are left out of the geometric mean.
SEASON, STUCK = "+1 sd under a season of 10 sd", "a category sticks, among days that differ"
DEPENDENCE = "a correlation from 0 to 0.6"
SPECIAL = {
    SEASON: Change(_wave, _plus(1), 1500, 2500, runs=100),
    STUCK: Change(_categories_by_day, lambda _, x: np.full_like(x, "a"), patience=1000, runs=400),
    DEPENDENCE: Change(_pair, _correlated, runs=100),
}
# The lengths of the stairs, and the sds from one to the next.
STAIRCASES: dict[str, Callable[[Rng], tuple[np.ndarray, np.ndarray]]] = {
    "steps of 3 sd either way, about 100 rows apart": lambda rng: (
        np.r_[900, rng.integers(50, 150, 30)],
        3 * rng.choice([-1, 1], 31),
    ),
    "steps of +3 sd, every 2,000 rows": lambda _: (np.full(25, 2000), np.full(25, 3)),
}
STAIR_PATIENCE = 50
TUNING_RUNS, TUNED_ALARMS = 100, 5
TUNED = (
    Peer("ADWIN, tuned", adwin, np.nan, tuple(0.99 / 1.5 ** np.arange(255))),
    Peer("NP-FOCuS, tuned", np_focus, np.nan, tuple(5 * 1.03 ** np.arange(255))),
)
_TUNED_NAMES = tuple(peer.name for peer in TUNED)


def tune(peer: Peer, name: str) -> Peer:
    """Give a peer its most eager setting that alarms on at most 5% of unchanged streams."""
    change, generators = CHANGES[name], generators_for(f"tuning {name}", range(TUNING_RUNS), 0)
    streams = [change.before(rng, change.at + change.patience) for rng in generators]

    def is_quiet(setting: float) -> bool:
        n_alarmed = 0
        for x in streams:
            n_alarmed += bool(replace(peer, setting=setting).alarms(x, change.m))
            if n_alarmed > TUNED_ALARMS:
                return False
        return True

    return replace(peer, setting=peer.choices[bisect_left(peer.choices, True, key=is_quiet)])


def median_delay(name: str, contender: Contender, generators: Generators) -> float | None:
    """Return a change's median delay, or None if a tuned peer does not run on it."""
    change, delays = (CHANGES | SPECIAL)[name], []
    if contender.name in _TUNED_NAMES:
        if name in SPECIAL or not change.is_tuned_for:
            return None
        contender = tune(contender, name)
    for rng in generators:
        x = change.before(rng, change.at + change.patience)
        x[change.at :] = change.alter(rng, x[change.at :])
        rows = (alarm.row for alarm in contender.alarms(x, change.m))
        delays.append(min(first_delay(rows, change.at), change.patience))
    return float(np.median(delays))


def mean_delay_on_stairs(name: str, contender: Contender, generators: Generators) -> float | None:
    """Return the mean delay over all the steps of a staircase."""
    if contender.name in _TUNED_NAMES:
        return None
    delays = []
    for rng in generators:
        lengths, steps = STAIRCASES[name](rng)
        rows = [alarm.row for alarm in contender.alarms(rng.normal(steps.cumsum().repeat(lengths)))]
        delays += [min(first_delay(rows, edge), STAIR_PATIENCE) for edge in lengths.cumsum()[:-1]]
    return float(np.mean(delays))


def tasks() -> list[Task]:
    return [
        *(Task(name, partial(median_delay, name), each.runs) for name, each in CHANGES.items()),
        *(Task(name, partial(mean_delay_on_stairs, name), 8) for name in STAIRCASES),
        *(Task(name, partial(median_delay, name), each.runs) for name, each in SPECIAL.items()),
    ]


def figures(results: Results) -> Figures:
    delays = {name: delay for name, (delay,) in results.items() if delay is not None}
    if len(delays) < len(results):
        return delays
    usual = [delay for name, delay in delays.items() if name not in SPECIAL]
    return delays | {f"**Geometric mean of {len(usual)} cases**": geometric_mean(usual)}


def is_published(row: str) -> bool:
    """Tell whether a row is the summary, or has figures for the tuned peers."""
    return row.startswith("**") or (row in CHANGES and CHANGES[row].is_tuned_for)


PART = Part(
    "delays",
    "Rows to the alarm",
    tasks,
    figures,
    is_published,
    rivals=(ADWIN, PAGE_HINKLEY, *TUNED),
    columns=(ADWIN.name, *_TUNED_NAMES),
)
