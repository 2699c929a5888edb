"""The rows in each interval of time."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor.pipeline import MonitorStep

from ..checkpoint.support import in_a_later_release, what_it_has_learned
from ..streams import reloaded, rng

pytestmark = pytest.mark.filterwarnings("error", "ignore:The rows are not in time order")

START = pd.Timestamp("2024-03-04")  # A Monday. Europe's clocks go forward on day 27.
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
FITTED, CHANGE = 21, START + 30 * DAY


def shop_hours(minutes):
    """Rows a minute: few at night, and half as many at weekends."""
    return np.where(minutes.hour >= 8, 1, 0.02) * np.where(minutes.day_of_week >= 5, 0.5, 1)


def arrivals(rate=shop_hours, factor=1, seed=0, days=35, start=START, until=None):
    """The rate is multiplied by `factor` from CHANGE on."""
    minutes = pd.date_range(start, periods=days * 1440, freq="min")
    local = minutes.tz_localize(None)
    is_changed = (local >= CHANGE) & (local < (until or local[-1] + DAY))
    times = minutes.repeat(rng(seed).poisson(rate(minutes) * np.where(is_changed, factor, 1)))
    return pd.DataFrame({"time": times, "x": rng(seed + 1).normal(size=len(times))})


def split(rows, days=FITTED):
    n_fitted = int(rows.time.searchsorted(rows.time[0].normalize() + days * DAY))
    return rows[:n_fitted], rows[n_fitted:]


def events(rows, volume=True, **params):
    history, live = split(rows)
    return CDFChangeMonitor(volume=volume, **params).fit(history).update_many(live)


def kinds(found):
    return [(c.feature, c.kind, c.recovered) for event in found for c in event.changes]


FELL, ROSE, BACK = (("(volume)", *each) for each in [("down", False), ("up", False), ("up", True)])


@pytest.mark.parametrize("volume", [True, np.timedelta64(20, "m")])
@pytest.mark.parametrize(("factor", "kind"), [(0.5, FELL), (2, ROSE)])
def test_a_feed_that_halves_or_doubles_is_told_that_day(factor, kind, volume):
    rows = arrivals(factor=factor)
    (event,) = events(rows, volume)
    (change,) = event.changes
    assert kinds([event]) == [kind]
    assert CHANGE < event.time < CHANGE + DAY
    assert abs(event.change_time - CHANGE) < 9 * HOUR
    assert change.after["mean"] / change.before["mean"] == pytest.approx(factor, rel=0.25)


def test_it_learns_with_no_fit():
    rows, monitor = (
        arrivals(lambda m: np.where(m.hour >= 8, 1, 0.02), 0.5),
        CDFChangeMonitor(volume=True),
    )
    assert monitor.partial_fit(rows[:1500]).status().features["(volume)"].state == "learning"
    assert kinds(monitor.update_many(rows[1500:])) == [FELL]
    volume = monitor.status().features["(volume)"]
    assert (volume.state, volume.drifted, volume.period) == ("watching", True, timedelta(days=1))


def test_a_silence_is_told_when_rows_resume_if_no_timer_runs():
    found = events(arrivals(factor=0, until=CHANGE + 14 * HOUR))
    assert kinds(found) == [FELL, BACK]
    assert "has had no rows for 14 hours" in str(found[0])
    assert found[0].changes[0].before["mean"] * 14 * 4 == pytest.approx(6 * 60 + 10, rel=0.2)


def test_a_timer_that_runs_all_the_time_raises_nothing_more():
    history, live = split(arrivals(factor=0.5))
    monitor = CDFChangeMonitor(volume=True).fit(history)
    for hour, rows in live.groupby(live.time.dt.floor("h")):
        monitor.partial_fit(rows).advance(hour + HOUR)
    assert kinds(monitor.events_) == [FELL]


@pytest.mark.parametrize("start", ["2024-03-04", "2024-09-30"])
def test_summer_time_does_not_mislead_it_in_times_with_no_zone(start):
    rows = arrivals(lambda _: 1, start=pd.Timestamp(start, tz="Europe/Paris"), days=28)
    assert not events(rows.assign(time=rows.time.dt.tz_localize(None)))


def test_late_rows_and_rows_with_no_time_do_not_mislead_it():
    history, live = split(arrivals(factor=0.5))
    draws = rng().random(len(live))
    time = live.time.mask(draws < 0.1, live.time - 3 * DAY * draws * 10).mask(draws > 0.95)
    found = CDFChangeMonitor(volume=True).fit(history).update_many(live.assign(time=time))
    assert kinds(found) == [FELL]


def test_every_way_of_feeding_agrees():
    history, live = split(arrivals(factor=0, until=CHANGE + 14 * HOUR, days=31), 29)
    monitor = CDFChangeMonitor(volume=True).fit(history)
    scanned, whole = monitor.scan(live), reloaded(monitor).update_many(live)
    for number, row in enumerate(live.to_dict("records")):
        is_asked = abs(number - whole[0].index) < 5
        is_foreseen = is_asked and monitor.predict_one(row)
        monitor.update(row)
        assert is_foreseen == monitor.drift_detected
        monitor = reloaded(monitor) if number % 497 == 0 else monitor
    assert kinds(whole) == [FELL, BACK]
    for others in monitor.events_, scanned.events:
        assert [e.to_dict() for e in others] == [e.to_dict() for e in whole]
    assert "(volume)" in scanned.to_html()
    assert scanned.plot()[0].lines


def test_a_later_release_keeps_it():
    history, live = split(arrivals(factor=0.5))
    monitor = CDFChangeMonitor(volume=True).fit(history).partial_fit(live[:3000])
    twin = in_a_later_release(monitor)
    assert what_it_has_learned(twin) == what_it_has_learned(monitor)
    assert kinds(twin.update_many(live[3000:])) == [FELL]


def test_a_step_passes_on_a_silence():
    alerts = []
    step = MonitorStep(CDFChangeMonitor(volume=True), alerts.append).fit(arrivals())
    step.advance(START + 36 * DAY)
    assert kinds(alerts) == [FELL]


def test_times_may_be_seconds():
    rows = arrivals()
    rows["time"] = (rows.time - START) // pd.Timedelta(seconds=1) + 1_700_000_000
    monitor = CDFChangeMonitor(volume=True, feature_types={"time": "time"}).fit(rows)
    time = int(rows.time.iloc[-1]) + 86_400
    assert [event.time for event in monitor.advance(time)] == [time]


@pytest.mark.parametrize(
    ("volume", "message"),
    [(True, "needs the rows' time"), (60, "timedelta"), (timedelta(days=8), "to a week")],
)
def test_a_bad_volume_is_refused_at_the_first_row(volume, message):
    with pytest.raises(ValueError, match=message):
        CDFChangeMonitor(volume=volume).update(1.0)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Chicago"])
def test_a_zoned_time_is_an_instant_among_counts_of_seconds(zone):
    seconds = 1_700_000_000 + 60 * np.arange(7200)
    rows = pd.DataFrame({"t": seconds, "x": rng().normal(size=7200)})
    monitor = CDFChangeMonitor(volume=True, feature_types={"t": "time"}).fit(rows)
    last = pd.Timestamp(seconds[-1], unit="s", tz=zone)
    assert not monitor.advance(last + pd.Timedelta(minutes=1))
    assert monitor.advance(last + 2 * HOUR)
