"""The detectors that are scored: skmonitor's monitor, river's ADWIN and PageHinkley, NP-FOCuS."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
from river import drift

from skmonitor import CDFChangeMonitor

_SCALING_ROWS = 500  # A peer's values are standardised by so many, unless it may learn from more.
_PROBATION = 100  # The rows from which NP-FOCuS takes its quartiles, unless it may learn from more.


class Alarm(NamedTuple):
    """An alarm's row and change point, both counted from the first row of the stream."""

    row: int
    change_point: int


@dataclass(frozen=True)
class Monitor:
    """A `CDFChangeMonitor` with some parameters, and with stand-ins for some private names."""

    name: str
    params: dict[str, Any] = field(default_factory=dict)
    patches: dict[str, Any] = field(default_factory=dict)

    def __call__(self, **params: Any) -> CDFChangeMonitor:
        return CDFChangeMonitor(**self.params | params)

    @contextmanager
    def prepared(self) -> Iterator[None]:
        """Put the stand-ins in place for the length of a task."""
        with ExitStack() as stack:
            for name, stand_in in self.patches.items():
                stack.enter_context(mock.patch(f"skmonitor.{name}", stand_in))
            yield

    def alarms(self, X: Any, m: int = 0, **params: Any) -> list[Alarm]:
        """Return the alarms on a stream, after a `fit` on its first m rows if m is not 0."""
        monitor = self(**params).fit(X[:m]) if m else self(**params)
        return [Alarm(m + e.index, m + e.change_point) for e in monitor.update_many(X[m:])]


@dataclass(frozen=True)
class Peer:
    """Another library's detector, of which each column gets one."""

    name: str
    run: Callable[[np.ndarray, int, float], Iterator[int]]
    setting: float
    choices: tuple[float, ...] = ()  # If it is to be tuned, its settings from eager to strict.

    prepared = staticmethod(nullcontext)

    def alarms(self, X: Any, m: int = 0) -> list[Alarm]:
        """Return the alarms after the first m rows. Each stands for its own change point."""
        columns = (_as_numbers(each, max(m, _SCALING_ROWS)) for _, each in pd.DataFrame(X).items())
        rows = {row for x in columns for row in self.run(x, m, self.setting) if row >= m}
        return [Alarm(row, row) for row in sorted(rows)]


Contender = Monitor | Peer


def _as_numbers(column: pd.Series, n_rows: int) -> np.ndarray:
    """Standardise a column by its first rows, unless it holds only 0 and 1, as errors do.

    Each category becomes a random number, and a missing value the mean.
    """
    if column.dtype.kind in "fiub":
        values = column.to_numpy(dtype=float)
    else:
        codes, categories = pd.factorize(column, use_na_sentinel=False)
        values = np.random.default_rng(0).random(len(categories))[codes]
    if np.isin(values, [0, 1]).all():
        return values
    first = values[:n_rows]
    return np.nan_to_num((values - np.nanmean(first)) / (np.nanstd(first) or 1))


def _river_alarms(detector: Any, x: np.ndarray) -> Iterator[int]:
    for row, value in enumerate(x.tolist()):
        detector.update(value)
        if detector.drift_detected:
            yield row


def adwin(x: np.ndarray, _: int, delta: float) -> Iterator[int]:
    """Give the rows of ADWIN's alarms."""
    return _river_alarms(drift.ADWIN(delta), x)


def page_hinkley(x: np.ndarray, _: int, threshold: float) -> Iterator[int]:
    """Give the rows of PageHinkley's alarms."""
    return _river_alarms(drift.PageHinkley(threshold=threshold), x)


def np_focus(x: np.ndarray, m: int, threshold: float) -> Iterator[int]:
    """Give the rows of NP-FOCuS's alarms. It cannot restart, so it begins anew after each."""
    from focus_cpt import focus_offline  # Only --peers needs it.

    start, n_first = 0, max(m, _PROBATION)
    while start + n_first < len(x):
        quartiles = np.unique(np.quantile(x[start : start + n_first], [0.25, 0.5, 0.75]))
        n_rows = focus_offline(
            x[start:], [threshold, np.inf], type="npfocus", family="npfocus", quantiles=quartiles
        )["detection_time"]
        if n_rows is None:
            return
        start += max(int(n_rows), n_first + 1)  # The quartiles are not known any sooner.
        n_first = _PROBATION
        yield start - 1


DEFAULT = Monitor("skmonitor")
ADWIN = Peer("ADWIN", adwin, 0.002)
PAGE_HINKLEY = Peer("PageHinkley", page_hinkley, 50)
