"""Messy real tables: the alarms when nothing is done to them, and the breakage that is found."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from real_data import timed_table
from simulated import Rng
from study import Generators

from skmonitor import CDFChangeMonitor, DriftEvent

from .part import Figures, Part, Results, Task, events_of


class Table(NamedTuple):
    fit_days: int
    number: str  # The features that break.
    category: str


class Incident(NamedTuple):
    is_in_category: bool
    share: float  # Of the rows.
    value: Callable[[pd.Series], Any]


TABLES = {
    "retail": Table(56, "UnitPrice", "Country"),
    "hotel": Table(56, "adr", "meal"),
    "flights": Table(42, "air_time", "origin"),
    "pm25": Table(365, "PRES", "cbwd"),
}
INCIDENTS = {
    "all rows times 100": Incident(False, 1, lambda values: 100 * values),
    "10% times 100": Incident(False, 0.1, lambda values: 100 * values),
    "20% zero": Incident(False, 0.2, lambda _: 0),
    "20% missing": Incident(False, 0.2, lambda _: np.nan),
    "5% a new level": Incident(True, 0.05, lambda _: "NEW"),
}
INCIDENT_DAYS, MOST_INCIDENT_ROWS = 14, 12_000
FLIGHTS_NUMBERS = ["distance", "air_time", "dep_delay", "arr_delay"]


def _row_after(rows: pd.DataFrame, start: int, days: int) -> int:
    return int(rows.time.searchsorted(rows.time[start] + pd.Timedelta(days=days)))


def _first_naming(feature: str, events: list[DriftEvent]) -> float:
    return next((event.index for event in events if feature in event.features), np.inf)


def _first_alarms(monitor: CDFChangeMonitor, rows: pd.DataFrame, table: Table) -> list[float]:
    """For each incident, the first event that names it; none unless that is sooner than without."""
    untouched, alarms = monitor.clone(include_attributes=True).update_many(rows), []
    for is_in_category, share, value in INCIDENTS.values():
        feature = table.category if is_in_category else table.number
        is_hit = np.random.default_rng(0).random(len(rows)) < share
        broken = rows.assign(**{feature: rows[feature].mask(is_hit, value(rows[feature]))})
        first = _first_naming(feature, monitor.clone(include_attributes=True).update_many(broken))
        alarms.append(first if first < _first_naming(feature, untouched) else np.inf)
    return alarms


def stretches_after_fit(
    monitor: CDFChangeMonitor, rows: pd.DataFrame, table: Table
) -> Iterator[pd.DataFrame]:
    """Fit the monitor and feed it all the rows. At three places, give those that come next."""
    done = _row_after(rows, 0, table.fit_days)
    monitor.fit(rows[:done])
    for start in np.linspace(done, len(rows), 5).astype(int)[1:4]:
        monitor.update_many(rows[done:start])
        done, end = start, min(_row_after(rows, start, INCIDENT_DAYS), start + MOST_INCIDENT_ROWS)
        yield rows[start:end]
    monitor.update_many(rows[done:])


def breakage(name: str, _: Generators) -> tuple[int, list[list[float]]]:
    """The alarms after the fit that follow no other; and at three places, each incident's delay."""
    table, monitor, delays = TABLES[name], CDFChangeMonitor(), []
    for rows in stretches_after_fit(monitor, timed_table(name), table):
        start = monitor.status().rows
        delays.append([row - start for row in _first_alarms(monitor, rows, table)])
    return sum(event.follows is None for event in monitor.events_), delays


def alarms_from_day(day: int, _: Generators) -> int:
    rows = timed_table("flights")
    return len(events_of(rows[rows.time >= rows.time[0].normalize() + pd.Timedelta(days=day)]))


def _shuffled_days(rng: Rng) -> tuple[pd.DataFrame, int]:
    """58 days of the flights' numbers, drawn at random and dated anew; and the rows of 28."""
    numbers = timed_table("flights")[["time", *FLIGHTS_NUMBERS]]
    days = [day for _, day in numbers.groupby(numbers.time.dt.normalize())]
    drawn = (days[i] for i in rng.permutation(len(days)))
    dated = [
        day.assign(time=day.time - day.time.dt.normalize() + date)
        for date, day in zip(pd.date_range("2020-01-01", periods=58), drawn, strict=False)
    ]
    return pd.concat(dated, ignore_index=True), sum(map(len, dated[:28]))


def alarmed_on_shuffled_days(generators: Generators) -> list[bool]:
    """Whole days in random order are a true null."""
    return [bool(events_of(*_shuffled_days(rng), missing="omit")) for rng in generators]


def tasks() -> list[Task]:
    return [
        *(Task(name, partial(breakage, name)) for name in TABLES),
        *(Task("unfitted", partial(alarms_from_day, day), number=day) for day in range(7)),
        *(Task("shuffled days", alarmed_on_shuffled_days, 10, number) for number in range(3)),
    ]


def figures(results: Results) -> Figures:
    alarms = {f"{name}: alarms after the fit": results[name][0][0] for name in TABLES}
    delays = np.vstack([results[name][0][1] for name in TABLES])
    found = np.isfinite(delays)
    unfitted = results["unfitted"]
    return {
        **alarms,
        "flights, no `fit`: fewest alarms from seven starting days": min(unfitted),
        "flights, no `fit`: most": max(unfitted),
        "flights, days in random order: % of runs that alarm": (
            100 * float(np.mean(results["shuffled days"]))
        ),
        **{
            f"{name}: found, of {len(own)}": int(own.sum())
            for name, own in zip(INCIDENTS, found.T, strict=True)
        },
        "**Flights, no `fit`: median alarms**": float(np.median(unfitted)),
        "**Alarms after the fit**": sum(alarms.values()),
        f"**Incidents found, of {found.size}**": int(found.sum()),
        "**Their median delay**": float(np.median(delays[found])),
    }


PART = Part("tables", "Real tables", tasks, figures)
