"""Which dates are the time, in which zone and unit they count, and times that stray."""

import warnings
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning

from ..streams import normal, reloaded, within

DAY = timedelta(days=1)


def office(n=3000, zone=None, freq="h"):
    times = pd.date_range("2024-01-01", periods=n, freq=freq, tz=zone)
    return pd.Series(normal(n) + 8 * ((times.hour >= 9) & (times.hour < 18)), times, name="load")


def stepping(n=1200):
    return normal(n, change=n - 200, shift=5)


def in_every_chunking(rows, **params):
    """The events, which must be the same."""
    whole = CDFChangeMonitor(**params).update_many(rows)
    for size in 1, 7:
        monitor = CDFChangeMonitor(**params)
        for start in range(0, 28, size):
            monitor.update_many(rows[start : start + size])
            monitor = reloaded(monitor)
        monitor.update_many(rows[28:])
        assert [e.to_dict() for e in monitor.events_] == [e.to_dict() for e in whole]
    return whole


@pytest.mark.parametrize("empty", [pd.NaT, datetime.max, date.min])
@pytest.mark.parametrize("m", [0, 1000])
def test_a_column_with_no_real_date_leaves_the_time_to_the_index(empty, m):
    load = office()
    load.iloc[2000:] += 3
    table, monitor = pd.DataFrame({"closed": empty, "load": load}), CDFChangeMonitor(period=DAY)
    (event,) = (monitor.fit(table[:m]) if m else monitor).update_many(table[m:])
    assert event.time == load.index[m + event.index]
    assert within([m + event.index], 2000, 40)


def test_a_column_with_no_date_at_all_cannot_serve_a_period():
    with pytest.raises(ValueError, match="needs the rows' time"):
        CDFChangeMonitor(period=DAY).update_many(pd.DataFrame({"t": pd.NaT, "x": normal(600)}))


@pytest.mark.parametrize("form", ["frame", "dicts", "text"])
@pytest.mark.parametrize("first_closed", [3, 700])
@pytest.mark.filterwarnings("ignore:The values of 'closed'")
def test_of_two_date_columns_the_same_is_the_time_however_rows_are_chunked(form, first_closed):
    opened = pd.Series(pd.date_range("2024-01-01", periods=1200, freq="min"))
    closed = (opened + 9 * DAY).where((opened.index >= first_closed) & (opened.index % 3 == 0))
    rows = pd.DataFrame({"closed": closed, "opened": opened, "x": stepping()})
    if form == "text":
        rows = rows.assign(closed=closed.dt.strftime("%F %T"), opened=opened.astype(str))
    if form != "frame":
        rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    *_, event = in_every_chunking(rows)
    assert (event.features, event.time) == (("x",), opened[event.index])


def test_fit_passes_over_a_date_column_that_is_mostly_empty():
    load = office(1200)
    table = pd.DataFrame({"closed": load.index.where(np.arange(1200) % 9 == 0), "load": load})
    assert CDFChangeMonitor().fit(table).status().features["closed"].type == "ignore"


START = 1_704_067_200  # 2024 began then.


@pytest.mark.parametrize("ticks", [10**3, 10**6, 10**9])
@pytest.mark.parametrize("form", [int, float, str])
def test_counts_finer_than_seconds_are_given_back_as_dates(ticks, form):
    rows = [{"t": form((START + i) * ticks), "x": x} for i, x in enumerate(stepping())]
    (event,) = in_every_chunking(rows, feature_types={"t": "time"})
    assert event.time == datetime.fromtimestamp(START + event.index, UTC)


@pytest.mark.parametrize(
    "times",
    [
        [Decimal(START + 3600 * i) for i in range(3000)],
        pd.period_range("2024-01-01", periods=3000, freq="h"),
        pd.to_timedelta(np.arange(3000), "h"),
    ],
    ids=["decimal", "period", "elapsed"],
)
def test_other_forms_that_are_declared_as_the_time_serve_a_period(times):
    monitor = CDFChangeMonitor(period=DAY, feature_types={"t": "time"})
    assert not monitor.update_many(pd.DataFrame({"t": times, "load": office().to_numpy()}))
    assert monitor.status().features["load"].period == DAY


@pytest.mark.parametrize("value", [[2024, 1], 1j, "noon", 1e30])
def test_a_declared_time_that_cannot_be_read_is_refused(value):
    with pytest.raises(ValueError, match="is the time, but|too large"):
        CDFChangeMonitor(feature_types={"t": "time"}).update({"t": value, "x": 1.0})


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(office(1200).index, "timestamp[us][pyarrow]"),
        pd.Index(office(1200, "Asia/Tokyo").index, "timestamp[ns, tz=Asia/Tokyo][pyarrow]"),
        pd.Index(pd.date_range("2020-01-01", periods=1200).date, "date32[pyarrow]"),
        pd.period_range("2020-01-01", periods=1200, freq="D"),
    ],
    ids=["arrow", "arrow with a zone", "arrow dates", "periods"],
)
def test_other_indexes_of_dates(index):
    (event,) = CDFChangeMonitor().update_many(pd.Series(stepping(), index))
    label = index[event.index]
    assert pd.Timestamp(event.time) == pd.Timestamp(getattr(label, "start_time", label))


@pytest.mark.parametrize("offset", ["+01:00", "-03:30"])
def test_an_arrow_column_with_a_fixed_offset(offset):
    times = pa.array(3600 * np.arange(1200), pa.timestamp("s", offset))
    (event,) = CDFChangeMonitor().update_many(pa.table({"t": times, "x": stepping()}))
    assert event.time.isoformat() == times[event.index].as_py().isoformat()


@pytest.mark.parametrize("unit", "YMWD")
def test_coarse_numpy_dates(unit):
    times = np.arange(300).astype(f"datetime64[{unit}]")
    rows = [{"t": time, "x": x} for time, x in zip(times, stepping(300), strict=True)]
    table = np.rec.fromarrays([times, stepping(300)], names="t,x")
    for (event,) in (CDFChangeMonitor().update_many(each) for each in (rows, table)):
        assert event.time == times[event.index]


@pytest.mark.parametrize(
    "never",
    [datetime.max, datetime.min, datetime.max.replace(tzinfo=ZoneInfo("Asia/Tokyo")), "9999-12-31"],
)
def test_a_date_that_means_never_is_no_time(never):
    (event,) = in_every_chunking([{"valid_to": never, "x": x} for x in stepping()])
    assert event.time is None


def test_the_last_time_that_pandas_has():
    (event,) = CDFChangeMonitor().update_many(
        pd.DataFrame({"t": pd.Timestamp.max, "x": stepping()})
    )
    assert event.time.year == pd.Timestamp.max.year


def as_dicts(load, form):
    return [{"t": form(time), "load": value} for time, value in load.items()]


FORMS = {
    "pandas": lambda load: load.rename_axis("t").reset_index(),
    "polars": lambda load: pl.from_pandas(load.rename_axis("t").reset_index()),
    "datetimes": lambda load: as_dicts(load, pd.Timestamp.to_pydatetime),
    "text": lambda load: as_dicts(load, pd.Timestamp.isoformat),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("learned", "live"),
    [("America/New_York", "UTC"), ("UTC", "Asia/Kolkata"), ("Asia/Tokyo", "Europe/Paris")],
)
def test_the_same_instants_in_another_zone_are_no_drift(form, learned, live):
    load, convert = office(1600, learned), FORMS[form]
    load.iloc[1400:] += 3
    monitor = CDFChangeMonitor().fit(convert(load[:1000]))
    rows = convert(load[1000:].tz_convert(live))
    for row in rows[:300] if isinstance(rows, list) else [rows[i : i + 1] for i in range(300)]:
        monitor.update(row)
    monitor.update_many(rows[300:])
    (event,) = monitor.events_
    assert within([event.index], 400, 40)
    assert event.time == load.index[1000 + event.index]


@pytest.mark.parametrize("zone", ["Europe/London", "America/New_York"])
def test_bare_offsets_follow_summer_time(zone):
    assert not CDFChangeMonitor(period=DAY).update_many(FORMS["text"](office(4000, zone)))


def test_zones_that_change_from_row_to_row():
    zones = [ZoneInfo("Europe/Paris"), UTC, timezone(timedelta(hours=-8))]
    rows = as_dicts(office(1500, "Europe/Paris"), pd.Timestamp.to_pydatetime)
    for i, row in enumerate(rows):
        row["t"] = row["t"].astimezone(zones[i % 3])
    assert not in_every_chunking(rows, period=DAY)


@pytest.mark.filterwarnings("ignore:The rows are not in time order")
@pytest.mark.parametrize("m", [0, 1500])
@pytest.mark.parametrize("row", [0, 250, 499])
@pytest.mark.parametrize("stray", ["1970-01-01", "2099-05-05 05:00"])
def test_one_stray_time_does_not_cancel_a_period(m, row, stray):
    load, monitor = office(4000, freq="5min"), CDFChangeMonitor(period=DAY)
    load.index = load.index.where(np.arange(4000) != row, pd.Timestamp(stray))
    assert not (monitor.fit(load[:m]) if m else monitor).update_many(load[m:])
    assert monitor.status().features["load"].period == DAY


@pytest.mark.parametrize("row", [100, 450, 700, 2000])
@pytest.mark.parametrize("pause", [timedelta(days=30), timedelta(days=400, hours=7)])
def test_a_long_pause_does_not_cancel_a_period(row, pause):
    n_missed = pause // timedelta(minutes=5)
    load, monitor = office(4000 + n_missed, freq="5min"), CDFChangeMonitor(period=DAY)
    events = monitor.update_many(pd.concat([load[:row], load[row + n_missed :]]))
    assert len(events) <= 1  # A profile that was out of step would raise one at every edge.
    assert monitor.status().features["load"].period == DAY


def test_a_period_that_is_out_of_reach_is_told_at_once():
    monitor = CDFChangeMonitor(period=365 * DAY)
    with pytest.warns(MonitorWarning, match=r"about \d\d,\d+,\d+ more rows.* thin the stream"):
        monitor.update_many(office(500, freq="s"))
    assert "gives up after 2,097,152" in monitor.status().features["load"].reason


def test_the_status_says_when_the_time_stands_still():
    monitor = CDFChangeMonitor(period=DAY)
    with warnings.catch_warnings(action="error"):
        monitor.update_many(pd.DataFrame({"t": pd.Timestamp("2024"), "x": normal(600)}))
    assert "has stood still" in monitor.status().features["x"].reason


def houses(n=6000, change=4000):
    random = np.random.default_rng(0)
    age = random.integers(0, 15_000, n)
    built = pd.Timestamp("2020-01-01") - pd.to_timedelta(age + 5000 * (np.arange(n) >= change), "D")
    return pd.DataFrame({"built": built, "price": random.normal(-age / 5000), "rooms": age % 5})


def test_a_date_in_no_order_is_named_with_a_remedy():
    rows = houses(change=6000)
    with pytest.warns(MonitorWarning, match="first sorted by their time, 'built'. If it is only"):
        monitor = CDFChangeMonitor().fit(rows[:2000])
    assert "no order" not in monitor.status().features["built"].reason
    with pytest.warns(MonitorWarning, match="'built', comes in no order.*the type \"number\""):
        monitor.update_many(rows[2000:])
    assert "comes in no order" in monitor.status().features["built"].reason
    monitor = CDFChangeMonitor()
    with pytest.warns(MonitorWarning, match="'built', steps back.*the type \"number\""):
        list(map(monitor.update, rows[:9].to_dict("records")))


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
@pytest.mark.parametrize("is_row_by_row", [False, True])
def test_dates_may_be_given_the_type_number(form, is_row_by_row):
    rows = houses(1500, 1000)
    rows.loc[[0, 1, 700], "built"] = pd.NaT
    monitor = CDFChangeMonitor(feature_types={"built": "number"}, min_change={"built": 365})
    for part in [rows[:1], rows[1:2], rows[2:]] if is_row_by_row else [rows]:
        monitor.update_many(form(part))
    event = monitor.events_[0]
    median = rows.built[event.change_point : event.index + 1].quantile(0.5, "nearest")
    assert (event.features[0], event.time) == ("built", None)
    assert event.changes[0].after["median"] == (median - pd.Timestamp("1970-01-01")).days
    assert f"to {median.date()} (median)" in str(event)
    assert monitor.status().features["built"].type == "number"
    assert "days since 1970" in monitor.to_html()
