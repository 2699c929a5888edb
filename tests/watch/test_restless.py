"""Streams whose rows come in runs, wander, or are wilder at some hours than at others."""

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor

from ..streams import alarms, autoregression, normal, rng

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
HOURS = pd.date_range("2024-01-01", periods=24 * 50, freq="h")
FITTED, CHANGE = 24 * 28, 24 * 43 + 9
LATE = np.arange(len(HOURS)) >= CHANGE


def order_countries(random):
    n_lines = np.ceil(random.lognormal(2.2, 1.1, 6000)).astype(int)
    abroad = np.char.add("c", (random.zipf(1.5, 6000) % 30).astype(str))
    countries = np.where(random.random(6000) < 0.91, "home", abroad)
    return pd.DataFrame({"country": countries.repeat(n_lines)})


def error_rate_with_thin_nights(random):
    requests = random.poisson(np.where((HOURS.hour >= 9) & (HOURS.hour < 18), 2000, 10))
    return pd.Series(random.binomial(requests, np.where(LATE, 0.06, 0.02)), HOURS) / requests


def load_with_wild_weekends(random):
    wave = 5 * np.sin(HOURS.hour * np.pi / 12)
    return pd.Series(random.normal(wave + 3 * LATE, np.where(HOURS.day_of_week > 4, 15, 1)), HOURS)


def test_the_lines_of_one_order_are_no_change():
    assert sum(bool(alarms(order_countries(rng(seed)), 50_000)) for seed in range(10)) <= 1


def test_a_very_slow_series_is_quiet():
    assert sum(bool(alarms(autoregression(5000, 0.98, seed))) for seed in range(60)) <= 5


def test_three_cycles_of_a_wave_are_enough_to_be_quiet():
    wave = 5 * np.sin(np.arange(2000) * np.pi / 144)
    assert sum(bool(alarms(wave + normal(2000, seed), 900)) for seed in range(100)) <= 6


def test_a_staircase_is_no_season():
    x = normal(40_000) + 3 * (np.arange(40_000) // 2000)
    found = np.array([event.change_point for event in CDFChangeMonitor().update_many(x)])
    assert all(np.abs(found - edge).min() <= 20 for edge in range(2000, 40_000, 2000))


@pytest.mark.parametrize("stream", [error_rate_with_thin_nights, load_with_wild_weekends])
def test_wild_hours_do_not_hide_a_change_in_the_calm_ones(stream):
    found = (alarms(stream(rng(seed)), FITTED) for seed in range(20))
    assert sum(any(CHANGE <= row < CHANGE + 30 for row in rows) for rows in found) >= 15
