"""The same values give the same monitor, in whichever form and however they are divided."""

import csv
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning
from skmonitor._input import Column

from ..streams import autoregression, normal, reloaded, saved


@pytest.mark.parametrize(
    "above", [["Report,,"], ["Report,,", ",,"], ["Report,,", ",,", "May,,", ",,"]]
)
def test_lines_above_the_header_give_a_warning(above):
    lines = [f"{x:.2f},{i % 7},Paris" for i, x in enumerate(normal(600))]
    with pytest.warns(MonitorWarning, match="seems to hold names.*title"):
        CDFChangeMonitor().update_many(csv.DictReader([*above, "amount,items,city", *lines]))


CODES = np.random.default_rng(0).integers(0, 6, 300)
HOURS = pd.date_range("2024-03-01", periods=600, freq="h", tz="Europe/Paris")
STEP = normal(600) + 5 * (np.arange(600) >= 400)
HALVES = {
    "categories that differ": (pd.Categorical(CODES % 5), pd.Categorical(CODES)),
    "integers, then floats": (CODES, normal(300)),
    "nothing, then words": ([None] * 300, [f"w{code}" for code in CODES]),
    "numbers, then text": (normal(300), normal(300, 1).astype(str)),
    "times in two zones": (HOURS[:300], HOURS[300:].tz_convert("UTC")),
    "nothing, then times": ([None] * 300, HOURS[300:]),
}
LIBRARIES = {"pandas": lambda frame: frame, "polars": pl.from_pandas, "arrow": pa.table}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("kind", HALVES)
def test_fit_reads_chunks_as_update_many_does(kind, library):
    first, second = (pd.DataFrame({"v": half, "x": normal(300)}) for half in HALVES[kind])
    chunks = [LIBRARIES[library](frame) for frame in (first, second[["x", "v"]])]
    fitted, fed = CDFChangeMonitor().fit(iter(chunks)), CDFChangeMonitor().partial_fit(chunks)
    assert fitted._stream.schema.kinds == fed._stream.schema.kinds
    assert CDFChangeMonitor().scan(chunks).events == fed.events_


def test_chunks_are_fitted_as_the_whole_frame_is():
    frame = pd.DataFrame({"x": normal(600), "code": np.tile(CODES, 2).astype(str)}, HOURS)
    chunks = frame[:0], frame[:250], frame[250:]
    assert saved(CDFChangeMonitor().fit(chunks)) == saved(CDFChangeMonitor().fit(frame))


def test_chunks_with_other_columns_are_refused():
    with pytest.raises(ValueError, match=r"differ in their columns: \['a', 'b'\]"):
        CDFChangeMonitor().fit([pd.DataFrame({"a": CODES}), pd.DataFrame({"b": CODES})])


def test_dates_are_the_time_though_their_dtype_is_categorical():
    frame = pd.DataFrame({"x": STEP, "at": HOURS})
    (event,) = CDFChangeMonitor().update_many(frame.astype({"at": "category"}))
    assert event.time == HOURS[event.index]
    with pytest.raises(TypeError, match="'at' is a category, but holds dates"):
        CDFChangeMonitor(feature_types={"at": "category"}).fit(frame)


@pytest.mark.parametrize("key", ["odd", 1])
def test_an_ignored_column_is_not_even_converted(key):
    odd = pl.Series([[3_000_000]] * 300).cast(pl.List(pl.Date))  # Beyond Python's dates.
    frame = pl.DataFrame({"x": normal(300), "odd": odd})
    for rows in frame, [frame, frame]:
        assert CDFChangeMonitor(feature_types={key: "ignore"}).fit(rows).n_features_in_ == 2


@pytest.mark.parametrize(
    "form",
    [pa.table, pl.from_arrow, lambda table: table.to_pandas(types_mapper=pd.ArrowDtype)],
    ids=["arrow", "polars", "pandas"],
)
def test_a_date_beyond_the_calendar_is_no_time(form):
    days = pa.array([3_000_000, None, *range(2, 600)], pa.date32())
    (event,) = CDFChangeMonitor().update_many(form(pa.table({"x": STEP, "day": days})))
    assert event.time == date(1970, 1, 1) + timedelta(days=event.index)


def events_by_row_and_at_once(rows):
    singly = CDFChangeMonitor()
    for row in rows:
        singly.update(row)
    monitors = singly, CDFChangeMonitor().partial_fit(rows)
    return [[event.to_dict() for event in monitor.events_] for monitor in monitors]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("gap", [pd.NaT, np.datetime64("NaT", "s"), None])
@pytest.mark.parametrize("n_gaps", [100, 600])
def test_a_time_column_that_starts_empty(gap, n_gaps):
    x = normal(1200) + (np.arange(1200) > 900)
    times = [gap] * n_gaps + list(pd.date_range("2024", periods=1200 - n_gaps, freq="h"))
    rows = [{"x": value, "time": time} for value, time in zip(x, times, strict=True)]
    by_row, at_once = events_by_row_and_at_once(rows)
    assert by_row == at_once != []
    if gap is not None:  # None does not say that it stands for a time.
        (of_frame,) = CDFChangeMonitor().update_many(pd.DataFrame(rows))
        assert of_frame.threshold == by_row[0]["threshold"]


def test_nat_among_numbers_is_only_a_gap():
    rows = [{"x": pd.NaT, "y": 0.0}] + [
        {"x": x, "y": y} for x, y in zip(STEP, normal(600, 1), strict=True)
    ]
    by_row, at_once = events_by_row_and_at_once(rows)
    assert by_row == at_once
    assert by_row[0]["features"] == ["x"]


def test_a_dict_costs_no_conversion_of_the_keys_that_it_lacks(monkeypatch):
    encode, converted = Column.encode, []
    monkeypatch.setattr(Column, "encode", lambda *a, **k: converted.append(a[0]) or encode(*a, **k))
    monitor = CDFChangeMonitor()
    for row in range(30):
        monitor.update({f"{row}-{key}": 1.0 for key in range(5)})
    assert len(converted) == monitor.n_features_in_ == 150


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_keys_and_a_time_that_come_late_leave_gaps_in_the_earlier_rows():
    rows = [{f"k{i // 7 % 40}": x, "x": x + 5 * (i > 300)} for i, x in enumerate(normal(600))]
    for row, time in zip(rows[50:], HOURS, strict=False):
        row["at"] = time
    singly, at_once = CDFChangeMonitor(), CDFChangeMonitor().partial_fit(rows[:499])
    for row in rows[:499]:
        singly.update(row)
    kept = [reloaded(each)._stream.log.rows for each in (singly, at_once)]
    assert np.array_equal(*kept, equal_nan=True)
    assert np.count_nonzero(~np.isnan(kept[0])) == 2 * 499 + 2 * 449


@pytest.mark.parametrize("form", [*LIBRARIES.values(), lambda frame: frame.to_dict("records")])
@pytest.mark.parametrize("dtype", [bool, "boolean"])
def test_bools_that_are_levels_are_named_as_bools(form, dtype):
    frame = pd.DataFrame({"ok": STEP < 2.5}, dtype=dtype)
    (event,) = CDFChangeMonitor(feature_types={"ok": "category"}).update_many(form(frame))
    assert set(event.changes[0].after) == {"True", "False"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_category_that_was_empty_while_learning_is_never_taken_for_a_number():
    slow = np.clip(autoregression(2000, 0.99), -2, 2).round()
    rows = [{"x": x, "level": f"L{k}"} for x, k in zip(normal(2000, 1), slow, strict=True)]
    for row in rows[:700]:
        row["level"] = None
    by_row, at_once = events_by_row_and_at_once(rows)
    assert by_row == at_once
    monitor = CDFChangeMonitor().fit(rows[:500]).partial_fit(rows[500:701])
    assert monitor.scan(pd.DataFrame(rows[701:]).assign(x=None)).to_frame().steps_ratio.max() == 0
