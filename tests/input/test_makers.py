"""Text, tags and 0/1 columns give their series, and private text is neither kept nor quoted."""

import gc
import itertools
import pickle
import string
import sys
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skmonitor._columns import Reader
from skmonitor._series import Labels, code_of

from .support import read, records


def tokens(n, seed=0):
    return [f"sk-{each:016x}" for each in np.random.default_rng(seed).integers(2**62, size=n)]


def test_codes_are_those_that_checkpoints_hold():
    assert code_of("abc") == 0x18F840AC48F252DC >> 11  # From `printf tabc | b2sum -l 64`.


def test_text_gives_its_length_letters_and_repeats():
    rng = np.random.default_rng(0)
    pool = ["".join(rng.choice(list("abZ é!λ"), rng.integers(1, 9))) for _ in range(80)]
    texts = [pool[i] for i in rng.integers(80, size=400)]
    values = read(texts[:130], texts[130:], feature_types={0: "text"}).values
    assert values[0, "length"] == list(map(len, texts))
    letters = [sum(each in string.ascii_letters for each in text) / len(text) for text in texts]
    assert values[0, "letters"] == letters
    assert values[0, "repeats"] == [t in texts[max(i - 50, 0) : i] for i, t in enumerate(texts)]


def test_a_serial_id_that_gains_a_digit_stays_alike():
    values = read(fit=[f"order-{i}" for i in range(1200)]).values
    assert [len(set(values[0, role])) for role in ("length", "letters", "repeats")] == [1, 1, 1]


@pytest.mark.parametrize("convert", [list, pd.DataFrame, pl.DataFrame])
def test_each_tag_of_a_list_is_drawn_equally_often(convert):
    tags = ["read", "write", "share", "print"]
    transcript = read(convert(records(tags=[tags] * 2000)))
    assert set(transcript.values["tags", "length"]) == {4}
    drawn = Counter(transcript.labels["tags", "tag"][100:])
    assert set(drawn) == set(tags)
    assert all(abs(count - 475) < 4 * 19 for count in drawn.values())  # Four standard errors.
    assert transcript == read(records(tags=[set(tags)] * 2000))


def test_tags_do_not_share_codes():
    codes = read(records(tags=[[f"user-{i}"] for i in range(5000)])).values["tags", "tag"]
    assert len(set(codes)) == 5000


@pytest.mark.parametrize("n_fit", [0, 500])
def test_the_sum_of_flags_shows_an_unseen_category(n_fit):
    rng = np.random.default_rng(0)
    category = np.append(rng.integers(4, size=500), rng.integers(5, size=100))
    X = np.column_stack([rng.normal(size=600), np.eye(5)[category, :4]])
    X[-1, 2] = np.nan
    transcript = read(X[n_fit:], fit=X[:n_fit] if n_fit else None)
    assert transcript.active[1, "sum"].members == (1, 2, 3, 4)
    assert transcript.values[1, "sum"][500:] == [*(category[500:-1] < 4), None]
    assert "sum" not in read(fit=X[:500, :3]).roles(1)


def test_a_new_category_is_named_at_its_third_row():
    labels = read(["a", "NEW", "b", "NEW", "NEW"], fit=["a", "b"] * 500).labels[0, "value"]
    assert labels[1000:] == ["a", None, "b", None, "NEW"]


def test_a_name_is_kept_while_it_is_common_or_if_the_baseline_has_it():
    reader = read(["brief"] * 20, fit=["usual", "gone"] * 300).reader
    label = reader.series[0].label
    assert label(code_of("brief")) == "brief"
    reader.read(["usual"] * 20_000)
    assert b"brief" not in pickle.dumps(reader)
    reader.read_one("usual")
    assert (label(code_of("brief")), label(code_of("gone"))) == (None, "gone")


def interrupt_at(n_calls):
    """Return a profiler that raises as the n-th function of the categories' module starts."""
    calls = itertools.count(1)

    def profile(frame, event, _):
        is_counted = event == "call" and frame.f_globals["__name__"] == Labels.__module__
        if is_counted and frame.f_code.co_name != "code_of" and next(calls) == n_calls:
            raise KeyboardInterrupt

    return profile


@pytest.mark.parametrize("by_row", [False, True])
def test_an_interrupted_read_that_is_repeated_counts_no_row_twice(by_row):
    names = [f"n{i // 3}" if i % 20 < 3 else "usual" for i in range(70)]

    def labels(n_calls):
        reader = Reader(warm_up=40)
        reader.read(names[:10])

        def feed():
            rest = names[reader.position :]
            list(map(reader.read_one, rest)) if by_row else reader.read(rest)

        sys.setprofile(interrupt_at(n_calls))
        try:
            feed()
        except KeyboardInterrupt:
            feed()
        finally:
            sys.setprofile(None)
        return [reader.series[0].label(code_of(name), row) for row, name in enumerate(names)]

    expected = labels(0)
    assert "n20" in expected
    assert all(labels(n_calls) == expected for n_calls in range(1, 220 if by_row else 60))


@pytest.mark.parametrize("method", ["fit", "read"])
@pytest.mark.parametrize("seed", range(2))
def test_addresses_and_tokens_are_not_kept(method, seed):
    people = np.random.default_rng(seed).integers(500, size=3000)
    rows = records(email=[f"person{i}@example.org" for i in people], token=tokens(3000, seed))
    for n_rows in 400, 3000:
        reader = Reader()
        getattr(reader, method)(rows[:n_rows])
        assert b"person" not in pickle.dumps(reader)
        assert b"sk-" not in pickle.dumps(reader)


def test_a_flood_of_one_text_is_seen_but_not_kept():
    (secret,) = tokens(1, seed=1)
    transcript = read([secret] * 500, fit=tokens(500))
    assert transcript.values[0, "repeats"][501:] == [1] * 499
    assert b"sk-" not in pickle.dumps(transcript.reader)


@pytest.mark.parametrize("secret", [*tokens(1), "person7@example.org", "4111 1111 1111 1111"])
def test_an_unreadable_secret_is_not_quoted(secret):
    ((_, _, words),) = read([secret], fit=[1.0, 2.0], on_bad_input="report").problems
    assert f"a text of {len(secret)} characters" in words


def test_long_texts_are_not_held_in_memory():
    reader = Reader()
    tracemalloc.start()
    try:
        reader.read([token + "w" * 20_000 for token in tokens(600)])
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 200_000  # The texts took 12 MB.
