"""Containers agree, chunking does not matter, and a refused batch changes nothing."""

import copy
import csv
import datetime as dt
import io
import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from skmonitor._columns import Reader

from .support import read, read_by_row, records

START = dt.datetime(2024, 1, 1)


def orders(n=700, seed=0):
    rng = np.random.default_rng(seed)

    def some_missing(values):
        return [None if rng.random() < 0.05 else value for value in values]

    return records(
        at=[START + dt.timedelta(minutes=7 * i) for i in range(n)],
        id=[f"o-{i}" for i in range(n)],
        amount=some_missing(rng.lognormal(3, 0.4, n).round(2).tolist()),
        items=some_missing(rng.poisson(3, n).tolist()),
        country=some_missing(rng.choice(["fr", "de", "nz"], n).tolist()),
        paid=(rng.random(n) < 0.9).tolist(),
    )


CONTAINERS = {
    "generator": iter,
    "pandas": pd.DataFrame,
    "objects": lambda rows: pd.DataFrame(rows, dtype=object),
    "nullable": lambda rows: pd.DataFrame(rows).convert_dtypes(),
    "arrow dtypes": lambda rows: pd.DataFrame(rows).convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda rows: pd.DataFrame(rows).astype({"country": "category"}),
    "polars": pl.DataFrame,
    "polars categorical": lambda rows: pl.DataFrame(rows).cast({"country": pl.Categorical}),
    "arrow": pa.Table.from_pylist,
    "record batch": pa.RecordBatch.from_pylist,
    "record batches": lambda rows: pa.Table.from_pylist(rows).to_batches(90),
    "frames": lambda rows: (pd.DataFrame(rows[i : i + 90]) for i in range(0, len(rows), 90)),
    "structured": lambda rows: pd.DataFrame(rows).to_records(index=False),
    "structured rows": lambda rows: list(pd.DataFrame(rows).to_records(index=False)),
    "named tuples": lambda rows: pd.DataFrame(rows).itertuples(index=False),
    "series": lambda rows: [row for _, row in pd.DataFrame(rows).iterrows()],
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers_agree(container):
    rows, convert = orders(), CONTAINERS[container]
    assert read(convert(rows)) == read(rows)
    assert read(convert(rows[300:]), fit=convert(rows[:300])) == read(rows[300:], fit=rows[:300])


@pytest.mark.parametrize(
    "split",
    [
        lambda frame: (frame[i : i + 1] for i in range(len(frame))),
        lambda frame: (frame.iloc[[i], ::-1] for i in range(len(frame))),
        lambda frame: (row for _, row in frame.iterrows()),
        lambda frame: frame.itertuples(index=False),
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.to_numpy(),
        lambda frame: frame.to_numpy().tolist(),
        lambda frame: pl.from_pandas(frame).iter_slices(1),
        lambda frame: (pa.Table.from_pandas(frame).slice(i, 1) for i in range(len(frame))),
        lambda frame: pa.Table.from_pandas(frame).to_batches(1),
    ],
)
def test_single_rows_agree(split):
    rows = orders(160)
    live = split(pd.DataFrame(rows[100:]))
    assert read_by_row(live, fit=rows[:100]) == read(rows[100:], fit=rows[:100])


@pytest.mark.parametrize("parse", [pd.read_csv, pl.read_csv, csv.DictReader])
def test_a_file_gives_the_rows_that_were_written(parse):
    rows = orders()
    found, expected = read(parse(io.StringIO(pd.DataFrame(rows).to_csv(index=False)))), read(rows)
    assert (found.values, found.labels) == (expected.values, expected.labels)
    assert (found.times, found.warnings) == (expected.times, [])


class SparkRow(tuple):
    """As pyspark.sql.Row names its values."""

    __fields__ = ("b", "a")


@pytest.mark.parametrize(
    ("names", "convert"),
    [
        ([0, 1], lambda frame: frame),
        ([0, 1], lambda frame: [row for _, row in frame.iterrows()]),
        (["a", "b"], lambda frame: list(frame.itertuples(index=False))),
        (["a", "b"], lambda frame: [SparkRow(row) for row in frame.to_numpy()]),
        (["a", "b"], lambda frame: frame.to_records(index=False)),
        (["a", "b"], lambda frame: pa.RecordBatch.from_pandas(frame, preserve_index=False)),
    ],
)
def test_labelled_containers_are_matched_by_their_labels(names, convert):
    frame = pd.DataFrame(np.arange(8.0).reshape(4, 2), columns=names)
    assert read(convert(frame.iloc[:, ::-1]), fit=frame) == read(frame, fit=frame)


CODES = np.random.default_rng(0).integers(0, 6, 60)
HOURS = pd.date_range("2024-03-01", periods=120, freq="h", tz="Europe/Paris")
HALVES = {
    "categories that differ": (
        *(pd.Categorical((CODES % n).astype(str)) for n in (5, 6)),
        "category",
    ),
    "integers, then floats": (CODES, CODES / 7, "number"),
    "nothing, then words": ([None] * 60, [f"w{code}" for code in CODES], "category"),
    "numbers, then text": (CODES / 7, (CODES / 7).astype(str), "number"),
    "times in two zones": (HOURS[:60], HOURS[60:].tz_convert("UTC"), "time"),
    "nothing, then times": ([None] * 60, HOURS[60:], "time"),
}


@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas, pa.table])
@pytest.mark.parametrize("case", HALVES)
def test_chunks_may_differ_in_their_dtypes(case, library):
    *halves, kind = HALVES[case]
    first, second = (pd.DataFrame({"v": half, "x": CODES}) for half in halves)
    chunks = [library(frame) for frame in (first, second[["x", "v"]])]
    for transcript in read(fit=iter(chunks)), read(*chunks):
        assert transcript.reader.type_of("v") == kind


@pytest.mark.parametrize("key", ["odd", 1])
def test_an_ignored_column_is_not_even_converted(key):
    odd = pl.Series([[3_000_000]] * 60).cast(pl.List(pl.Date))  # Beyond Python's dates.
    frame = pl.DataFrame({"x": CODES, "odd": odd})
    transcript = read(frame, fit=frame, feature_types={key: "ignore"})
    assert transcript.values["x", "value"] == 2 * CODES.tolist()


def messy_rows(rng, n):
    """Return dicts whose columns each switch, at some rows, between all sorts of values."""
    sorts = [
        lambda i: rng.normal(),
        lambda i: int(rng.integers(2)),
        lambda i: float(np.float32(0.1)) if i % 3 else 0.1,
        lambda i: i // 2,
        lambda i: str(rng.integers(5)),
        lambda i: f"{rng.normal():.2f}",
        lambda i: str(rng.choice(["a", "b", "NA", ""])),
        lambda i: f"c{rng.zipf(1.5)}",
        lambda i: f"burst{i // 9}",
        lambda i: f"key-{rng.integers(3000)}x",
        lambda i: [f"t{tag}" for tag in rng.integers(6, size=rng.integers(4))],
        lambda i: START + dt.timedelta(hours=i + int(rng.random() < 0.02) * -5),
        lambda i: (START + dt.timedelta(days=i)).isoformat(),
        lambda i: dt.date(1950, 1, 1) + dt.timedelta(days=int(rng.integers(20_000))),
        lambda i: None,
        lambda i: "$2.50",
    ]
    rows = [{"x": rng.normal(), **dict.fromkeys("pqr", i % 2)} for i in range(n)]
    for name in "abcdef":
        edges = np.sort(rng.geometric(rng.choice([0.1, 0.004]), size=2))
        plan = rng.integers(len(sorts), size=3)
        for i in range(int(rng.choice([0, 0, 0, 30, 150])), n):
            if rng.random() < 0.98:
                rows[i][name] = sorts[plan[np.searchsorted(edges, i)]](i)
    return rows


@pytest.mark.parametrize("seed", [0, 1, 67, 110, 220, 310])
def test_chunking_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    rows = messy_rows(rng, 600)
    parameters = {"on_bad_input": "report", "warm_up": 100, "plain": seed % 5 == 0}
    whole = read(rows, **parameters)
    edges = [0, *np.sort(rng.integers(600, size=8)), 600]
    assert read(*(rows[a:b] for a, b in pairwise(edges)), **parameters) == whole
    assert read_by_row(rows, **parameters) == whole


def test_labels_do_not_depend_on_chunking_as_names_come_and_go():
    rng = np.random.default_rng(0)
    names = [f"n{i // 5 % 1500 if rng.random() < 0.02 else i // 150 % 70}" for i in range(30_000)]
    names[3000:20_000] = rng.choice(["a", "b"], 17_000).tolist()
    whole = read(names)
    assert read(*(names[i : i + 777] for i in range(0, 30_000, 777))) == whole
    assert read_by_row(names) == whole


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
@pytest.mark.parametrize("cut", [50, 600])
def test_a_copy_goes_on_alike(duplicate, cut):
    rows = orders()
    transcript = read(rows[:cut])
    transcript.reader = duplicate(transcript.reader)
    transcript.active = {(each.feature, each.role): each for each in transcript.reader.series}
    assert transcript.add(transcript.reader.read(rows[cut:])) == read(rows)


GOOD = pd.DataFrame(orders(900))
LIVE = GOOD[600:]


def with_last(name, value):
    rows = LIVE.to_dict("records")
    return [*rows[:-1], rows[-1] | {name: value}]


@pytest.mark.parametrize("n_rows", [30, 600], ids=["learning", "settled"])
@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (with_last("amount", dt.date(2020, 1, 1)), "'amount' holds numbers, but got a date"),
        (with_last("amount", np.timedelta64(1, "s")), "'amount' holds durations"),
        (with_last("country", dt.time(12)), "'country' holds durations"),
        (with_last("amount", [1]), "'amount' holds a list"),
        (with_last("id", {"a": 1}), "'id' holds a dict"),
        (with_last("amount", 1j), "Complex"),
        (with_last("amount", 10**400), "'amount' has a value too large"),
        (with_last("at", "01/03/2024 10:00"), "'at' is the time, but got '01/03/2024 10:00'"),
        (LIVE.assign(at=LIVE["at"].dt.tz_localize("UTC")), "without a time zone"),
        (LIVE.assign(amount=LIVE["at"]), "'amount' holds numbers, but got a date"),
        (LIVE.assign(amount=pd.Timedelta(1)), "holds durations"),
        (LIVE[::-1], "newest first, by 'at'. Sort them"),
        (LIVE.drop(columns="paid"), r"Absent: \['paid'\]"),
        (LIVE.assign(z=1), r"Unknown: \['z'\]"),
        (LIVE[["id", "id"]], "more than once"),
        ([LIVE, LIVE[["id"]]], "differ in their columns"),
        (np.zeros((5, 2)), "has 2 features, but skmonitor is expecting 6"),
        (np.zeros((5, 2, 2)), "3 dimensions"),
        (np.zeros((2, 20_001)), "limit is 20,000"),
        ([[1, 2], [3]], "Row 1 has 1 values"),
        ([{"amount": 1}, [1, 2]], "Some rows are dicts"),
        ([{None: ["7"]}], "more values than the header"),
        ({"amount": [1]}, "Use update"),
        (pl.from_pandas(LIVE).lazy(), "Collect"),
        (sparse.csr_array(np.eye(6)), "toarray"),
    ],
)
def test_a_refused_batch_changes_nothing(n_rows, batch, message):
    reader = Reader()
    reader.read(GOOD[:n_rows])
    before = pickle.dumps(reader)
    with pytest.raises((TypeError, ValueError), match=message):
        reader.read(batch)
    assert pickle.dumps(reader) == before


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (with_last("paid", "high")[-1], "'paid' holds numbers, but got 'high'"),
        (LIVE[:2], "Use update_many"),
        (1.0, "expecting 6 features"),
    ],
)
def test_a_refused_row_changes_nothing(row, message):
    reader = Reader()
    reader.fit(GOOD[:600])
    before = pickle.dumps(reader)
    with pytest.raises(ValueError, match=message) as caught:
        reader.read_one(row)
    assert caught.value.__context__ is None
    assert pickle.dumps(reader) == before
