"""The right dates are the time, and it comes back in the form in which it came."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skmonitor._columns import Reader

from .support import read, read_by_row, records

N = 700
RNG = np.random.default_rng(0)
X = RNG.normal(size=N)
TIMES = pd.date_range("2024-03-25", periods=N, freq="h", unit="ns")
PARIS = TIMES.tz_localize("UTC").tz_convert("Europe/Paris")  # Summer time begins in it.
BORN = pd.Timestamp("1950-01-01") + pd.to_timedelta(RNG.integers(20_000, size=N), "D")


def times_back(transcript):
    return [each and transcript.reader.time_of(each) for each in transcript.times]


@pytest.mark.parametrize(
    "times",
    [
        list(TIMES + pd.Timedelta(1)),
        list(PARIS),
        list(TIMES.to_pydatetime()),
        [time.astimezone(ZoneInfo("Asia/Tokyo")) for time in PARIS.to_pydatetime()],
        [dt.date(1960, 1, 1) + dt.timedelta(days=i) for i in range(N)],
        list(np.arange(1, N + 1).astype("datetime64[W]")),
    ],
)
def test_times_come_back_in_their_form(times):
    back = times_back(read(records(t=times, x=X)))
    assert back == times
    assert type(back[0]) is type(times[0])
    assert getattr(back[0], "tzinfo", None) == getattr(times[0], "tzinfo", None)


@pytest.mark.parametrize(
    "rows",
    [
        pd.DataFrame({"t": PARIS, "x": X}),
        pd.DataFrame({"t": PARIS.tz_convert("Asia/Kolkata"), "x": X}),
        pd.Series(X, PARIS),
        pd.Series(X, pd.Index(PARIS, "timestamp[ns, tz=Europe/Paris][pyarrow]")),
        pl.from_pandas(pd.DataFrame({"t": PARIS, "x": X})),
        pa.table({"t": pa.array(PARIS.as_unit("s").asi8, pa.timestamp("s", "-03:30")), "x": X}),
        records(t=[time.isoformat() for time in PARIS], x=X),
    ],
)
def test_a_time_with_a_zone_is_an_instant(rows):
    transcript = read(rows)
    assert (transcript.times, transcript.warnings) == (PARIS.asi8.tolist(), [])


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020", periods=40, freq="D"),
        pd.Index(pd.date_range("2020", periods=40).date),
        pd.Index(pd.date_range("2020", periods=40).date, "date32[pyarrow]"),
    ],
)
def test_other_indexes_of_dates(index):
    frame = pd.DataFrame({"x": X[:40]}, index)
    expected = pd.date_range("2020", periods=40, unit="ns").asi8.tolist()
    assert read(frame).times == expected
    assert read_by_row(frame[i : i + 1] for i in range(40)).times == expected
    assert read_by_row(row for _, row in frame.iterrows()).times == expected


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("form", [int, float, str])
def test_a_declared_time_may_count_from_1970(unit, form):
    counts = TIMES.as_unit(unit).asi8.tolist()
    transcript = read(records(t=list(map(form, counts)), x=X), feature_types={"t": "time"})
    assert transcript.times == TIMES.asi8.tolist()
    assert times_back(transcript) == (counts if unit == "s" else list(TIMES.tz_localize("UTC")))


def test_a_declared_time_may_be_a_period_or_a_duration():
    for times in TIMES.to_period(), TIMES - pd.Timestamp("1970"):
        transcript = read(pd.DataFrame({"t": times, "x": X}), feature_types={"t": "time"})
        assert transcript.times == TIMES.asi8.tolist()


@pytest.mark.parametrize("value", [[2024, 1], 1j, "noon", 1e30])
def test_a_declared_time_that_cannot_be_read_is_refused(value):
    with pytest.raises(ValueError, match="is the time, but"):
        read([{"t": value, "x": 1.0}], feature_types={"t": "time"})


@pytest.mark.parametrize("never", [dt.datetime.max, dt.date.min, "9999-12-31"])
def test_a_date_that_means_never_is_no_time(never):
    assert set(read(records(t=[never] * N, x=X)).times) == {None}


@pytest.mark.parametrize(
    "form", [pa.table, pl.from_arrow, lambda table: table.to_pandas(types_mapper=pd.ArrowDtype)]
)
def test_a_date_beyond_the_calendar_is_no_time(form):
    days = pa.array([3_000_000, None, *range(2, N)], pa.date32())
    back = times_back(read(form(pa.table({"x": X, "day": days}))))
    assert (back[0], back[1], back[3]) == (None, None, dt.date(1970, 1, 4))


def test_dates_with_a_categorical_dtype_are_the_time():
    frame = pd.DataFrame({"t": pd.Categorical(TIMES), "x": X})
    assert read(frame).times == TIMES.asi8.tolist()


@pytest.mark.parametrize("n_fit", [0, 300])
@pytest.mark.parametrize("place", ["column", "index", "nowhere"])
def test_a_birth_date_is_not_the_time(n_fit, place):
    frame = pd.DataFrame({"born": BORN, "x": X}, TIMES if place == "index" else None)
    frame = frame.assign(t=TIMES) if place == "column" else frame
    transcript = read(frame[n_fit:], fit=frame[:n_fit] if n_fit else None)
    expected = [None] * N if place == "nowhere" else TIMES.asi8.tolist()
    start = 0 if n_fit and place != "nowhere" else n_fit + 8  # A few dates have no evident order.
    assert transcript.times[start:] == expected[start:]
    assert transcript.values["x", "value"] == X.tolist()
    assert (transcript.reader.type_of("born"), transcript.warnings) == ("ignore", [])


def test_dates_that_were_in_order_only_in_the_fit_sample_are_an_attribute():
    frame = pd.DataFrame({"born": BORN, "x": X})
    transcript = read(frame[100:], fit=frame[:100].sort_values("born"))
    assert set(transcript.times[108:]) == {None}
    assert ["'born' come in no order" in message for _, message in transcript.warnings] == [True]


def test_a_column_that_is_mostly_empty_is_not_the_time():
    frame = pd.DataFrame({"closed": TIMES.where(np.arange(N) % 9 == 0), "t": TIMES, "x": X})
    assert read(fit=frame).reader.time_name == read(frame).reader.time_name == "t"


def test_rows_that_come_a_little_late_keep_their_time_with_one_warning():
    times = TIMES + pd.to_timedelta(np.random.default_rng(1).integers(10, size=N), "h")
    transcript = read(pd.DataFrame({"t": times, "x": X}))
    assert transcript.times[128:] == times.asi8[128:].tolist()
    assert ["not in time order" in message for _, message in transcript.warnings] == [True]


def test_fit_sorts_by_the_time_on_request():
    frame = pd.DataFrame({"t": TIMES, "x": X})
    shuffled = frame.sample(frac=1, random_state=0)
    for transcript in (
        read(fit=frame[::-1]),
        read(fit=frame.assign(t=frame.t.mask(frame.index % 50 == 7))),
        read(fit=frame[::-1].to_dict("records")),
        read(fit=shuffled.set_index("t")),
        read(fit=shuffled, feature_types={"t": "time"}),
    ):
        assert transcript.values["x", "value"] == X.tolist()
    assert read().reader.fit(frame[::-1], sort=False).values[0].tolist() == X[::-1].tolist()


def test_live_rows_show_the_time_that_a_shuffled_sample_did_not():
    frame = pd.DataFrame({"t": TIMES, "x": X})
    transcript = read(frame[300:], fit=frame[:300].sample(frac=1, random_state=0))
    assert transcript.times == [None] * 300 + TIMES.asi8[300:].tolist()


@pytest.mark.parametrize("rows", [pd.Series(X, TIMES), records(t=TIMES.astype(str), x=X)])
def test_a_file_with_the_newest_row_first_is_refused(rows):
    with pytest.raises(ValueError, match="newest first.*Sort them"):
        read(rows[::-1])


@pytest.mark.parametrize("live", [pd.DataFrame({"x": X}), records(x=X)])
def test_a_time_that_goes_gives_one_warning(live):
    transcript = read(live, fit=pd.DataFrame({"t": TIMES, "x": X}))
    assert [(row, "'t', has been missing" in text) for row, text in transcript.warnings] == [
        (N + 19, True)
    ]


def test_a_time_that_changes_its_form_is_reported():
    fit, live = records(t=TIMES.astype(str), x=X), [{"t": "01/05/2024 10:00", "x": 0.0}]
    ((row, feature, words),) = read(live, fit=fit, on_bad_input="report").problems
    assert (row, feature, "'01/05/2024 10:00'" in words) == (N, "t", True)


def test_dates_alone_are_refused():
    with pytest.raises(ValueError, match="no features to watch"):
        read(pd.DataFrame({"t": TIMES}))


@pytest.mark.parametrize("is_one_by_one", [False, True])
def test_a_paused_time_is_not_called_missing(is_one_by_one):
    rows = pd.DataFrame({"t": pd.date_range("2024", periods=300, freq="h"), "x": 1.5})
    reader = Reader()
    reader.fit(rows[:200])
    reader.paused = {"t", "x"}
    later = rows[200:].to_dict("records")
    blocks = map(reader.read_one, later) if is_one_by_one else [reader.read(later)]
    assert [block.warnings for block in blocks if block.warnings] == []
    reader.paused = set()
    ((row, message),) = reader.read([{"x": 1.5}] * 30).warnings
    assert (row, "missing for 20 rows" in message) == (19, True)
