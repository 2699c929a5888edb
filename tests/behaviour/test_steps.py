"""What anyone would see: steps in short or wandering series, stuck values, and outages."""

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning

from ..streams import alarms, autoregression, normal, within
from . import known_fault

pytestmark = pytest.mark.filterwarnings("ignore:The values of")
SEEDS = range(20)


def share_found(make, at, delay, **params):
    return np.mean([within(alarms(make(seed), **params), at, delay) for seed in SEEDS])


def daily_wave(n):
    return np.sin(np.arange(n) * np.pi / 12)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("at", "size", "delay"), [(60, 50, 8), (30, 20, 8), (100, 3, 100)])
def test_a_step_in_a_short_series(at, size, delay, sign):
    found = [alarms(normal(2 * at, seed, at, sign * size)) for seed in SEEDS]
    assert np.mean([len(rows) == 1 and within(rows, at, delay) for rows in found]) >= 0.85


def test_an_early_event_is_complete():
    X = pd.DataFrame(normal((120, 3)), pd.date_range("2024-01-01", periods=120), list("abc"))
    X.iloc[60:, 1] += 50
    monitor = CDFChangeMonitor()
    (event,) = monitor.update_many(X)
    (change,) = event.changes
    assert (event.change_time, event.features, change.kind) == (X.index[60], ("b",), "up")
    assert (change.before["median"], change.after["median"]) == pytest.approx((0, 50), abs=1.5)


def test_an_early_change_is_not_told_again_when_the_warm_up_ends():
    x = normal(1500, change=60, shift=50)
    x[1200:] -= 50
    first, second = CDFChangeMonitor().update_many(x)
    assert (first.change_point, second.change_point) == (60, 1200)


@pytest.mark.parametrize(
    ("later", "kind"), [("b", "levels"), (None, "missing"), ("70.5", "up")], ids=str
)
def test_text_and_gaps_are_watched_early_too(later, kind):
    earlier = [f"{value:.2f}" for value in normal(100)] if kind == "up" else ["a", "a", "c"] * 33
    (event,) = CDFChangeMonitor().update_many([{"x": each} for each in earlier + [later] * 140])
    assert (event.change_point, event.changes[0].kind) == (len(earlier), kind)


def test_numbers_as_text_give_the_same_early_events():
    x = normal(700, change=35, shift=-20).round(2)
    x[300:] += 9
    assert alarms(x.astype(str)) == alarms(x) != []


@pytest.mark.parametrize("start", [25, 60, 300])
@pytest.mark.parametrize("length", [1, 3, 5])
@pytest.mark.parametrize("value", [40, -np.inf])
def test_an_early_spike_is_no_drift(start, length, value):
    x = normal(600, start)
    x[start : start + length] = value
    assert not alarms(x)


@pytest.mark.parametrize("coefficient", [0, 0.5, 0.9])
def test_young_streams_keep_the_level(coefficient):
    assert sum(bool(alarms(autoregression(499, coefficient, seed))) for seed in range(100)) <= 4


@pytest.mark.parametrize("m", [0, 56])
def test_a_week_of_zeros(m):
    def visits(seed):
        x = 10_000 + 300 * normal(150, seed)
        x[90:97] = 0
        return x

    assert share_found(visits, 90, 8, m=m) == 1


@pytest.mark.filterwarnings("ignore:The fit sample")
def test_a_growing_count_falls():
    def count(seed):
        days = np.arange(365)
        return 1.005**days * np.exp(0.03 * normal(365, seed)) * np.where(days < 250, 1, 0.7)

    assert share_found(count, 250, 10, m=90, direction="decrease") >= 0.8


@pytest.mark.parametrize("slope", [0.02, -0.02])
def test_a_step_on_a_slope(slope):
    def series(seed):
        return slope * np.arange(1500) + normal(1500, seed, 1000, -6)

    assert share_found(series, 1000, 60) >= 0.9


@known_fault("A step of 25 is found in 15 of 20 walks.")
def test_a_step_in_a_random_walk_is_told_by_the_rows_beside_it():
    def walk(seed):
        return normal(3000, seed).cumsum() + 25 * (np.arange(3000) >= 2500)

    assert share_found(walk, 2500, 10) >= 0.8
    events = (event for seed in SEEDS for event in CDFChangeMonitor().update_many(walk(seed)))
    assert {event.changes[0].kind for event in events if event.change_point == 2500} == {"up"}


@pytest.mark.parametrize("size", [3, 8])
@pytest.mark.parametrize("seed", range(3))
def test_steps_that_keep_coming(size, seed):
    rng = np.random.default_rng(seed)
    lengths = np.r_[900, rng.integers(50, 150, 39)]
    starts = lengths.cumsum()[:-1]
    found = alarms(rng.normal(np.repeat(size * rng.choice([-1, 1], 40).cumsum(), lengths)))
    assert np.mean([within(found, *each) for each in zip(starts, lengths[1:], strict=True)]) >= 0.8


@pytest.mark.parametrize("period", ["auto", 24, None])
@pytest.mark.parametrize("value", [0.3, -4])
def test_a_seasonal_sensor_sticks(period, value):
    x = 5 * daily_wave(4000) + 3 * autoregression(4000, 0.9)
    x[3000:] = value
    (found,) = (row for row in alarms(x, period=period) if 3000 <= row < 3400)
    assert found < 3050


def test_values_that_always_repeat_are_not_stuck():
    runs = np.random.default_rng(0).geometric(1 / 20, 400)
    assert not alarms(normal(400).repeat(runs), 2000)


def test_fit_warns_of_a_jump_in_a_slow_series():
    x = autoregression(1000, 0.99)
    x[400:] += 20 * x.std()
    with pytest.warns(UserWarning, match="seems to hold a change"):
        CDFChangeMonitor().fit(x)


def test_a_wave_that_flickers_does_not_hide_steps():
    """As where a job beats against the sampling: the wave's phase wanders."""
    phase = np.arange(4000) * 2 * np.pi / 2.5 + 0.05 * normal(4000, 1).cumsum()
    x = np.sin(phase) + normal(4000) + np.repeat([0, -1.5, -4], [1270, 1650, 1080])
    assert alarms(x) == alarms(x, period=None)
    assert within(alarms(x), 1270, 200)
    assert within(alarms(x), 2920, 100)


@pytest.mark.parametrize(("period", "m"), [(50.3, 0), (144, 720), (288, 1440)])
def test_the_edges_of_a_saw_are_no_steps_once_it_has_come_round(period, m):
    phases = np.arange(100, 4100) % period / period
    saws = (10 * phases + normal(4000, seed) for seed in range(8))
    assert all(row < 7 * period and not m for saw in saws for row in alarms(saw, m))


def test_a_young_wave_hides_no_step():
    x = 5 * np.sign(daily_wave(400) + 0.01) + normal(400, change=300, shift=60)
    assert within(alarms(x), 300, 8)


def outage(seed, *starts):
    x = 100 + 30 * daily_wave(672) + 5 * normal(672, seed)
    for start in starts:
        x[start : start + 24] = 0
    return x


@pytest.mark.parametrize("seed", range(2))
def test_an_outage_in_a_seasonal_sample_is_warned_of(seed):
    with pytest.warns(MonitorWarning, match="seems to hold a change"):
        CDFChangeMonitor().fit(outage(seed, 300))


@pytest.mark.filterwarnings("error")
def test_a_seasonal_sample_with_no_outage_gets_no_warning():
    assert CDFChangeMonitor().fit(outage(0)).status().features[0].period == pytest.approx(24, 0.01)


def test_the_status_says_what_can_be_seen_so_far():
    monitor, x = CDFChangeMonitor(), normal((1100, 2))
    x[1000:, 1] += 20

    def reasons_after(rows):
        monitor.update_many(rows)
        return [each.reason for each in monitor.status().features.values()]

    assert "about 400 more rows, only clear changes" in reasons_after(x[:100])[0]
    assert str(monitor.status()).count("0, 1: For about 400") == 1
    steady, relearning = reasons_after(x[100:])
    assert steady is None
    assert "about 400 more rows" in relearning


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"calibration": "paper"}, "watched after about 400"),
        ({"period": 288}, "watched after about 764"),
    ],
)
def test_the_status_says_when_nothing_can_be_seen(params, expected):
    monitor = CDFChangeMonitor(**params)
    assert not monitor.update_many(normal(100, change=50, shift=50))
    assert expected in monitor.status().features[0].reason


@pytest.mark.parametrize("n_fitted", [0, 500])
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.integers(1, 5, 1500),
        lambda rng: rng.poisson(0.7, 1500),
        lambda rng: rng.normal(20 * rng.integers(2, size=1500)),
        lambda rng: rng.normal(6 * rng.integers(2, size=1500)),
        lambda rng: (rng.random(1500) < 0.45) * rng.lognormal(3, 0.3, 1500),
    ],
    ids=["ratings", "counts", "two peaks", "a valley", "half zeros"],
)
@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
def test_a_median_between_two_values_keeps_the_level(make, n_fitted):
    runs = (alarms(make(np.random.default_rng(seed)), n_fitted) for seed in range(40))
    assert np.mean([bool(found) for found in runs]) <= 0.05


@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
def test_a_slow_series_in_whole_numbers_keeps_the_level():
    runs = (alarms(autoregression(5000, 0.9, seed).round(), 500) for seed in range(60))
    assert np.mean([bool(found) for found in runs]) <= 0.05


def test_a_slow_series_in_whole_numbers_is_still_watched_in_its_tail():
    x = autoregression(5000, 0.9).round()
    x[3000::10] = 9
    assert 3000 <= alarms(x, 2000)[0] < 4000
