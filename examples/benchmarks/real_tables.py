"""Real tables: alarms on six months of flights, on their days in random order, and at faults.

real_data.py says how to name their file.
"""

from collections.abc import Callable
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from real_data import flights
from study import DOCS, Generators, Study, percent, table

from skmonitor import CDFChangeMonitor, DriftEvent

NUMBERS = ["distance", "air_time", "dep_delay", "arr_delay"]
FAULTS: dict[str, tuple[str, Callable[[pd.Series], pd.Series]]] = {
    "distance in km": ("distance", lambda values: values * 1.609),
    "air time up a quarter": ("air_time", lambda values: values * 1.25),
    "departures 30 minutes later": ("dep_delay", lambda values: values + 30),
}
FAULT_ROW, PATIENCE = 2000, 10_000
LEAST_EFFECTS = {"default": 0, "`min_effect=0.1`": 0.1}


def _shuffled_days(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """28 days to fit on and 30 more, drawn at random and dated anew."""
    numbers = flights()[["time", *NUMBERS]].astype({"distance": float})
    days = [day for _, day in numbers.groupby(numbers.time.dt.date)]
    dates = pd.date_range("2020-01-01", periods=58)
    drawn = (days[i] for i in rng.permutation(len(days)))
    dated = [
        day.assign(time=day.time - day.time.dt.normalize() + date)
        for date, day in zip(dates, drawn, strict=False)
    ]
    return pd.concat(dated[:28], ignore_index=True), pd.concat(dated[28:], ignore_index=True)


def _delay(fitted: CDFChangeMonitor, live: pd.DataFrame, fault: str) -> float:
    column, spoil = FAULTS[fault]
    rows = live[: FAULT_ROW + PATIENCE].copy()
    rows.loc[FAULT_ROW:, column] = spoil(rows[column][FAULT_ROW:])
    events = fitted.clone(include_attributes=True).update_many(rows)
    found = (e.index - FAULT_ROW for e in events if e.index >= FAULT_ROW and column in e.features)
    return next(found, np.inf)


def _outcomes(sample: pd.DataFrame, live: pd.DataFrame, min_effect: float) -> list[float]:
    """Whether it alarms, and the delay at each fault."""
    fitted = CDFChangeMonitor(missing="omit", min_effect=min_effect).fit(sample)
    alarmed = float(fitted.predict(live).any())
    return [alarmed, *(_delay(fitted, live, fault) for fault in FAULTS)]


def shuffled_flights(generators: Generators, _: int) -> list[list[list[float]]]:
    """By run and setting."""
    return [
        [_outcomes(sample, live, effect) for effect in LEAST_EFFECTS.values()]
        for sample, live in map(_shuffled_days, generators)
    ]


def _draw_days(events: list[DriftEvent]) -> None:
    """A daily figure of each feature, with the changes that name it."""
    days = flights().groupby(flights().time.dt.normalize())
    lanes = {name: (days[name].mean(), f"mean {name}") for name in NUMBERS}
    lanes["missing"] = days.arr_delay.agg(lambda day: day.isna().mean()), "share with gaps"
    for name in "carrier", "origin", "dest":
        shares = days[name].value_counts(normalize=True).unstack(fill_value=0)
        lanes[name] = (shares - shares[:28].mean()).abs().sum(axis=1) / 2, f"{name}: gap to January"
    figure, axes = plt.subplots(len(lanes), figsize=(10, 11), sharex=True, layout="constrained")
    panels = dict(zip(lanes, axes, strict=True))
    for name, (values, title) in lanes.items():
        panels[name].plot(values, color="#0072b2", linewidth=1)
        panels[name].set_title(title, loc="left", fontsize=10)
    for event in events:
        for name in {"missing" if c.kind == "missing" else c.feature for c in event.changes}:
            panels[name].axvspan(event.change_time, event.time, color="#d55e00", alpha=0.12)
            panels[name].axvline(event.time, color="#d55e00", linewidth=1)
    figure.savefig(DOCS / "images" / "flights.png", dpi=80)


@cache
def _events_by_start(min_effect: float) -> list[list[DriftEvent]]:
    """With no `fit`, from each day of the first week: one start tells little."""
    rows = flights()
    starts = (rows.time[0].normalize() + pd.Timedelta(days=days) for days in range(7))
    return [
        CDFChangeMonitor(min_effect=min_effect).update_many(rows[rows.time >= start])
        for start in starts
    ]


def _figures(min_effect: float, outcomes: np.ndarray) -> dict[str, object]:
    rows, monitor = flights(), CDFChangeMonitor(min_effect=min_effect)
    unfitted, *later = map(len, _events_by_start(min_effect))
    is_learned = rows.time < rows.time[0].normalize() + pd.Timedelta(weeks=6)
    fitted = monitor.fit(rows[is_learned]).update_many(rows[~is_learned])
    (alarmed, *delays), runs = outcomes.T, len(outcomes)
    figures: dict[str, object] = {
        "alarms in six months, with no `fit`": unfitted,
        "begun one to six days later": ", ".join(map(str, later)),
        "after a `fit` on the first six weeks": len(fitted),
        f"days in random order: % of {runs} runs that alarm": percent(alarmed.mean(), runs),
    }
    for fault, found in zip(FAULTS, delays, strict=True):
        cell = f"{np.median(found):,.0f}; {np.isfinite(found).mean():.0%}"
        figures[f"{fault}: median rows; found within {PATIENCE:,}"] = cell
    return figures


def report_traffic(study: Study) -> None:
    halves = study.cells(shuffled_flights, [(0,), (1,)], study.runs(60) // 2)  # One for each core.
    by_setting = np.concatenate([*halves.values()]).swapaxes(0, 1)
    columns = list(map(_figures, LEAST_EFFECTS.values(), by_setting))
    lines = [[label, *(column[label] for column in columns)] for label in columns[0]]
    study.report("flights", table(["", *LEAST_EFFECTS], lines))
    if study.options.write_docs:
        _draw_days(_events_by_start(LEAST_EFFECTS["default"])[0])


if __name__ == "__main__":
    Study(__doc__, {"traffic": report_traffic}).main()
