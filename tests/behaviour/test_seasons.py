"""Periods, given and found, and the rows' time."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor.datasets import make_series

from ..streams import (
    alarms,
    autoregression,
    first_event,
    normal,
    reading,
    within,
)

DAY = dt.timedelta(days=1)
SHAPES = {
    "sine": lambda phase: np.sin(2 * np.pi * phase),
    "square": lambda phase: np.where(phase < 0.5, 1, -1),
    "saw": lambda phase: 2 * phase - 1,
    "spike": lambda phase: 4 * (phase < 0.04),
}


def wave(period, n=8000, shape="sine", seed=0):
    return 5 * SHAPES[shape](np.arange(n) % period / period) + normal(n, seed)


def period_of(monitor, feature=0):
    return monitor.status().features[feature].period


@pytest.mark.parametrize("period", [144, 7.3])
def test_a_healthy_sensor_goes_quiet(period):
    x = np.sin(2 * np.pi * np.arange(12_000) / period) + 0.1 * normal(12_000)
    monitor = CDFChangeMonitor()
    assert all(event.index < 1000 for event in monitor.update_many(x))
    assert period_of(monitor) == pytest.approx(period, rel=1e-4)


def test_a_signal_without_noise():
    x = np.sin(2 * np.pi * np.arange(9000) / 40)
    x[8000:] += 0.05
    (found,) = alarms(x)
    assert 8000 < found < 8030


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("period", "told"), [(288, False), (288, True), (50.3, False)])
def test_a_small_shift_under_a_large_season(shape, period, told):
    x = wave(period, 4400, shape)
    x[4000:] += 1
    assert 4000 <= alarms(x, 1500, period=period if told else "auto")[0] < 4150


def test_a_slow_drift_under_a_season():
    x = wave(24, 9000) + (np.arange(9000) - 6000).clip(0) / 1200
    assert 6000 <= alarms(x, 3000, period=24)[0] < 7500


def test_each_feature_has_its_own_period():
    frame = pd.DataFrame({"a": wave(24, 2000), "b": normal(2000, 1), "c": wave(7, 2000, seed=2)})
    monitor = CDFChangeMonitor().fit(frame)
    assert [period_of(monitor, name) for name in "abc"] == [24, None, 7]


def test_a_week_is_preferred_to_its_days_when_they_differ():
    x = wave(24, 24 * 7 * 6) - 4 * (np.arange(24 * 7 * 6) // 24 % 7 >= 5)
    assert period_of(CDFChangeMonitor().fit(x)) == pytest.approx(168, abs=0.1)
    hours = pd.date_range("2024", periods=len(x), freq="h")
    assert period_of(CDFChangeMonitor().fit(pd.Series(x, hours))) == 7 * DAY
    assert period_of(CDFChangeMonitor().fit(pd.Series(wave(24, len(x)), hours))) == DAY


@pytest.mark.parametrize("period", [200, "auto"])
@pytest.mark.parametrize("kind", ["spread", "rate", "shares"])
def test_other_kinds_of_season(kind, period):
    n, rng = 9000, np.random.default_rng(0)
    swing, later = np.sin(2 * np.pi * np.arange(n) / 200), np.arange(n) >= 8000
    if kind == "spread":
        x = normal(n) * np.exp(swing) * (1 + later)
    elif kind == "rate":
        x = rng.random(n) < 0.3 + 0.25 * swing + 0.2 * later
    else:
        x = np.where(rng.random(n) < 0.5 + 0.4 * swing, "day", "night")
        x[later & (rng.random(n) < 0.1)] = "new"
    monitor = CDFChangeMonitor(period=period).fit(x[:2000])
    assert period_of(monitor) == pytest.approx(200, rel=0.01)
    assert 6000 <= monitor.update_many(x[2000:])[0].index < 6800


def test_a_restart_keeps_the_period_and_still_finds_a_jump():
    x = wave(288, 6000, "square")
    x[3000:] += 3
    x[3300:] += 30
    monitor = CDFChangeMonitor().fit(x[:1500])
    assert [event.index for event in monitor.update_many(x[1500:])] == pytest.approx(
        [1512, 1812], abs=10
    )
    assert period_of(monitor) == pytest.approx(288, abs=0.1)


def test_a_new_shape_is_learned():
    x = np.r_[wave(100, 3000, "square"), wave(100, 6000, "saw", seed=1)]
    x[8000:] += 1
    found = alarms(x, 1000)
    assert within(found, 3000, 50)
    assert not within(found, 4000, 4000)
    assert within(found, 8000, 150)


@pytest.mark.parametrize(
    ("period", "at", "is_timed"), [(24, 2100, True), (100, 3000, False), (288, 9300, True)]
)
@pytest.mark.parametrize("shapes", [("square", "saw"), ("saw", "square")])
def test_a_new_shape_is_one_change(shapes, period, at, is_timed):
    x = np.r_[wave(period, at, shapes[0]), wave(period, at + 2500, shapes[1], seed=1)[at:]]
    if is_timed:
        x = pd.Series(x, pd.date_range("2024", periods=len(x), freq=DAY / period))
    found = alarms(x, 1500)
    assert 1 <= len(found) <= 2
    assert at <= found[0] < at + period / 2


def test_a_shape_that_is_a_little_off_is_reported_in_its_first_cycle_alone():
    x = np.r_[wave(288, 9216), wave(288, 3000, "square", seed=1)]
    found = alarms(x, 1500)
    assert 9216 <= min(found) <= max(found) < 9216 + 1.25 * 288


@pytest.mark.parametrize("gap", [60, 150, 250])
@pytest.mark.parametrize("size", [3, -6])
def test_a_second_shift_is_not_blamed_on_the_season(gap, size):
    x = wave(100, 3500) + 3 * (np.arange(3500) >= 3000) + size * (np.arange(3500) >= 3000 + gap)
    assert alarms(x, 1500) == pytest.approx([3010, 3010 + gap], abs=10)


def test_a_holiday_ends_in_a_recovery_and_leaves_the_season():
    x = 20 + 60.0 * (np.arange(5000) % 288 >= 180) + normal(5000)
    x[3060:3168] -= 60
    monitor = CDFChangeMonitor().fit(x[:1500])
    told = [event.changes[0] for event in monitor.update_many(x[1500:])]
    assert [(each.kind, each.recovered) for each in told] == [("down", False), ("up", True)]
    assert period_of(monitor) == pytest.approx(288, abs=0.1)


def test_a_season_that_is_back_by_its_review_is_kept():
    x = wave(48, 8000)
    x[7000:7100] = normal(100, 1)
    assert period_of(CDFChangeMonitor().fit(x[:1000]).partial_fit(x[1000:])) == 48


def hourly_load(n, weekend=0, seed=0):
    times = pd.date_range("2024", periods=n, freq="h")
    usual = 50 + 20 * np.sin(2 * np.pi * times.hour / 24) - weekend * (times.day_of_week > 4)
    return pd.Series(usual + 2 * normal(n, seed), times)


@pytest.mark.parametrize("weekend", [0, 12])
@pytest.mark.parametrize(("factor", "length"), [(1000, 500), (0.5, 500), (0, 100)])
def test_an_incident_does_not_spoil_the_season(factor, length, weekend):
    x = hourly_load(4300, weekend)
    x.iloc[2500 : 2500 + length] *= factor
    x.iloc[4200:] += 6
    monitor = CDFChangeMonitor().fit(x[:1500])
    found = [1500 + event.index for event in monitor.update_many(x[1500:])]
    assert found == pytest.approx([2510, 2510 + length, 4210], abs=10)
    assert period_of(monitor) == (7 * DAY if weekend else DAY)


@pytest.mark.parametrize("seed", range(3))
def test_a_second_wrong_unit_is_breakage_too(seed):
    x = hourly_load(3100, seed=seed)
    x.iloc[np.r_[2000:2050, 3000:3100]] *= 1000
    events = CDFChangeMonitor().fit(x[:1500]).update_many(x[1500:])
    assert [event.severity for event in events] == ["breakage", "drift", "breakage"]
    assert not events[-1].changes[0].recovered


@pytest.mark.parametrize("length", [194, 200, 212])
@pytest.mark.parametrize("factor", [0, 0.01])
def test_rows_that_lack_the_season_are_quoted_as_they_came(factor, length):
    x = hourly_load(1800)
    x.iloc[1500 : 1500 + length] *= factor
    (change,) = CDFChangeMonitor().fit(x[:1400]).update_many(x[1400:])[-1].changes
    assert 25 * factor <= change.before["median"] <= 75 * factor
    assert "expected" not in str(change)


def test_what_is_never_negative_is_not_expected_to_be():
    x = (wave(48, 2100) + 5).clip(0)
    x[2050:] += 5
    (change,) = CDFChangeMonitor().fit(x[:2000]).update_many(x[2000:])[0].changes
    assert change.before["1%"] == 0


def ended_wave(period):
    return np.r_[wave(period, 3000), normal(13_000, 10, change=12_000, shift=1)]


@pytest.mark.parametrize("period", [37.7, 288])
def test_a_season_that_ends_is_dropped(period):
    x = ended_wave(period)
    monitor = CDFChangeMonitor().fit(x[:1500])
    assert period_of(monitor) == pytest.approx(period, rel=0.01)
    assert period_of(monitor.partial_fit(x[1500:8000])) is None


@pytest.mark.parametrize("period", [37.7, 288])
@pytest.mark.parametrize("is_given", [False, True])
def test_after_a_season_ends_the_monitor_goes_quiet_and_still_sees(period, is_given):
    *ending, shifted = alarms(ended_wave(period), 1500, period=period if is_given else "auto")
    assert 3000 <= min(ending) < 3000 + period
    assert max(ending) < 3000 + 2 * period
    assert shifted >= 15_000


def test_a_season_of_shares_that_ends_is_dropped():
    rows, rng = np.arange(16_000), np.random.default_rng(0)
    x = rng.random(len(rows)) < 0.5 + 0.4 * np.sin(2 * np.pi * rows / 200) * (rows < 4000)
    monitor = CDFChangeMonitor().fit(x[:2000])
    assert period_of(monitor) == pytest.approx(200, rel=0.01)
    assert period_of(monitor.partial_fit(x[2000:])) is None


def test_a_season_that_comes_back_is_followed_again():
    x = wave(48, 16_000)
    x[7000:8000] = normal(1000, 1)
    monitor = CDFChangeMonitor().fit(x[:1000])
    assert within([event.index for event in monitor.update_many(x[1000:8000])], 6000, 48)
    found = [event.index + 1000 for event in monitor.update_many(x[8000:])]
    assert not within(found, 9000, 7000)
    assert period_of(monitor) == pytest.approx(48, rel=1e-3)


def test_an_odd_day():
    x = 20 + 60.0 * (np.arange(4000) % 288 >= 180) + normal(4000)
    assert max(alarms(x)) < 5 * 288  # Its first edges are steps like any other.
    x[3060:3168] -= 40
    assert within(alarms(x), 3060, 20)


def test_a_long_period_is_found_as_rows_come():
    monitor = CDFChangeMonitor()
    found = [event.index for event in monitor.update_many(wave(900, 12_000, "square"))]
    assert period_of(monitor) == 900
    assert not within(found, 7 * 900, 12_000)


@pytest.mark.parametrize("model", ["M1", "M5", "M6", "M9"])
def test_without_a_season_auto_changes_nothing(model):
    x = make_series(model, 4000, change_point=3000, shift=1.0, random_state=0)
    found, told = CDFChangeMonitor(), CDFChangeMonitor(period=None)
    assert reading(found.partial_fit(x)) == reading(told.partial_fit(x))
    assert period_of(found) is None


@pytest.mark.parametrize(
    "x", [normal(6000).cumsum(), np.arange(6000) + normal(6000), autoregression(6000, 0.95)]
)
def test_wandering_is_no_season(x):
    monitor = CDFChangeMonitor()
    monitor.update_many(x)
    assert period_of(monitor) is None


def test_a_short_sample_says_how_many_rows_are_needed():
    with pytest.raises(ValueError, match="period=288.*864 rows, and has 500"):
        CDFChangeMonitor(period=288).fit(wave(288, 500))
    assert period_of(CDFChangeMonitor(period=288).fit(wave(288, 864))) == 288
    hours = pd.date_range("2024", periods=48, freq="h")
    with pytest.raises(ValueError, match="days=1.*72 rows"):
        CDFChangeMonitor(period=DAY).fit(pd.Series(wave(24, 48), hours))


def office_load(times, seed=0):
    return 10.0 * ((times.hour >= 9) & (times.hour < 17)) + normal(len(times), seed)


def test_local_clock_changes_and_gaps():
    times = pd.date_range("2024-03-10", "2024-04-20", freq="15min", tz="Europe/Paris")
    times = times.delete(slice(2500, 2637))
    series = pd.Series(office_load(times), times)
    series[3500:] += 1
    assert 2500 <= first_event(series, 1000, period=DAY).index < 2600


def test_many_rows_a_second_with_no_fit():
    times = pd.Timestamp("2024") + pd.to_timedelta(np.arange(40_000) // 50, "s")
    x = 5 * np.sin(2 * np.pi * times.second.to_numpy() / 60) + normal(40_000)
    x[30_000:] += 1
    (found,) = alarms(pd.DataFrame({"at": times, "x": x}), period=dt.timedelta(minutes=1))
    assert 30_000 <= found < 30_100


def test_irregular_events():
    rng = np.random.default_rng(0)
    hours = np.sort(rng.uniform(0, 24 * 42, 12_000))
    swing = np.cos(2 * np.pi * hours / 24)
    frame = pd.DataFrame(
        {
            "at": pd.Timestamp("2024") + pd.to_timedelta(hours, "h"),
            "amount": rng.lognormal(3 + 0.6 * swing, 0.5),
            "country": np.where(rng.random(12_000) < 0.4 + 0.3 * swing, "us", "fr"),
        }
    )
    frame.loc[11_000:, "amount"] *= 1.5
    event = first_event(frame, 4000, period=DAY)
    assert 7000 <= event.index < 7200
    assert event.features == ("amount",)


def test_rows_without_a_time_follow_at_the_usual_pace():
    times = pd.date_range("2024", periods=4000, freq="h")
    x = office_load(times)
    x[3500:] += 1
    monitor = CDFChangeMonitor().fit(pd.Series(x[:1000], times[:1000]))
    monitor.update_many(x[1000:])
    (event,) = monitor.events_
    assert 2500 <= event.index < 2600
    assert event.time is None


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.set_index("at"),
        lambda frame: frame.set_index("at").x,
        lambda frame: frame.iloc[:, ::-1],
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).to_arrow(),
        lambda frame: frame.to_dict("records"),
        lambda frame: pl.from_pandas(frame).to_dicts(),
        lambda frame: list(frame.itertuples(index=False)),
        lambda frame: [row for _, row in frame.set_index("at").iterrows()],
    ],
)
def test_every_container_gives_the_same_time(convert):
    times = pd.date_range("2024-10-01", periods=1200, freq="h", tz=ZoneInfo("Europe/Paris"))
    frame = pd.DataFrame({"at": times, "x": office_load(times) + 30 * (np.arange(1200) >= 627)})
    (event,) = CDFChangeMonitor(period=DAY).update_many(convert(frame))
    assert event.change_point == 627
    # It is the second 02:00 of that night.
    assert event.change_time.isoformat() == times[627].isoformat() == "2024-10-27T02:00:00+01:00"
    assert event.time == times[event.index]


def test_a_season_that_is_fitted_costs_little_delay():
    def delay(seed):
        x = 5 * np.sin(np.arange(1500) * np.pi / 12) + normal(1500, seed, 1100, 1.0)
        return alarms(x, 1000)[0] - 1100

    assert np.median([delay(seed) for seed in range(15)]) < 55


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("every", [8, 22, 30, 75])
@pytest.mark.parametrize("period", [2.5, 7])
def test_a_column_with_under_a_value_a_cycle_gets_no_season(period, every):
    x = np.where(np.arange(3000) % every, np.nan, normal(3000))
    for monitor in (
        CDFChangeMonitor(period=period).fit(x),
        CDFChangeMonitor(period=period).partial_fit(x),
    ):
        assert monitor.status().features[0].period is None


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(6))
def test_a_quick_wave_in_a_sparse_column_is_no_change(seed):
    x = normal(3000, seed) + 10 * np.sin(2 * np.pi * np.arange(3000) / 2.5)
    is_present = np.random.default_rng([seed, 1]).random(3000) < 0.1
    assert CDFChangeMonitor().update_many(np.where(is_present, x, np.nan)) == []


@pytest.mark.parametrize(("length", "size"), [(2000, 3), (700, -3), (300, 8)])
def test_a_staircase_is_no_season(length, size):
    monitor = CDFChangeMonitor()
    events = monitor.update_many(normal(25 * length) + size * (np.arange(25 * length) // length))
    found = np.array([event.change_point for event in events])
    assert all(np.abs(found - edge).min() <= 20 for edge in range(length, 25 * length, length))
    assert period_of(monitor) is None


@pytest.mark.parametrize("shape", ["sine", "square", "saw"])
def test_a_season_on_a_slope_is_still_one(shape):
    x = wave(48, 500, shape) + np.arange(500) / 48
    assert period_of(CDFChangeMonitor().partial_fit(x)) == pytest.approx(48, rel=0.01)
