"""Seasons whose period, shape and changes are known, through the monitor."""

import json
import pickle
from datetime import timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._periodic import Seasons
from skmonitor._periodic._clock import local_ticks
from skmonitor._periodic._cycles import Folding
from skmonitor._periodic._profiles import learn_profile
from skmonitor._series import NO_TIME

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAY = timedelta(days=1)


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def sine(period, n):
    return np.sin(2 * np.pi * np.arange(n) / period)


def period_of(monitor):
    return next(iter(monitor.status().features.values())).period


def alarms(rows, n_fit, **params):
    events = CDFChangeMonitor(**params).fit(rows[:n_fit]).update_many(rows[n_fit:])
    return [n_fit + event.index for event in events]


@pytest.mark.parametrize("period", [7, 24, 50.3, 288])
def test_the_period_is_found_and_a_small_shift_under_it(period):
    x = 5 * sine(period, 4400) + noise(4400) + (np.arange(4400) >= 4000)
    monitor = CDFChangeMonitor().fit(x[:1500])
    assert period_of(monitor) == pytest.approx(period, rel=2e-3)
    assert 2500 <= monitor.update_many(x[1500:])[0].index < 2650


def test_figures_are_of_the_rows_as_they_came():
    wave = 100 + 30 * sine(400, 2500)
    x = wave + noise(2500) + 4 * (np.arange(2500) >= 2080)
    event = CDFChangeMonitor().fit(x[:2000]).update_many(x[2000:])[0]
    rows, (change,) = slice(2000 + event.change_point, 2001 + event.index), event.changes
    assert change.after["mean"] == pytest.approx(x[rows].mean(), abs=0.01)
    assert change.before["mean"] == pytest.approx(wave[rows].mean(), abs=0.6)
    assert "rose from an expected" in str(change)


@pytest.mark.parametrize("kind", ["spread", "shares"])
def test_a_season_in_the_spread_or_the_shares(kind):
    rng, swing, is_late = np.random.default_rng(0), sine(200, 6000), np.arange(6000) >= 5000
    x = noise(6000) * np.exp(swing) * (1 + is_late)
    if kind == "shares":
        x = np.where(rng.random(6000) < 0.4 + 0.35 * swing + 0.25 * is_late, "day", "night")
    assert period_of(CDFChangeMonitor().fit(x[:2000])) == pytest.approx(200, rel=0.01)
    assert 5000 <= alarms(x, 2000)[0] < 5400


@pytest.mark.parametrize("seed", range(3))
def test_a_halving_of_a_count_that_is_zero_outside_opening_hours(seed):
    rng, times = np.random.default_rng(seed), pd.date_range("2024", periods=48 * 42, freq="30min")
    is_open = (times.day_of_week < 5) & (times.hour >= 9) & (times.hour < 16)
    rate = is_open * rng.lognormal(5.3, 0.15, len(times)) / (1 + (times >= "2024-02-05"))
    assert 48 * 35 <= alarms(pd.Series(rng.poisson(rate), times), 48 * 28)[0] < 48 * 42


@pytest.mark.parametrize("seed", range(3))
def test_steady_weekdays_fall_beside_erratic_weekends(seed):
    days = pd.date_range("2024", periods=7 * 60, freq="D")
    weekdays = (1000 + 20 * noise(len(days), seed)) * np.where(days >= days[7 * 56], 0.85, 1)
    x = np.where(days.day_of_week < 5, weekdays, 500 + 200 * noise(len(days), seed + 10))
    assert 7 * 56 <= alarms(pd.Series(x, days), 7 * 52)[0] < 7 * 58


@pytest.mark.parametrize(
    "x", [noise(6000), noise(6000).cumsum(), noise(9000) + 8 * (np.arange(9000) // 300)]
)
def test_noise_a_walk_and_a_staircase_have_no_season(x):
    monitor = CDFChangeMonitor()
    assert monitor.update_many(x) == CDFChangeMonitor(period=None).update_many(x)
    assert period_of(monitor) is None


def test_a_season_is_found_as_rows_come_and_dropped_when_it_ends():
    x, monitor = 5 * sine(48, 9000) * (np.arange(9000) < 3000) + noise(9000), CDFChangeMonitor()
    assert period_of(monitor.partial_fit(x[:3000])) == pytest.approx(48, rel=1e-3)
    assert monitor.update_many(x[3000:5000])[0].index < 3048
    assert period_of(monitor) is None
    assert not monitor.update_many(x[5000:])


def test_a_seasonal_sensor_sticks():
    x = 5 * sine(24, 3100) + 3 * noise(3100)
    x[3000:] = 0.3
    event = CDFChangeMonitor().fit(x[:2000]).update_many(x[2000:])[0]
    assert 1000 <= event.index < 1030
    assert "is exactly 0.3" in str(event)


def test_a_count_that_is_mostly_zero_keeps_its_exact_values():
    rng, cycles = np.random.default_rng(0), Folding(np.arange(8000.0), 100)
    x = (rng.random(8000) < 0.05 + 0.04 * sine(100, 8000)) * rng.geometric(0.25, 8000) * 1.0
    adjusted = learn_profile(cycles, x, False).adjust(x, cycles.phases, rng.random(8000))
    assert len(set(x)) > 12
    assert set(adjusted) <= set(x)


def test_a_maker_that_always_fails_does_not_block_the_stream(monkeypatch):
    def fail(*_):
        raise ArithmeticError

    monkeypatch.setattr(Seasons, "learn", fail)
    x, monitor = noise(200) + 9 * (np.arange(200) >= 160), CDFChangeMonitor()
    for rows in x, x[:0]:  # A step that fails is tried once more.
        with pytest.raises(ArithmeticError):
            monitor.update_many(rows)
    monitor.update(9.0)
    assert monitor.status().rows == 201
    assert [event.change_point for event in monitor.events_] == [160]


def test_the_hour_of_rows_that_come_unevenly_is_no_season():
    hours = np.arange(24 * 12) % 24
    x = hours.repeat(np.random.default_rng(0).poisson(30, len(hours)))
    assert period_of(CDFChangeMonitor().partial_fit(x)) is None


def test_a_day_of_more_rows_than_are_kept():
    times = pd.date_range("2024", periods=60_000, freq="10s")
    monitor = CDFChangeMonitor().partial_fit(
        pd.Series(3 * sine(8640, 60_000) + noise(60_000), times)
    )
    assert period_of(monitor) == DAY


def test_local_ticks_are_what_the_wall_clock_shows():
    times = pd.date_range("2024-10-25", periods=200, freq="37min", tz="Europe/Paris")
    instants = times.as_unit("ns").asi8.copy()
    instants[[0, 150, 151]] = NO_TIME
    wall = times.tz_localize(None).as_unit("us").asi8
    ticks = local_ticks(instants, ZoneInfo("Europe/Paris"), wall[0] - 37 * 60e6, 37 * 60e6)
    np.testing.assert_array_equal(ticks, wall)


def test_a_given_period_needs_three_cycles():
    x = 9 * np.sign(sine(400, 2000)) + noise(2000)
    with pytest.raises(ValueError, match=r"period=400.*1200 rows, and has 1000"):
        CDFChangeMonitor(period=400).fit(x[:1000])
    monitor = CDFChangeMonitor(period=400).partial_fit(x[:1199])
    assert monitor.status().learning
    assert not monitor.partial_fit(x[1199:]).status().learning
    assert (period_of(monitor), monitor.events_) == (400, [])


@pytest.mark.parametrize("period", [1, 10**6, np.nan, "day", 999 * DAY, DAY])
def test_a_period_that_cannot_serve_is_refused(period):
    with pytest.raises(ValueError, match=r"period must be|needs the rows' time"):
        CDFChangeMonitor(period=period).update(1.0)


@pytest.mark.parametrize("seed", range(6))
def test_chunking_single_rows_and_pickling_do_not_matter(seed):
    rng, n = np.random.default_rng(seed), 11_000 if seed < 2 else 2500
    swing = sine(rng.uniform(20, 60) if seed % 2 == 0 else 48, n)
    x = 4 * swing + noise(n, seed) + 3 * (np.arange(n) >= rng.integers(n - 900, n - 300))
    x[rng.random(n) < 0.02] = np.nan
    rows, period = x.tolist(), "auto"
    if seed % 2:
        times = pd.date_range("2024-03-10", periods=n, freq="30min", tz="Europe/Paris")
        kinds = np.where(rng.random(n) < 0.5 + 0.4 * swing, "a", "b")
        frame = pd.DataFrame({"x": x, "kind": kinds, "at": times.where(rng.random(n) > 0.01)})
        rows, period = frame.to_dict("records"), ["auto", DAY, 48][seed // 2]
    whole, pieces = CDFChangeMonitor(period=period), CDFChangeMonitor(period=period)
    whole.update_many(rows)
    edges = [0, *np.sort(rng.choice(np.arange(1, n), 30, replace=False)), n]
    for start, end in pairwise(edges):
        if rng.random() < 0.3:
            for row in rows[start:end]:
                pieces.update(row)
        else:
            pieces.update_many(rows[start:end])
        if rng.random() < 0.3:
            pieces = pickle.loads(pickle.dumps(pieces))
    assert period_of(whole)
    assert whole.events_
    assert pieces.events_ == whole.events_
    assert json.dumps(pieces.status().to_dict()) == json.dumps(whole.status().to_dict())
