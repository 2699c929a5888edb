"""The volume, on simulated feeds whose rates and changes are known."""

import cProfile
import pickle
import pstats
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._arrivals import Volume
from skmonitor._arrivals._week import Week
from skmonitor._columns._times import Clock
from skmonitor._incidents import Rules

pytestmark = pytest.mark.filterwarnings("ignore:The rows are not in time order")

START = pd.Timestamp("2024-03-04")  # A Monday.
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
LIVE, CHANGE = START + 14 * DAY, START + 16 * DAY
FELL, ROSE, BACK = ("down", False), ("up", False), ("up", True)


def shop(minutes):
    """Return the rows a minute: few at night, and half as many at weekends."""
    return np.where(minutes.hour >= 8, 1, 0.02) * np.where(minutes.day_of_week >= 5, 0.5, 1)


def feed(factor=1, since=CHANGE, until=START + 999 * DAY, rate=shop, days=21, seed=0, start=START):
    """Return Poisson rows, whose rate is multiplied by `factor` for a while."""
    rng, minutes = (
        np.random.default_rng(seed),
        pd.date_range(start, periods=days * 1440, freq="min"),
    )
    local = minutes.tz_localize(None)
    factors = np.where((local >= since) & (local < until), factor, 1)
    times = minutes.repeat(rng.poisson(rate(minutes) * factors))
    return pd.DataFrame({"time": times, "x": rng.normal(size=len(times))})


def fitted(rows, volume=True, **params):
    """Return a monitor that has learned from the first two weeks, and the later rows."""
    n_rows = rows.time.searchsorted(rows.time[0].normalize() + 14 * DAY)
    return CDFChangeMonitor(volume=volume, **params).fit(rows[:n_rows]), rows[n_rows:].copy()


def events(rows, **params):
    monitor, live = fitted(rows, **params)
    return monitor.update_many(live)


def kinds(found):
    changes = [change for event in found for change in event.changes]
    return [(each.kind, each.recovered) for each in changes if each.feature == "(volume)"]


@pytest.mark.parametrize(("factor", "kind"), [(0.4, FELL), (2, ROSE)])
def test_a_change_has_the_figures_of_the_rows(factor, kind):
    monitor, live = fitted(feed(factor), timedelta(hours=1))
    (event,) = monitor.update_many(live)
    start, end = event.change_time, event.time.floor("h")
    seen = live.time.between(start, end, "left").sum() / ((end - start) / HOUR)
    due = shop(pd.date_range(start, end, freq="min", inclusive="left")).mean() * 60
    assert kinds([event]) == [kind]
    assert abs(start - CHANGE) <= 9 * HOUR < end - start < 2 * DAY
    assert event.changes[0].after == {"mean": pytest.approx(seen)}
    assert event.changes[0].before == {"mean": pytest.approx(due, rel=0.1)}
    assert live.time.iloc[event.index] == event.time
    assert event.change_point == live.time.searchsorted(start)
    status = monitor.status().features["(volume)"]
    assert (status.state, status.drifted, status.period) == ("watching", True, timedelta(days=7))


def test_a_recovery_is_reported():
    assert kinds(events(feed(0.4, until=CHANGE + 2 * DAY))) == [FELL, BACK]


def test_nights_and_weekends_are_ordinary():
    assert not any(kinds(events(feed(seed=seed))) for seed in range(5))


def test_a_fall_is_found_when_rows_come_in_crowds():
    rows = feed(1 / 4, since=START + 45 * DAY, rate=lambda minutes: shop(minutes) / 20, days=53)
    sizes = np.random.default_rng(0).geometric(0.1, len(rows))
    assert kinds(events(rows.loc[rows.index.repeat(sizes)].reset_index(drop=True))) == [FELL]


def test_a_timer_finds_a_silence_by_day_and_not_by_night():
    monitor, _ = fitted(feed())
    assert not monitor.advance(LIVE + 5 * HOUR)
    (event,) = monitor.advance(LIVE + 10 * HOUR)
    assert (event.severity, event.time, event.change_time) == ("breakage", LIVE + 10 * HOUR, LIVE)
    assert event.statistic > event.threshold
    assert event.changes[0].before["mean"] * 40 == pytest.approx(120 + 480 * 0.02, rel=0.25)
    assert not monitor.advance(LIVE + DAY)


@pytest.mark.parametrize(("since", "told"), [(START + 8 * DAY, []), (CHANGE, [FELL, BACK])])
def test_an_outage_does_not_enter_the_week(since, told):
    monitor, live = fitted(feed(0, since, since + 2 * DAY, days=28))
    assert kinds(monitor.update_many(live)) == told
    monitor.update_many(feed(start=START + 28 * DAY, days=2, seed=1))
    (event,) = monitor.advance(START + 31 * DAY)  # A Wednesday, as one day of the outage was.
    due = event.changes[0].before["mean"] * 4 * ((event.time - event.change_time) / HOUR)
    assert due == pytest.approx(16 * 60, rel=0.2)


@pytest.mark.parametrize("place", [0, 5000, 12_500])
@pytest.mark.parametrize("years", [-50, 1])
def test_three_stray_times_are_outvoted(place, years):
    rows = feed(0.4)
    n_rows = rows.time.searchsorted(LIVE)
    rows.loc[place : place + 2, "time"] += 365 * years * DAY
    monitor = CDFChangeMonitor(volume=True).fit(rows[:n_rows])
    assert kinds(monitor.update_many(rows[n_rows:])) == [FELL]


def test_it_recovers_from_a_mistyped_advance():
    monitor, live = fitted(feed(0.4))
    monitor.advance("2204-03-18")
    assert kinds(monitor.update_many(live)) == [BACK, FELL]


@pytest.mark.parametrize("start", ["2024-03-10", "2024-10-08"])  # Changes on a Friday, a Sunday.
@pytest.mark.parametrize("volume", [True, timedelta(minutes=5)])
def test_opening_hours_follow_summer_time(start, volume):
    rows = feed(start=pd.Timestamp(start, tz="Asia/Jerusalem"), days=23)
    assert not kinds(events(rows, volume=volume))


def test_advance_takes_any_zone():
    monitor, live = fitted(feed(start=START.tz_localize("Asia/Tokyo")))
    noon = (LIVE + 12 * HOUR).tz_localize("Asia/Tokyo")
    monitor.update_many(live[live.time < noon])
    assert not monitor.advance(noon.tz_convert("Pacific/Auckland"))
    assert kinds(monitor.advance((noon + HOUR).tz_convert("America/Chicago"))) == [FELL]


@pytest.mark.parametrize(
    ("params", "told"),
    [
        ({"direction": "increase", "min_change": "90%", "min_effect": 0.99}, [FELL]),
        ({"direction": {"(volume)": "increase"}}, []),
        ({"min_change": {"(volume)": "60%"}}, []),
        ({"min_change": {"(volume)": "30%"}}, [FELL]),
        ({"min_effect": {"(volume)": 0.95}}, []),
    ],
)
@pytest.mark.filterwarnings("ignore:Only large changes")
def test_rules_act_only_by_name(params, told):
    assert kinds(events(feed(0.5), **params)) == told


@pytest.mark.parametrize("features", [None, "(volume)"])
@pytest.mark.parametrize("factor", [0, 3])
def test_a_pause_is_left_out(features, factor):
    monitor, live = fitted(feed(factor, LIVE, LIVE + 2 * DAY))
    monitor.pause(features).update_many(live[live.time < LIVE + 2 * DAY])
    assert monitor.status().features["(volume)"].state == "paused"
    monitor.resume().update_many(live[live.time >= LIVE + 2 * DAY])
    assert not kinds(monitor.events_)
    assert kinds(monitor.advance(START + 22 * DAY)) == [FELL]


@pytest.mark.parametrize("features", [None, "(volume)"])
def test_relearn_accepts_a_new_level(features):
    monitor, live = fitted(feed(0.4, since=LIVE))
    assert kinds(monitor.scan(live).events) == [FELL]
    assert not kinds(monitor.relearn(features).update_many(live))


@pytest.mark.parametrize("seed", range(4))
def test_chunks_and_pickles_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    rows = feed(0, START + 4 * DAY, START + 4.5 * DAY, lambda _: 0.4, days=9, seed=seed)
    rows = rows[(rows.time < START + 7 * DAY) | (rng.random(len(rows)) < 0.3)].reset_index(
        drop=True
    )
    draws = rng.random(len(rows))
    rows["time"] = rows.time.mask(draws < 0.02, rows.time - 2 * DAY).mask(draws > 0.98)
    rows.loc[2800:2805, "time"] += 300 * DAY * (seed % 2)  # Enough strays to be believed.
    whole, monitor = (CDFChangeMonitor(volume=True, feature_types={"time": "time"}) for _ in "ab")
    whole.update_many(rows)
    start = 0
    while start < len(rows):
        size = int(rng.choice([1, 1, 1, 2, 5, 90]))
        monitor.update_many(rows[start : start + size])
        monitor = pickle.loads(pickle.dumps(monitor)) if rng.random() < 0.1 else monitor
        start += size
    assert kinds(whole.events_) == [FELL, BACK] * (1 + seed % 2) + [FELL]
    assert monitor.events_ == whole.events_
    assert monitor.status() == whole.status()


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="from a second to a week"):
        CDFChangeMonitor(volume=60).fit(feed())
    with pytest.raises(ValueError, match="needs the rows' time"):
        CDFChangeMonitor(volume=True).fit(feed()[["x"]])
    with pytest.raises(ValueError, match="Set volume=True"):
        CDFChangeMonitor().advance(START)
    monitor, _ = fitted(feed())
    with pytest.raises(ValueError, match="no time zone"):
        monitor.advance(LIVE.tz_localize("UTC"))
    with pytest.raises(ValueError, match="ISO text"):
        monitor.advance("soon")


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_rows_with_only_a_date_are_counted_by_the_local_day(zone):
    start = pd.Timestamp("2024-09-23", tz=zone)  # The clocks go back on day 34.
    rows = feed(0.3, pd.Timestamp("2024-11-04"), days=60, start=start)
    rows["time"] = rows.time.dt.normalize()
    n_rows = rows.time.searchsorted(start + 28 * DAY)
    (event,) = CDFChangeMonitor(volume=True).fit(rows[:n_rows]).update_many(rows[n_rows:])
    assert event.change_time == pd.Timestamp("2024-11-04", tz=zone)
    assert "rows every day" in str(event)


def test_a_large_fall_is_found_among_days_that_wander():
    rng, days = np.random.default_rng(0), pd.date_range(START, periods=330)
    logs = 0.3 * np.sin(np.arange(330) / 40) + 0.25 * rng.normal(size=330)
    times = days.repeat(rng.poisson(60 * np.exp(logs) * np.where(np.arange(330) < 310, 1, 0.2)))
    rows = pd.DataFrame({"time": times, "x": rng.normal(size=len(times))})
    n_rows = times.searchsorted(days[300])
    (event,) = CDFChangeMonitor(volume=True).fit(rows[:n_rows]).update_many(rows[n_rows:])
    assert (kinds([event]), event.change_time) == ([FELL], days[310])
    assert event.time <= days[325]


def watching(width, zone=None):
    """Return a volume that has learned from 200 intervals, each with ten rows."""
    volume = Volume(width, 0.01, 0.05, Rules("both", 0, 0))
    volume.fit(np.arange(2000) * pd.Timedelta(width).value // 10, Clock("datetime", zone))
    return volume


@pytest.mark.parametrize("zone", [None, ZoneInfo("Europe/Paris")])
def test_a_gap_costs_few_calls_and_little_memory(zone):
    tally, profile = watching(timedelta(seconds=1), zone).tally, cProfile.Profile()
    with profile:
        due = tally.due(200, 200 + 100 * 86_400)
        tally.week.observe([(200, 200 + 200 * 365 * 86_400, 1)])
    assert due == pytest.approx(10 * 100 * 86_400)
    assert pstats.Stats(profile).total_calls < 5000
    assert len(tally.week.days) < 60


@pytest.mark.parametrize("seconds", [7, 900, 3000])
def test_a_gap_is_noted_in_the_local_slots_of_its_intervals(seconds):
    week = watching(timedelta(seconds=seconds), ZoneInfo("Europe/Paris")).tally.week
    first = int(pd.Timestamp("2024-10-23 05:05").timestamp()) // seconds  # Clocks go back in it.
    numbers, week.days = np.arange(first, first + 8 * 86_400 // seconds), {}
    week.observe([(first, first + 99, 3), (first + 100, int(numbers[-1]), 5)])
    local = pd.to_datetime(numbers * seconds, unit="s", utc=True).tz_convert("Europe/Paris")
    days, times = np.divmod(local.tz_localize(None).as_unit("s").asi8, 86_400)
    truth = np.zeros((len(set(days)), 2, -(-86_400 // max(seconds, 900))))
    np.add.at(truth, (days - days[0], 1, times // max(seconds, 900)), 1)
    truth[days[[99, -1]] - days[0], 0, times[[99, -1]] // max(seconds, 900)] = 3, 5
    np.testing.assert_array_equal([week.days[day] for day in np.unique(days)], truth)


def test_few_gaps_are_kept_and_the_record_is_exact():
    tally, dues = watching(timedelta(days=1)).tally, np.random.default_rng(0).uniform(9, 99, 900)
    for end, due in enumerate(dues):
        tally.note_gap(end, due)
        assert end < 224 or tally.limit(end, 1) == 3 * np.sort(dues[end - 223 : end + 1])[-3]
        assert len(tally._gaps) < 40


def test_years_of_sparse_rows_do_not_delay_learning():
    volume, sparse = (
        Volume(timedelta(minutes=1), 0.01, 0.05, Rules("both", 0, 0)),
        np.arange(300) * 10 * DAY,
    )
    times = pd.to_timedelta(sparse).as_unit("ns").asi8
    volume.feed(np.append(times, times[-1] + np.arange(12 * 1440) * 60 * 10**9), Clock("datetime"))
    assert volume.level


def test_a_feed_too_sparse_to_learn_is_seldom_tried(monkeypatch):
    volume, tries = Volume(timedelta(minutes=1), 0.01, 0.05, Rules("both", 0, 0)), []
    monkeypatch.setattr(Volume, "_begin", lambda self: tries.append(self))
    volume.feed(np.arange(2000) * DAY.value, Clock("datetime"))
    assert 0 < len(tries) < 25


@pytest.mark.parametrize("days", [1, 10])
def test_rows_that_are_days_apart_seldom_have_the_week_learned(monkeypatch, days):
    volume, lessons = watching(timedelta(days=days)), []
    monkeypatch.setattr(Week, "learn", lambda self: lessons.append(self))
    volume.feed((200 + np.arange(1500)) * days * DAY.value, Clock("datetime"))
    assert 0 < len(lessons) < 1500 / 40
