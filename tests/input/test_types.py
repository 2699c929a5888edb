"""Each sort of value gets its type, and no value is merged with another or lost."""

import datetime as dt
import enum
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skmonitor._columns import Reader

from .support import read, read_by_row, records

NORMAL = np.random.default_rng(0).normal(size=1000)


class Colour(enum.StrEnum):
    RED = "r"
    BLUE = "b"


@pytest.mark.parametrize(
    ("values", "kind", "roles"),
    [
        ([1.5, None, 2], "number", {"value"}),
        ([Decimal("1.5"), np.True_], "number", {"value"}),
        (["1", "0", "true", "N/A"], "number", {"value"}),
        (["NA", " 12 ", "1.5", "-"], "number", {"value"}),
        (["007", "12", "NA"], "number", {"value", "code"}),
        (["1", "2", "studio"], "category", {"value"}),
        (["NA", "EU"], "category", {"value"}),
        (["4000123412341234", "4000123412341235"], "category", {"value"}),
        ([Colour.RED, b"x"], "category", {"value"}),
        (["a" * (i + 1) for i in range(60)], "text", {"length", "letters", "repeats"}),
        ([[], ["a", "b"], None], "tags", {"length", "tag"}),
        ([None, float("nan"), pd.NA, ""], None, set()),
    ],
)
@pytest.mark.parametrize("is_fitted", [False, True])
def test_types(values, kind, roles, is_fitted):
    rows = [{"x": value} for value in (values * 61)[:61]]
    transcript = read(fit=rows) if is_fitted else read(rows, warm_up=60)
    assert (transcript.reader.type_of("x"), transcript.roles("x")) == (kind, roles)
    assert transcript.warnings == []


def test_numbers_and_categories_are_watched_from_the_first_row():
    transcript = read([{"x": 2.5, "c": "a"}])
    assert transcript.values["x", "value"] == [2.5]
    assert transcript.roles("c") == {"value"}


def test_numbers_as_text_have_their_values():
    texts = ["1.5", " -2e3 ", "\u22123", "inf", "TRUE", "null", "?", "", "0.1"]
    assert read(texts).values[0, "value"] == [1.5, -2000, -3, np.inf, 1, None, None, None, 0.1]


@pytest.mark.parametrize(
    ("learned", "role"), [(["98103", "417"], "code"), (["98103", "EU"], "value")]
)
def test_codes_are_compared_exactly(learned, role):
    live = ["98103", "98103.0", " 98103", "417", "00417", "studio", "loft", "Loft"]
    transcript = read(live, fit=learned * 10)
    assert len(set(transcript.values[0, role][20:]) - {None}) == len(live)
    assert not any(transcript.values[0, "missing"])


def test_a_region_called_na_is_not_missing():
    transcript = read(["NA", None, ""], fit=["NA", "EU"] * 10)
    assert transcript.values[0, "missing"][20:] == [0, 1, 1]
    assert transcript.labels[0, "value"][20] == "NA"


def test_a_word_among_numbers_in_the_warm_up_makes_a_category():
    transcript = read([1, 2, 3, "A", 1, "Z"])
    assert [(row, added) for row, _, role, _, added in transcript.changes if role == "value"] == [
        (0, True),
        (3, False),
        (3, True),
    ]
    assert len(set(transcript.values[0, "value"][3:])) == 3
    assert "'A'" in transcript.warnings[0][1]


def test_one_value_in_several_dtypes_is_one_category():
    live = ["3", 3, 3.0, np.int8(3), "True", True, np.True_, "r", Colour.RED, b"r"]
    codes = read(live, feature_types={0: "category"}).values[0, "value"]
    assert [codes.index(code) for code in codes] == [0, 0, 0, 0, 4, 4, 4, 7, 7, 7]


@pytest.mark.parametrize("convert", [list, np.array, pd.Series, pl.Series, pa.chunked_array])
def test_large_integers_stay_apart_as_categories(convert):
    ids = [2**60, 2**60 + 1]
    live = convert([ids]) if convert is pa.chunked_array else convert(ids)
    codes = read(live, fit=pd.Categorical(ids)).values[0, "value"]
    assert codes[2:] == codes[:2] != codes[::-1][:2]


def test_other_dtypes_of_numbers():
    masked = np.ma.array([1, 2], mask=[False, True])
    for X in pl.Series([1, None], dtype=pl.Int128), pa.array([1, None]), masked:
        assert read(X).values[0, "value"] == [1, None]


@pytest.mark.parametrize(
    "text", ["2,50", "$2.50", "1,038.5", "12.5 ms", "01/03/2024 10:00", "1 May 2024"]
)
def test_what_only_looks_like_a_number_or_a_date_is_quoted_in_one_warning(text):
    for transcript in read([text] * 600), read(fit=[text] * 600):
        ((row, message),) = transcript.warnings
        assert (row, transcript.reader.type_of(0)) == (0, "category")
        assert repr(text) in message


def test_a_later_word_among_numbers_that_came_as_text():
    fit, live = ["1.5", "2.5"], ["3.5", "ERROR", "ERROR"]
    transcript = read(live, fit=fit)
    assert transcript.values[0, "value"][2:] == [3.5, None, None]
    assert [(row, "'ERROR'" in message) for row, message in transcript.warnings] == [(3, True)]
    with pytest.raises(ValueError, match="got 'ERROR'"):
        read(live, fit=fit, missing="raise")


@pytest.mark.parametrize("constant", [0.1, 1 / 3, 12_345.678, -2.7e-12])
@pytest.mark.parametrize("dtypes", [("f8", "f4"), ("f4", "f8")])
def test_a_constant_stays_the_same_in_another_precision(constant, dtypes):
    fit, live = (np.full(20, constant, dtype) for dtype in dtypes)
    assert len(set(read(live, fit=fit).values[0, "value"])) == 1
    assert len(set(read_by_row(live, fit=fit).values[0, "value"])) == 1


@pytest.mark.parametrize("values", [1e9 + np.arange(9.0), [2.5, 2.5001, 2.5], 0.1 + 1e-12 * NORMAL])
def test_numbers_that_vary_are_left_exact(values):
    assert read(values).values[0, "value"] == list(values)


@pytest.mark.parametrize(
    ("then", "row", "words"), [([3], 700, "has fallen"), ([699] * 150, 799, "has stopped rising")]
)
@pytest.mark.parametrize("n_fit", [0, 500])
def test_a_counter_is_not_watched_until_it_falls_or_stops(then, row, words, n_fit):
    counts = [*range(700), *then]
    rows = records(n=counts, x=NORMAL[: len(counts)])
    transcript = read(rows[n_fit:], fit=rows[:n_fit] or None)
    assert transcript.values["n", "value"][16:] == [None] * (row - 16) + counts[row:]
    assert transcript.problems == [(row, "n", f"was a counter, and {words}")]
    assert ["only rises" in message for _, message in transcript.warnings] == [True]


def test_rising_numbers_are_watched_if_alone_or_declared():
    assert read(fit=np.arange(600)).roles(0) == {"value"}
    rows = records(n=range(600), x=NORMAL[:600])
    assert read(fit=rows, feature_types={"n": "number"}).roles("n") == {"value"}


def test_declared_types():
    rows = [[i % 3, f"n{i % 2}", [i, 9], {"any": 1j}, dt.date(1600, 1, 2 + i)] for i in range(9)]
    types = dict(enumerate(["category", "text", "tags", "ignore", "number"]))
    transcript = read(rows, feature_types=types)
    assert [transcript.reader.type_of(i) for i in range(5)] == list(types.values())
    assert transcript.values[4, "value"][0] == (dt.date(1600, 1, 2) - dt.date(1970, 1, 1)).days
    assert transcript.active[4, "value"].are_days
    with pytest.raises(ValueError, match="'z', which is not a feature"):
        read(rows, feature_types={"z": "number"})
    with pytest.raises(TypeError, match="Feature 2 holds a list"):
        read(rows, feature_types={3: "ignore"})


def test_a_plain_reader_makes_values_and_missing_rates_alone():
    rows = records(code=["12", "13"] * 30, id=[f"{i}x" for i in range(60)])
    transcript = read(fit=[row | dict.fromkeys("abc", 1) for row in rows], plain=True)
    assert {role for _, role in transcript.active} == {"value", "missing"}
    assert [transcript.reader.type_of(name) for name in ("code", "id")] == ["category"] * 2


def test_plain_numbers_may_bypass_the_reader():
    reader = Reader()
    reader.read([0.1, 0.1])
    assert not reader.takes_plain_numbers  # The constant may yet come as float32.
    reader.read_one(0.7)
    assert reader.takes_plain_numbers
    reader.skip_to(1003)
    assert reader.read_one(2.5).values.tolist() == [[2.5]]
    assert reader.position == 1004
    with pytest.raises(ValueError, match="got 'high'"):
        reader.read_one("high")
    assert not read(["a"]).reader.takes_plain_numbers
