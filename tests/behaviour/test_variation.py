"""Variation that comes and goes is normal, and a change beyond it is still found."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor

from ..relations.tables import related
from ..streams import alarms, autoregression, events, normal, rng, saved, within
from . import known_fault

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
DAY = 2000


def by_day(random, sd, n_days=58, rows=DAY):
    return random.normal(0, sd, n_days).repeat(rows)


def flags(random, rate):
    return random.random(58 * DAY) < rate * np.exp(by_day(random, 0.3))


def uneven(random):
    lengths = random.integers(DAY // 5, 2 * DAY, 70)
    return random.normal(random.normal(0, 0.1, 70).repeat(lengths))[: 58 * DAY]


def mixes(random):
    days = random.dirichlet([40, 30, 20, 10], 58)
    return np.concatenate([random.choice(list("abcd"), DAY, p=mix) for mix in days])


DAYS = {
    "level": lambda random: random.normal(by_day(random, 0.1)),
    "much in level": lambda random: random.normal(by_day(random, 0.3)),
    "uneven": uneven,
    "spread": lambda random: random.normal(0, np.exp(by_day(random, 0.1))),
    "rate": lambda random: flags(random, 0.1),
    "mix": mixes,
    "gaps": lambda random: np.where(flags(random, 0.05), np.nan, random.normal(size=58 * DAY)),
    "tail": lambda random: random.normal(6 * flags(random, 0.01)),
    "joint": lambda random: random.normal(np.c_[by_day(random, 0.1), by_day(random, 0.1)]),
}


@pytest.mark.parametrize("kind", DAYS)
def test_days_that_differ_as_the_learned_days_did_are_no_drift(kind):
    assert sum(bool(alarms(DAYS[kind](rng(seed)), 28 * DAY)) for seed in range(4)) <= 1


@pytest.mark.parametrize("kind", ["level", "uneven", "spread", "rate", "mix", "gaps"])
def test_without_fit_it_learns_that_days_differ(kind):
    assert sum(row > 30 * DAY for row in alarms(DAYS[kind](rng()))) <= 2


@pytest.mark.parametrize(("shift", "rows"), [(5, 25), (1, 200), (0.6, DAY), (0.3, 25 * DAY)])
def test_a_change_among_such_days_is_found_once_it_has_lasted(shift, rows):
    x = DAYS["level"](rng(1))
    x[30 * DAY :] += shift
    monitor = CDFChangeMonitor().fit(x[: 28 * DAY])
    event, *later = monitor.update_many(x[28 * DAY :])
    assert 2 * DAY <= event.index < 2 * DAY + rows
    assert event.change_point == pytest.approx(2 * DAY, abs=rows / 3)
    assert len(later) <= 1  # The restart forgot nothing.
    assert later or monitor.status().features[0].drifted


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["level", "rate", "mix"])
def test_such_days_are_no_fault_of_the_sample(kind):
    assert CDFChangeMonitor().fit(DAYS[kind](rng())).status().features[0].variation > 0.05


def test_a_new_category_among_mixes_that_differ():
    x = mixes(rng())
    x[30 * DAY :: 20] = "z"
    assert within(alarms(x, 28 * DAY), 30 * DAY, 300)


def test_a_recovery_among_such_days():
    x = DAYS["level"](rng(2))
    x[30 * DAY : 35 * DAY] += 2
    monitor = CDFChangeMonitor().fit(x[: 28 * DAY])
    assert [e.changes[0].recovered for e in monitor.update_many(x[28 * DAY :])] == [False, True]
    assert not monitor.status().features[0].drifted


@pytest.mark.parametrize(("size", "signs"), [(1, [1]), (1, [1, -1])])
def test_a_staircase_remains_drift(size, signs):
    random = rng()
    lengths = random.integers(1000, 3000, 30)
    found = alarms(random.normal(np.repeat(size * random.choice(signs, 30).cumsum(), lengths)))
    assert np.mean([within(found, step, 1000) for step in lengths.cumsum()[10:-1]]) >= 0.8


@known_fault("A slow walk under much noise becomes ordinary.")
def test_a_walk_remains_drift():
    found = alarms(normal(100_000) + 0.01 * normal(100_000, 1).cumsum())
    assert sum(row > 50_000 for row in found) >= 4


@pytest.mark.parametrize(("size", "rows"), [(1, 200), (3, 100)])
def test_recurring_incidents_remain_drift(size, rows):
    starts, x = rng().integers(2000, 4000, 20).cumsum(), normal(80_000)
    for start in starts:
        x[start : start + rows] += size
    found = alarms(x)
    assert all(within(found, start, rows) for start in starts[10:])


def test_batches_that_are_sorted_inside():
    random = rng()
    batches = [np.sort(random.integers(0, 5, random.integers(800, 1200))) for _ in range(60)]
    region = np.concatenate(batches)
    table = pd.DataFrame(
        {"region": np.array(list("abcde"))[region], "y": random.normal(region / 2)}
    )
    assert not alarms(table, 20_000)


# Shuffled training sets.


def visits(random, values):
    return np.repeat(values, random.geometric(1 / 8, len(values)))[: len(values)]


LIVE = {
    "AR(0.5)": lambda random, n: autoregression(n, 0.5, innovations=random.normal(size=n)),
    "AR(0.9)": lambda random, n: autoregression(n, 0.9, innovations=random.normal(size=n)),
    "visits": lambda random, n: visits(random, random.normal(size=n)),
    "levels": lambda random, n: visits(random, random.choice(list("abcde"), n)),
}


def after_shuffled(live, seed, n=10_000):
    random = rng(seed)
    return np.r_[random.permutation(LIVE[live](random, 3000)), LIVE[live](random, n)]


@pytest.mark.parametrize("live", LIVE)
def test_a_shuffled_training_set(live):
    assert sum(bool(alarms(after_shuffled(live, seed), 3000)) for seed in range(20)) <= 2


@pytest.mark.parametrize("seed", [50, 125, 205, 226])
def test_a_shuffle_whose_blocks_differ_by_chance_is_still_a_shuffle(seed):
    monitor = CDFChangeMonitor().fit(normal(3000, seed))
    assert not monitor.update_many(autoregression(5000, 0.7, seed + 1))


def table_after_shuffled(seed, n_features, n):
    X = related(1000 + n, n_features, seed, coefficient=0.7)
    X[:1000] = rng(seed).permutation(X[:1000])
    return X


def test_an_order_that_most_features_show_is_assumed_of_all():
    tables = (table_after_shuffled(seed, 30, n=150) for seed in range(8))
    assert not any(alarms(X, 1000) for X in tables)


def test_a_change_after_a_shuffled_sample_names_no_other_feature():
    for seed in range(6):
        X = table_after_shuffled(seed, 12, n=200)
        X[1100:, 0] += 50
        assert [event.features for event in events(X, 1000)] == [(0,)]


@pytest.mark.parametrize(("at", "shift", "rows"), [(0, 30, 40), (300, 30, 40), (2000, 1, 400)])
def test_a_change_after_one_is_found(at, shift, rows):
    x = after_shuffled("AR(0.5)", 0)
    x[3000 + at :] += shift
    first, *_ = alarms(x, 3000)
    assert 3000 + at <= first < 3000 + at + rows


@pytest.mark.parametrize("value", [0.3, np.nan])
@pytest.mark.parametrize("at", [0, 30])
def test_a_feed_that_sticks_at_once_is_no_long_visit(value, at):
    x = normal(2000)
    x[1000 + at :] = value
    assert within(alarms(x, 1000), 1000 + at, 150)


def test_a_sample_with_a_time_is_sorted():
    x = pd.Series(autoregression(3000, 0.9), pd.date_range("2024", periods=3000, freq="min"))
    shuffled = x.sample(frac=1, random_state=0)
    assert saved(CDFChangeMonitor().fit(shuffled)) == saved(CDFChangeMonitor().fit(x))


def test_the_paper_warns_of_a_sample_that_is_not_in_time_order():
    x = pd.Series(normal(500), pd.date_range("2024", periods=500, freq="min"))
    with pytest.warns(UserWarning, match="not in time order"):
        CDFChangeMonitor(calibration="paper").fit(x.sample(frac=1, random_state=0))


# A day or a week among many rows.


def wave(rows_a_day, n_days, period, amplitude):
    days = np.sort(rng().random(rows_a_day * n_days)) * n_days
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(days, unit="D")
    return pd.Series(rng(1).normal(amplitude * np.sin(2 * np.pi * days / period)), times)


@pytest.mark.parametrize(("rows_a_day", "period"), [(20_000, 1), (3000, 7)])
def test_a_wave_in_heavy_traffic_is_followed(rows_a_day, period):
    x = wave(rows_a_day, 8 + 7 * period, period, 0.3)
    change = len(x) - 2 * rows_a_day
    x.iloc[change:] += 0.6
    monitor = CDFChangeMonitor()
    *early, last = [event.index for event in monitor.update_many(x)]
    assert len(early) <= 6
    assert change <= last < change + 1000
    assert monitor.status().features[0].period == timedelta(days=period)
    assert len(saved(monitor)) < 700_000


def test_a_learners_few_changes_do_not_pass_for_variation():
    first, second = (
        np.r_[np.linspace(0.16, 0.02, 2000), [0.02] * 3000],
        np.linspace(0.42, 0.34, 3600),
    )
    rates = np.r_[first, second, [0.15] * 1400, [0.55] * 300]
    errors = (rng(seed).random(len(rates)) < rates for seed in range(30))
    runs = (alarms(each, direction="increase") for each in errors)
    assert sum(within(found, 10_000, 300) for found in runs) >= 27


# Rows that come in runs, or are wilder at some hours than at others.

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
    assert sum(bool(alarms(wave + normal(2000, seed), 900)) for seed in range(30)) <= 2


@pytest.mark.parametrize("stream", [error_rate_with_thin_nights, load_with_wild_weekends])
def test_wild_hours_do_not_hide_a_change_in_the_calm_ones(stream):
    found = (alarms(stream(rng(seed)), FITTED) for seed in range(20))
    assert sum(any(CHANGE <= row < CHANGE + 30 for row in rows) for rows in found) >= 15
