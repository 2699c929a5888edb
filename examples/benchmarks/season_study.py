"""Seasonal streams: false alarms, delays, and seasons that are not there."""

from collections.abc import Callable
from datetime import timedelta

import numpy as np
from simulated import normal
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor
from skmonitor.datasets import make_series

Rng = np.random.Generator
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sine": lambda phase: np.sin(2 * np.pi * phase),
    "square": lambda phase: np.where(phase < 0.5, 1, -1),
    "saw": lambda phase: 2 * phase - 1,
}
PERIODS = (24, 144, 288, 50.3)
NOISES = (0, 0.5)


def seasonal(rng: Rng, n: int, shape: str, period: float, ar: float) -> np.ndarray:
    phase = (np.arange(n) + rng.integers(1000)) % period / period
    return 5 * SHAPES[shape](phase) + normal(rng, n, ar)


def _delay(x: np.ndarray, m: int, monitor: CDFChangeMonitor) -> float:
    event = first_event(monitor, x + (np.arange(len(x)) >= m + 1000), m)
    return np.inf if event is None else event.index - 999 if event.index >= 1000 else np.nan


def season_outcomes(generators: Generators, shape: str, period: float, ar: float) -> list[float]:
    """False alarms with the period given, found, and found with no fit; then two median delays."""
    m, alarms, delays = round(5 * period), [], []
    for rng in generators:
        x = seasonal(rng, m + 10_000, shape, period, ar)
        alarms.append(
            [
                bool(first_event(CDFChangeMonitor(period=period), x, m)),
                bool(first_event(CDFChangeMonitor(), x, m)),
                any(e.index >= 7 * period for e in CDFChangeMonitor().update_many(x)),
            ]
        )
        plain = normal(rng, m + 3000, ar)
        delays.append([_delay(y[: m + 3000], m, CDFChangeMonitor()) for y in (x, plain)])
    return [*np.mean(alarms, axis=0), *np.nanmedian(delays, axis=0)]


def report_shapes(study: Study) -> None:
    runs = study.runs(40)
    cells = [(shape, period, ar) for shape in SHAPES for period in PERIODS for ar in NOISES]
    found = study.cells(season_outcomes, cells, runs)
    rows = []
    for shape in SHAPES:
        for period in PERIODS:
            *rates, delay, plain = np.transpose([found[shape, period, ar] for ar in NOISES])
            delays = (f"{d:.0f} / {p:.0f}" for d, p in zip(delay, plain, strict=True))
            rows.append([shape, period, *(f"{100 * rate.mean():.1f}" for rate in rates), *delays])
    overall = np.mean(list(found.values()), axis=0)[:3]
    rows.append(["all", "", *(percent(rate, runs * len(cells)) for rate in overall), "", ""])
    header = ["shape", "period", "given", "found", "no `fit`", "delay", "delay, AR(0.5)"]
    study.report("seasons", f"{runs} runs for each kind of noise.", table(header, rows))


def finds_a_period(generators: Generators, model: str) -> float:
    found = []
    for rng in generators:
        x = (
            normal(rng, 5500, 0.9)
            if model == "AR(0.9)"
            else make_series(model, 5500, random_state=rng)
        )
        monitor = CDFChangeMonitor()
        monitor.update_many(x)
        found.append(monitor.status().features[0].period is not None)
    return np.mean(found)


def report_absent(study: Study) -> None:
    runs, models = study.runs(200), [*(f"M{i}" for i in range(1, 10)), "AR(0.9)"]
    rates = study.cells(finds_a_period, [(model,) for model in models], runs).values()
    rows = [["a period is found, %", *(f"{100 * rate:.1f}" for rate in rates)]]
    study.report("no-season", f"{runs} runs a cell.", table(["model", *models], rows))


def payments(rng: Rng, days: int) -> np.ndarray:
    """About 300 a day. Their rate, amounts and countries all follow the hour."""
    hours = np.sort(rng.uniform(0, 24 * days, 600 * days))
    hours = hours[rng.random(len(hours)) < 0.5 + 0.4 * np.sin(2 * np.pi * hours / 24)]
    wave, n = np.cos(2 * np.pi * hours / 24), len(hours)
    rows = np.empty(n, [("at", "datetime64[s]"), ("amount", float), ("country", "U2")])
    rows["at"] = np.datetime64("2024-01-01") + (3600 * hours).astype("timedelta64[s]")
    rows["amount"] = rng.lognormal(3 + 0.6 * wave, 0.5)
    abroad = rng.random(n) < 0.4 + 0.3 * wave
    rows["country"] = np.where(abroad, rng.choice(["us", "nz"], n), "fr")
    return rows


def payment_outcomes(generators: Generators) -> list[float]:
    outcomes = []
    for rng in generators:
        rows = payments(rng, 42)
        m, change = np.searchsorted(rows["at"], np.array(["2024-01-15", "2024-01-29"], "M8[s]"))
        quiet = first_event(CDFChangeMonitor(period=timedelta(days=1)), rows, m) is None
        rows["amount"][change:] *= 1.3
        event = first_event(CDFChangeMonitor(period=timedelta(days=1)), rows, m)
        outcomes.append([not quiet, event.index + m - change + 1 if event else np.inf])
    alarmed, delays = np.transpose(outcomes)
    return [alarmed.mean(), np.isfinite(delays).mean(), np.median(delays[delays > 0])]


def report_payments(study: Study) -> None:
    runs = study.runs(100)
    alarmed, found, delay = study.cells(payment_outcomes, [()], runs)[()]
    study.report(
        "payments",
        f"Of {runs} runs, {percent(alarmed, runs)}% raise a false alarm. A rise of 30% in the "
        f"amounts is found in {found:.0%}, after a median of {delay:.0f} rows.",
    )


if __name__ == "__main__":
    parts = {"shapes": report_shapes, "absent": report_absent, "payments": report_payments}
    Study(__doc__, parts).main()
