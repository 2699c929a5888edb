"""Input as it really arrives: as text, in chunks, with extra columns and out of order."""

import csv
import enum
import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from river.stream import iter_csv

import skmonitor
from skmonitor import CDFChangeMonitor, MeanChangeMonitor, MonitorWarning

from ..streams import (
    alarms,
    all_text,
    first_event,
    normal,
    reading,
    readings,
    reloaded,
    rng,
    within,
)

SHIFTED = normal(1500, change=1000, shift=1)


def types(monitor):
    return [each.type for each in monitor.status().features.values()]


# Numbers as text.


@pytest.mark.parametrize("first", ["", "N/A", "-", " null ", "None", "offline"])
@pytest.mark.parametrize("spell", [float, str, lambda v: f" {v:+.17e} "])
@pytest.mark.parametrize("m", [0, 500])
def test_numbers_and_gaps_as_text(first, spell, m):
    assert alarms([first, *map(spell, SHIFTED[1:])], m) == alarms([None, *SHIFTED[1:]], m) != []


def test_a_stray_word_is_a_gap_where_numbers_came_as_text():
    words = [*map(str, SHIFTED)]
    words[700] = "oops"
    assert alarms(words) == alarms([*SHIFTED[:700], None, *SHIFTED[701:]])
    assert alarms(words, missing="raise") != []
    with pytest.raises(ValueError, match="got the text 'oops'"):
        CDFChangeMonitor().fit(SHIFTED).update("oops")


def test_the_mean_monitor_takes_numbers_as_text():
    (event,) = MeanChangeMonitor().update_many(list(map(str, SHIFTED)))
    assert event == MeanChangeMonitor().update_many(SHIFTED)[0]


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (lambda codes: np.where(rng(1).random(len(codes)) < 0.1, 155, codes), "levels"),
        (
            lambda codes: np.where(
                codes == 170, rng(1).choice(codes[codes != 170], len(codes)), codes
            ),
            "levels",
        ),
        (lambda codes: codes + 200, "up"),
    ],
    ids=["new", "vanished", "shift"],
)
def test_whole_numbers_as_text_are_codes_and_numbers(change, kind):
    shares = np.where(np.arange(30) == 17, 4.0, 1)
    codes = 10 * rng().choice(30, 3500, p=shares / shares.sum())
    codes[2000:] = change(codes[2000:])
    event = first_event(codes.astype(str), 1000)
    assert 1000 <= event.index < 1600
    assert event.changes[0].kind == kind


def test_a_shift_in_many_whole_numbers_as_text():
    assert within(alarms((10**6 + 1000 * SHIFTED).astype(int).astype(str)), 1000, 100)


@pytest.mark.parametrize(
    ("spell", "cause"),
    [
        (lambda v: f"{v:.2f}".replace(".", ","), "decimal comma"),
        (lambda v: f"{5000 + 100 * v:,.2f}", "thousands separator"),
        (lambda v: f"{900 + 50 * v:,.2f}", "thousands separator"),
        (lambda v: f"${10 + v:.2f}", "currency sign"),
        (lambda v: f"{10 + v:.1f} €".replace(".", ","), "currency sign"),
        (lambda v: f"{abs(int(9 * v)) + 1:02}/03/2024 10:00", "not in ISO form"),
        (lambda v: f"2024-03-01 10:00;o-1;{v};fr", "wrong separator"),
    ],
)
@pytest.mark.parametrize("method", ["fit", "update_many"])
def test_doubtful_spellings_name_their_cause(spell, cause, method):
    with pytest.warns(MonitorWarning) as caught:
        getattr(CDFChangeMonitor(), method)([{"v": spell(value)} for value in SHIFTED[:500]])
    assert cause in str(caught[0].message)


# Levels.


class Colour(enum.StrEnum):
    RED = "r"
    BLUE = "b"


@pytest.mark.parametrize(
    ("learned", "later"),
    [
        (["3", "4", "other"], [3, 4.0, "other"]),
        (["3", "4", "17"], [3, 4, 17]),
        (["True", "False", "maybe"], [True, np.False_, "maybe"]),
        (["true", "false"], [True, False]),
        ([True, False], ["True", "False"]),
        (["a", "b", ""], ["a", "b", None]),
        ([Colour.RED, Colour.BLUE], ["r", "b"]),
    ],
)
def test_another_spelling_is_the_same_value(learned, later):
    picks = rng().integers(len(learned), size=1500)
    monitor = CDFChangeMonitor().fit([learned[i] for i in picks[:500]])
    twin = reloaded(monitor)
    assert readings(monitor, [later[i] for i in picks[500:]]) == readings(
        twin, [learned[i] for i in picks[500:]]
    )
    assert not monitor.events_


@pytest.mark.parametrize(
    "convert", [pd.Series, pl.Series, pa.array, np.array, list, lambda ids: ids.astype(str)]
)
def test_large_ids_stay_exact(convert):
    ids = 2**60 + rng().integers(3, size=2000)
    ids[1500:] += 1
    monitor = CDFChangeMonitor().fit(pd.Series(ids[:500], dtype="category"))
    assert 1000 <= monitor.update_many(convert(ids[500:]))[0].index < 1050


def test_a_categorical_array_is_a_category():
    assert types(CDFChangeMonitor().fit(pd.Categorical(rng().integers(5, size=500)))) == [
        "category"
    ]


# Containers.


class SparkRow(tuple):
    """As pyspark.sql.Row names its values."""

    __fields__ = ("b", "a")


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: pa.RecordBatch.from_pandas(frame, preserve_index=False),
        lambda frame: [SparkRow(row) for row in frame.to_numpy()],
        lambda frame: frame.to_records(index=False),
        lambda frame: list(frame.to_records(index=False)),
        lambda frame: (frame[first : first + 7] for first in range(0, len(frame), 7)),
        lambda frame: pa.Table.from_pandas(frame, preserve_index=False).to_batches(30),
    ],
)
def test_containers_are_matched_by_name(convert):
    frame = pd.DataFrame({"a": normal(600), "b": normal(600, 1) + 10})
    monitor, expected = CDFChangeMonitor().fit(frame[:500]), CDFChangeMonitor().fit(frame[:500])
    swapped = frame[500:][["b", "a"]]
    assert (monitor.scan(convert(swapped)).statistic == monitor.scan(frame[500:]).statistic).all()
    monitor.update_many(convert(swapped))
    assert reading(monitor) == readings(expected, swapped.to_records(index=False))[-1]


def test_other_integer_names_are_not_matched_by_position():
    monitor = CDFChangeMonitor().fit(pd.DataFrame(normal((100, 2))))
    with pytest.raises(ValueError, match=r"Unknown: \[2\]. Absent: \[0\]"):
        monitor.update_many(pd.DataFrame(normal((9, 2)), columns=[1, 2]))


def test_chunks_of_a_file():
    frame = pd.DataFrame({"x": SHIFTED})
    text = frame.to_csv(index=False)
    found = CDFChangeMonitor().update_many(pd.read_csv(io.StringIO(text), chunksize=100))
    assert [event.index for event in found] == alarms(frame)
    fitted = CDFChangeMonitor().fit(pd.read_csv(io.StringIO(text), nrows=500, chunksize=100))
    assert fitted.points_ == pytest.approx(CDFChangeMonitor().fit(frame[:500]).points_)


def test_arrow_integers_of_any_size():
    values = (2**62 + 2**20 * SHIFTED.round(2) * 100).astype(np.int64).tolist()
    assert within(alarms(pa.table({"n": [None, *values[1:]]})), 1000, 100)


def test_a_checkpoint_in_memory():
    monitor, file = CDFChangeMonitor().fit(SHIFTED[:600]), io.BytesIO()
    monitor.save(file)
    assert (skmonitor.load(io.BytesIO(file.getvalue())).points_ == monitor.points_).all()
    with pytest.raises(TypeError, match="binary file"):
        monitor.save(io.StringIO())


# Columns that are not watched, and declared types.


@pytest.mark.parametrize(
    "params",
    [{"groups": [["x"]]}, {"feature_types": dict.fromkeys(["meta", "wait", "extra"], "ignore")}],
)
@pytest.mark.parametrize("convert", [list, pd.DataFrame])
def test_unwatched_columns_may_hold_anything_or_be_absent(params, convert):
    rows = [{"meta": {"a": [1]}, "x": value, "wait": pd.Timedelta(1)} for value in SHIFTED]
    with warnings.catch_warnings(action="error"):
        monitor = CDFChangeMonitor(missing="raise", **params).fit(convert(rows[:500]))
        monitor.update_many(convert([{"x": row["x"], "extra": 1j} for row in rows[500:800]]))
        readings(monitor, rows[800:])
    assert [500 + event.index for event in monitor.events_] == alarms(SHIFTED, 500, missing="raise")
    assert types(monitor) == ["ignore", "number", "ignore"]


def test_feature_types():
    rows = [[1_700_000_000 + 60 * i, i % 3, str(i % 2), value] for i, value in enumerate(SHIFTED)]
    monitor = CDFChangeMonitor(feature_types={0: "time", 1: "category", 2: "number"}, period=None)
    (event,) = monitor.update_many(rows)
    assert types(monitor) == ["time", "category", "number", "number"]
    assert event.time == rows[event.index][0]


@pytest.mark.parametrize(
    ("feature_types", "message"),
    [
        (["a"], "must be a dict"),
        ({"a": "prose"}, "must be one of"),
        ({"z": "number"}, "'z', which is not a feature"),
        ({"a": "time", "b": "time"}, "one time"),
        ({"b": "time"}, "'1 May' is no ISO date"),
        ({"a": "ignore", "b": "ignore"}, "no features to watch"),
    ],
)
def test_bad_feature_types(feature_types, message):
    with pytest.raises(ValueError, match=message):
        CDFChangeMonitor(feature_types=feature_types).fit([{"a": 1.0, "b": "1 May"}] * 20)


# Time.


@pytest.mark.parametrize(
    "order", [np.arange(900)[::-1], rng().permutation(900), np.r_[:800, 750:850]]
)
@pytest.mark.parametrize("how", ["update_many", "update"])
def test_time_out_of_order_warns_once(order, how):
    frame = pd.DataFrame({"at": pd.date_range("2024", periods=900)[order], "x": normal(900)})
    monitor = CDFChangeMonitor()
    with pytest.warns(MonitorWarning, match="not in time order") as caught:
        readings(monitor, frame.to_dict("records")) if how == "update" else getattr(monitor, how)(
            frame
        )
    assert len(caught) == 1


def test_clocks_going_back_are_in_order():
    times = pd.date_range("2024-10-20", periods=900, freq="15min", tz="Europe/Paris")
    monitor = CDFChangeMonitor()
    with warnings.catch_warnings(action="error"):
        readings(
            monitor,
            [{"at": time.isoformat(), "x": x} for time, x in zip(times, SHIFTED, strict=False)],
        )
    assert types(monitor) == ["time", "number"]


# One file, many readers.


@pytest.fixture(scope="module")
def orders(tmp_path_factory):
    n, generator = 3000, rng()
    row = np.arange(n)
    frame = pd.DataFrame(
        {
            "at": pd.date_range("2024-01-01", periods=n, freq="7min"),
            "id": [f"o-{i}" for i in row],
            "amount": (generator.lognormal(3, 0.4, n) * np.where(row >= 1200, 1.6, 1)).round(2),
            "items": generator.poisson(3, n),
            "country": np.where(
                (row >= 2200) & (generator.random(n) < 0.4), "nz", generator.choice(["fr", "de"], n)
            ),
            "paid": generator.random(n) < 0.9,
        }
    )
    frame.loc[generator.random(n) < 0.04, "amount"] = None
    frame.loc[generator.random(n) < 0.02, "country"] = None
    path = tmp_path_factory.mktemp("orders") / "orders.csv"
    frame.to_csv(path, index=False)
    return path, frame


@pytest.mark.parametrize(
    "read",
    [
        pd.read_csv,
        pl.read_csv,
        lambda path: pl.read_csv(path, try_parse_dates=True),
        pyarrow.csv.read_csv,
        lambda path: csv.DictReader(path.read_text().splitlines()),
        lambda path: (x for x, _ in iter_csv(path)),
    ],
)
def test_one_file_through_every_reader(orders, read):
    path, frame = orders
    expected, found = (CDFChangeMonitor().update_many(rows) for rows in (frame, read(path)))
    assert (
        [event.features for event in found]
        == [event.features for event in expected]
        == [("amount",), ("country",)]
    )
    for event, other in zip(found, expected, strict=True):
        assert (event.index, event.change_point) == pytest.approx(
            (other.index, other.change_point), abs=4
        )
        assert event.time == frame["at"][event.index]


def test_a_query_may_look_at_the_past():
    x = pd.Series(SHIFTED[:600], pd.date_range("2024", periods=600))
    with warnings.catch_warnings(action="error"):
        assert not CDFChangeMonitor().fit(x).predict(x).any()


def test_the_types_of_rows_that_are_all_text():
    monitor = CDFChangeMonitor(warm_up=100).partial_fit(all_text(0))
    assert types(monitor) == ["time", "number", "number", "category", "number"]
