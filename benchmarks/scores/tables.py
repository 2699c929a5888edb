"""Messy real tables: the alarms when nothing is done to them, and the planted incidents found."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from harness import Generators, Rng
from real_data import timed_table

from skmonitor import CDFChangeMonitor, DriftEvent

from .contenders import Monitor
from .part import Figures, Part, Results, Task, is_summary


class Table(NamedTuple):
    fit_days: int
    number: str  # The features that break.
    category: str


class Incident(NamedTuple):
    is_in_category: bool
    share: float  # Of the rows.
    value: Callable[[pd.Series], Any]


class Outcome(NamedTuple):
    alarms: int  # The events on the untouched table that follow no other,
    breakages: int  # and those of breakage.
    delays: np.ndarray  # In rows, by place and incident.


TABLES = {
    "retail": Table(56, "UnitPrice", "Country"),
    "hotel": Table(56, "adr", "meal"),
    "flights": Table(42, "air_time", "origin"),
    "pm25": Table(365, "PRES", "cbwd"),
    "traffic": Table(366, "temp", "weather_main"),
    "taxis": Table(14, "minutes", "color"),
}
INCIDENTS = {
    "all rows times 100": Incident(False, 1, lambda values: 100 * values),
    "10% times 100": Incident(False, 0.1, lambda values: 100 * values),
    "20% zero": Incident(False, 0.2, lambda _: 0),
    "20% missing": Incident(False, 0.2, lambda _: np.nan),
    "5% a new category": Incident(True, 0.05, lambda _: "NEW"),
}
INCIDENT_DAYS, MOST_INCIDENT_ROWS = 14, 12_000
IN_ORDER, IN_A_PIPELINE = "In order", "In a pipeline"
FLIGHTS_NUMBERS = ["distance", "air_time", "dep_delay", "arr_delay"]


def stretches_after_fit(
    monitor: CDFChangeMonitor, name: str, view: str = IN_ORDER
) -> Iterator[pd.DataFrame]:
    """Fit a monitor and feed it a whole table. At three places, give the rows that come next.

    A pipeline sees calendar columns in place of the time, and its training rows are shuffled.
    """
    rows = timed_table(name)
    time = rows.time

    def row_after(start: int, days: int) -> int:
        return int(time.searchsorted(time[start] + pd.Timedelta(days=days)))

    done = row_after(0, TABLES[name].fit_days)
    if view == IN_ORDER:
        monitor.fit(rows[:done])
    else:
        rows = rows.drop(columns="time").assign(hour=time.dt.hour, weekday=time.dt.weekday)
        monitor.fit(rows[:done].sample(frac=1, random_state=0))
    for start in np.linspace(done, len(rows), 5).astype(int)[1:4]:
        monitor.update_many(rows[done:start])
        done = start
        yield rows[start : min(row_after(start, INCIDENT_DAYS), start + MOST_INCIDENT_ROWS)]
    monitor.update_many(rows[done:])


def events_of_copy(monitor: CDFChangeMonitor, rows: pd.DataFrame) -> list[DriftEvent]:
    """Return the events that these rows would raise, and leave the monitor as it is."""
    return monitor.clone(include_attributes=True).update_many(rows)


def _first_naming(feature: str, events: list[DriftEvent]) -> float:
    return next((event.index for event in events if feature in event.features), np.inf)


def _delays(monitor: CDFChangeMonitor, rows: pd.DataFrame, table: Table) -> Iterator[float]:
    """Give each incident's delay. It is found if its feature is named sooner than without it."""
    start, untouched = monitor.status().rows, events_of_copy(monitor, rows)
    for is_in_category, share, value in INCIDENTS.values():
        feature = table.category if is_in_category else table.number
        is_hit = np.random.default_rng(0).random(len(rows)) < share
        broken = rows.assign(**{feature: rows[feature].mask(is_hit, value(rows[feature]))})
        first = _first_naming(feature, events_of_copy(monitor, broken))
        yield first - start if first < _first_naming(feature, untouched) else np.inf


def watch(name: str, view: str, contender: Monitor, _: Generators) -> Outcome:
    """Run a monitor over a table, and copies of it over the incidents."""
    monitor = contender()
    stretches = stretches_after_fit(monitor, name, view)
    delays = [list(_delays(monitor, rows, TABLES[name])) for rows in stretches]
    return Outcome(
        sum(event.follows is None for event in monitor.events_),
        sum(event.severity == "breakage" for event in monitor.events_),
        np.array(delays),
    )


def alarms_from_day(day: int, contender: Monitor, _: Generators) -> int:
    """Count the events on the flights from some day on, with no `fit`."""
    rows = timed_table("flights")
    start = rows.time[0].normalize() + pd.Timedelta(days=day)
    return len(contender.alarms(rows[rows.time >= start]))


def _shuffled_days(rng: Rng) -> tuple[pd.DataFrame, int]:
    """Return 58 days of the flights' numbers, drawn and dated anew, and the rows in 28."""
    numbers = timed_table("flights")[["time", *FLIGHTS_NUMBERS]]
    days = [day for _, day in numbers.groupby(numbers.time.dt.normalize())]
    drawn = (days[i] for i in rng.permutation(len(days)))
    dated = [
        day.assign(time=day.time - day.time.dt.normalize() + date)
        for date, day in zip(pd.date_range("2020-01-01", periods=58), drawn, strict=False)
    ]
    return pd.concat(dated, ignore_index=True), sum(map(len, dated[:28]))


def alarmed_on_shuffled_days(contender: Monitor, generators: Generators) -> list[bool]:
    """Tell which runs alarm on whole days in random order, which hold no change."""
    return [bool(contender.alarms(*_shuffled_days(rng), missing="omit")) for rng in generators]


def tasks_of_view(view: str) -> list[Task]:
    return [Task(view, partial(watch, name, view), number=i) for i, name in enumerate(TABLES)]


def tasks() -> list[Task]:
    return [
        *tasks_of_view(IN_ORDER),
        *tasks_of_view(IN_A_PIPELINE),
        *(Task("unfitted", partial(alarms_from_day, day), number=day) for day in range(7)),
        *(Task("shuffled days", alarmed_on_shuffled_days, 10, number) for number in range(3)),
    ]


def figures_of_view(view: str, results: Results) -> Figures:
    alarms, breakages, by_table = zip(*results[view], strict=True)
    delays = np.vstack(by_table)
    found = np.isfinite(delays)
    return {
        **{f"{view}: alarms on {name}": n for name, n in zip(TABLES, alarms, strict=True)},
        **{
            f"{view}: {name}, found of {len(found)}": n
            for name, n in zip(INCIDENTS, found.sum(axis=0), strict=True)
        },
        f"**{view}: alarms**": sum(alarms),
        f"**{view}: events of breakage**": sum(breakages),
        f"**{view}: incidents found, of {found.size}**": found.sum(),
        f"**{view}: their median delay**": np.median(delays[found]),
    }


def figures(results: Results) -> Figures:
    return {
        **figures_of_view(IN_ORDER, results),
        **figures_of_view(IN_A_PIPELINE, results),
        "**Flights, no `fit`: median events**": np.median(results["unfitted"]),
        "**Flights, shuffled days: % of runs that alarm**": 100 * np.mean(results["shuffled days"]),
    }


PART = Part("tables", "Six real tables", tasks, figures, is_summary)
