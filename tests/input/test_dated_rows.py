"""Events have their rows' time, and neither a zone nor a stray time upsets a season."""

import warnings
from datetime import UTC, date, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skmonitor import CDFChangeMonitor

from ..streams import normal

DAY = timedelta(days=1)


def office(n=3000, zone=None, freq="h"):
    times = pd.date_range("2024-01-01", periods=n, freq=freq, tz=zone)
    return pd.Series(normal(n) + 8 * ((times.hour >= 9) & (times.hour < 18)), times, name="load")


@pytest.mark.parametrize("empty", [pd.NaT, date.min])
@pytest.mark.parametrize("m", [0, 1000])
def test_a_column_with_no_real_date_leaves_the_time_to_the_index(empty, m):
    load = office()
    load.iloc[2000:] += 3
    table, monitor = pd.DataFrame({"closed": empty, "load": load}), CDFChangeMonitor(period=DAY)
    (event,) = (monitor.fit(table[:m]) if m else monitor).update_many(table[m:])
    assert event.time == load.index[m + event.index]
    assert m + event.index >= 2000


def test_a_column_with_no_date_at_all_cannot_serve_a_period():
    with pytest.raises(ValueError, match="needs the rows' time"):
        CDFChangeMonitor(period=DAY).update_many(pd.DataFrame({"t": pd.NaT, "x": normal(600)}))


def as_dicts(load, form):
    return [{"t": form(time), "load": value} for time, value in load.items()]


FORMS = {
    "pandas": lambda load: load.rename_axis("t").reset_index(),
    "polars": lambda load: pl.from_pandas(load.rename_axis("t").reset_index()),
    "text": lambda load: as_dicts(load, pd.Timestamp.isoformat),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("learned", "live"),
    [("America/New_York", "UTC"), ("Asia/Tokyo", "Europe/Paris")],
)
def test_the_same_instants_in_another_zone_are_no_drift(form, learned, live):
    load, convert = office(1600, learned), FORMS[form]
    load.iloc[1400:] += 3
    monitor = CDFChangeMonitor().fit(convert(load[:1000]))
    rows = convert(load[1000:].tz_convert(live))
    for row in rows[:30] if isinstance(rows, list) else [rows[i : i + 1] for i in range(30)]:
        monitor.update(row)
    monitor.update_many(rows[30:])
    (event,) = monitor.events_
    assert event.index >= 400
    assert event.time == load.index[1000 + event.index]


def test_zones_that_change_from_row_to_row():
    zones = [ZoneInfo("Europe/Paris"), UTC, timezone(timedelta(hours=-8))]
    rows = as_dicts(office(1500, "Europe/Paris"), pd.Timestamp.to_pydatetime)
    for i, row in enumerate(rows):
        row["t"] = row["t"].astimezone(zones[i % 3])
    assert not CDFChangeMonitor(period=DAY).update_many(rows)


@pytest.mark.filterwarnings("ignore:The rows are not in time order")
@pytest.mark.parametrize("m", [0, 1500])
@pytest.mark.parametrize("row", [0, 499])
@pytest.mark.parametrize("stray", ["1970-01-01", "2099-05-05 05:00"])
def test_one_stray_time_does_not_cancel_a_period(m, row, stray):
    load, monitor = office(4000, freq="5min"), CDFChangeMonitor(period=DAY)
    load.index = load.index.where(np.arange(4000) != row, pd.Timestamp(stray))
    assert not (monitor.fit(load[:m]) if m else monitor).update_many(load[m:])
    assert monitor.status().features["load"].period == DAY


@pytest.mark.parametrize("row", [100, 700, 2000])
@pytest.mark.parametrize("pause", [timedelta(days=30), timedelta(days=400, hours=7)])
def test_a_long_pause_does_not_cancel_a_period(row, pause):
    n_missed = pause // timedelta(minutes=5)
    load, monitor = office(4000 + n_missed, freq="5min"), CDFChangeMonitor(period=DAY)
    events = monitor.update_many(pd.concat([load[:row], load[row + n_missed :]]))
    assert len(events) <= 1  # A profile that was out of step would raise one at every edge.
    assert monitor.status().features["load"].period == DAY


def houses(n=6000, change=4000):
    random = np.random.default_rng(0)
    age = random.integers(0, 15_000, n)
    built = pd.Timestamp("2020-01-01") - pd.to_timedelta(age + 5000 * (np.arange(n) >= change), "D")
    return pd.DataFrame({"built": built, "price": random.normal(-age / 5000), "rooms": age % 5})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "form",
    [
        lambda rows: rows,
        lambda rows: rows.to_dict("records"),
        lambda rows: rows.assign(built=rows.built.dt.date),
        lambda rows: rows.assign(built=rows.built.dt.strftime("%Y-%m-%d")),
        lambda rows: rows.assign(built=rows.built.dt.tz_localize("Asia/Tokyo")),
        pl.from_pandas,
    ],
)
def test_dates_may_be_given_the_type_number(form):
    rows = houses(1500, 1000)
    rows.loc[[0, 1, 700], "built"] = pd.NaT
    monitor = CDFChangeMonitor(feature_types={"built": "number"}, min_change={"built": 365})
    for part in [rows[:1], rows[1:2], rows[2:]]:
        monitor.update_many(form(part))
    event = monitor.events_[0]
    median = rows.built[event.change_point : event.index + 1].quantile(0.5, "nearest")
    assert (event.features[0], event.time) == ("built", None)
    assert event.changes[0].after["median"] == (median - pd.Timestamp("1970-01-01")).days
    assert f"to {median.date()} (median)" in str(event)
    assert monitor.status().features["built"].type == "number"
    assert "days since 1970" in monitor.to_html()


def test_a_query_may_look_at_the_past():
    x = pd.Series(normal(600), pd.date_range("2024", periods=600))
    with warnings.catch_warnings(action="error"):
        assert not CDFChangeMonitor().fit(x).predict(x).any()


def test_dates_in_no_order_date_no_early_event():
    random = np.random.default_rng(0)
    days = pd.Timestamp("2020") + pd.to_timedelta(random.integers(0, 999, 1500), "D")
    rows = pd.DataFrame({"signup": days, "x": random.normal(size=1500)})
    (event,) = CDFChangeMonitor().fit(rows[:1000]).update_many(rows[1000:].assign(x=rows.x + 3))
    assert (event.change_point, event.time, event.change_time) == (0, None, None)
