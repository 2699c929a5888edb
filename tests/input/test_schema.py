"""Columns are matched by name, and those that are new, absent or unreadable are reported once."""

import io

import numpy as np
import pandas as pd
import pytest

from skmonitor._columns import Reader

from .support import read, read_by_row

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
FIT, LIVE = FRAME[:20], FRAME[20:]


def test_frames_are_matched_by_name_and_arrays_by_position():
    for live in LIVE[["b", "a"]], LIVE.to_numpy(), pd.DataFrame(LIVE.to_numpy()):
        assert read(live, fit=FIT).values["b", "value"] == FRAME.b.tolist()
    assert read(LIVE.b, fit=FIT.a).reader.names == ("a",)
    with pytest.raises(ValueError, match="have no names"):
        read([{"a": 1.0}], fit=FIT.to_numpy())


def test_other_integer_names_are_not_matched_by_position():
    with pytest.raises(ValueError, match=r"Unknown: \[2\]. Absent: \[0\]"):
        read(LIVE.set_axis([1, 2], axis=1), fit=FIT.set_axis([0, 1], axis=1))


@pytest.mark.parametrize("n_rows", [1, 4])
def test_too_many_keys_are_refused(n_rows):
    reader = Reader()
    with pytest.raises(ValueError, match="the limit is 20,000. Select some"):
        reader.read([{f"{row}-{i}": 1 for i in range(20_004 // n_rows)} for row in range(n_rows)])
    assert reader.names == ()


def test_a_key_becomes_a_feature_in_the_warm_up_and_not_later():
    rows = [{"a": 1.0}] * 3 + [{"b": 2.0}] * 9 + [{"c": 1.0}, {"c": 1.0, "d": 1.0}]
    transcript = read(rows, warm_up=10)
    assert transcript.values["b", "missing"] == [None] * 3 + [0] * 9 + [1] * 2
    assert transcript.reader.names == ("a", "b")
    assert [(row, message[:3]) for row, message in transcript.warnings] == [
        (12, "'c'"),
        (13, "'d'"),
    ]


def test_a_declared_key_that_never_comes_gives_a_warning_after_the_warm_up():
    transcript = read_by_row([{"a": 1.0}] * 12, feature_types={"A": "category"}, warm_up=10)
    assert transcript.warnings == [(10, "feature_types names 'A', which is not a feature.")]


def test_ever_new_keys_are_reported_a_few_times():
    rows = [{"a": 0.0, "b": 0.0, f"key{i}": 1} for i in range(500)]
    problems = read(rows, fit=FIT, on_bad_input="report").problems
    assert [feature for _, feature, _ in problems] == [f"key{i}" for i in range(10)]
    assert "further new columns will not be reported" in problems[-1][2]


@pytest.mark.parametrize("missing", ["category", "raise"])
@pytest.mark.parametrize(
    ("live", "problem"),
    [
        (LIVE.assign(z=1), (20, "z", "is a new column, and is not watched")),
        (LIVE[["b"]], (20, "a", "is no longer among the columns, and counts as missing")),
        (
            LIVE.assign(a=[1.0] * 5 + ["$2.50"] * 15),
            (25, "a", "has a value that cannot be read, '$2.50', which counts as missing"),
        ),
    ],
)
def test_bad_input_is_reported_once_and_again_on_request(live, problem, missing):
    transcript = read(live, live, fit=FIT, on_bad_input="report", missing=missing)
    assert transcript.problems == [problem]
    assert transcript.values["b", "value"][40:] == LIVE.b.tolist()
    transcript.reader.forget_problems([problem[1]])
    assert len(transcript.reader.read(live).problems) == 1


def test_fit_raises_even_if_bad_input_is_reported():
    with pytest.raises(TypeError, match="holds a dict"):
        read(fit=[{"a": {}}], on_bad_input="report")


@pytest.mark.parametrize("live", [LIVE[["b"]], LIVE.assign(a=1j), LIVE.assign(a="down")])
def test_a_paused_column_may_be_absent_or_hold_anything(live):
    reader = Reader(missing="raise")
    reader.fit(FIT)
    reader.paused.add("a")
    for block in reader.read(live), reader.read_one(live.to_dict("records")[-1]):
        assert (block.problems, block.warnings) == ([], [])
        np.testing.assert_array_equal(block.values[:, -1], [np.nan, LIVE.b.iloc[-1]])


@pytest.mark.parametrize("used", [{"b"}, {1}])
def test_only_the_used_columns_have_series(used):
    reader = Reader()
    reader.used = used
    reader.fit(FIT.assign(a=1j, when=pd.date_range("2024", periods=20)))
    assert reader.read(LIVE[["b"]].assign(z=1)).values.tolist() == [LIVE.b.tolist()]
    assert {series.feature for series in reader.series} == {"b"}
    assert (reader.time_name, reader.why_unwatched("a")) == ("when", "It is in no group.")


@pytest.mark.parametrize("row", [{"a": 1}, {"a": 1, "b": None}, [1.0, np.nan], [1.0, "NA"]])
def test_missing_values_may_be_an_error(row):
    with pytest.raises(ValueError, match="'b' in row 0 is missing"):
        read_by_row([row], fit=FIT, missing="raise")


def test_omitted_missing_values_have_no_series():
    assert list(read([1.0, None], missing="omit").values.items()) == [((0, "value"), [1.0, None])]


@pytest.mark.parametrize(("sep", "decimal"), [(";", "."), (";", ","), ("\t", ".")])
def test_a_file_that_was_read_with_the_wrong_separator_gives_a_warning(sep, decimal):
    table = pd.DataFrame({"city": "Paris", "price": np.arange(50) % 7 + 0.5})
    text = table.to_csv(sep=sep, decimal=decimal, index=False)
    for own_sep, n_warnings in (",", 1), (sep, 0):
        block = Reader().fit(pd.read_csv(io.StringIO(text), sep=own_sep, decimal=decimal))
        assert sum("holds a separator" in words for _, words in block.warnings) == n_warnings
