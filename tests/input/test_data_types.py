"""Ties, constants, categories, gaps, frames and groups."""

import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from river.datasets import Shuttle

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.datasets import make_copula_series, make_series

from ..streams import alarm_of, first_event, mixed_records, normal, reading, readings, rng


def assert_found(X, within, m=500, change=1000, **params):
    """Both protocols find the change, in time, and nothing before it."""
    event = first_event(X, m, **params)
    assert change - m <= event.index < change - m + within
    streamed = CDFChangeMonitor(warm_up=m, **params)
    for row in X[: m + event.index + 1]:
        streamed.update(row)
    assert [e.index for e in streamed.events_] == [m + event.index]
    return event


@pytest.mark.parametrize(
    ("before", "after", "within"),
    [
        (rng().random(1000) < 0.01, rng(1).random(999) < 0.15, 250),
        (rng().random(1000) < 0.99, rng(1).random(999) < 0.85, 250),
        (rng().random(1000) < 0.3, rng(1).random(999) < 0.1, 300),
        (rng().poisson(0.2, 1000), rng(1).poisson(0.7, 999), 200),
        (normal(1000).round(), normal(999, 1).round() + 1, 80),
        ((rng().random(1000) < 0.05) * rng().lognormal(size=1000), -np.ones(999), 30),
        (normal(1000), np.full(99, np.inf), 30),
        (np.where(normal(1000) > 0, np.inf, -np.inf), np.zeros(99), 60),
    ],
)
def test_changes_in_tied_streams(before, after, within):
    assert_found(np.concatenate([before, after]), within)


@pytest.mark.parametrize("detector", ["combined", "cusum"])
@pytest.mark.parametrize(
    ("usual", "other"),
    [
        (0, 1),
        (0, -1),
        (True, False),
        (2.5, 2.5001),
        ("ok", "fail"),
        (None, 1.0),
        (None, "a"),
        (1, None),
    ],
)
def test_constants(usual, other, detector):
    stray = [usual] * 500 + [other] + [usual] * 3000 + [other] + [usual] * 500
    assert first_event(stray, 500, detector=detector) is None
    event = assert_found([usual] * 1000 + [other] * 200, 40, detector=detector)
    assert event.change_point == 500


def test_the_mean_monitor_takes_constants_too():
    monitor = MeanChangeMonitor().fit([3.0] * 200)
    assert not monitor.update_many([3.0] * 200)
    assert monitor.update_many([2.0] * 100)[0].change_point == 200


def test_a_periodic_stream_is_not_drift():
    assert first_event([0, 1] * 3000, 500) is None


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (rng().choice(3, 1000), rng(1).choice(3, 500, p=[0.7, 0.2, 0.1])),
        (rng().choice(3, 1000), rng(1).choice(4, 500)),
        (rng().choice(10, 1000), np.maximum(rng(1).choice(10, 500), 2)),
        (rng().choice(500, 1000), 500 + rng(1).choice(500, 500)),
        (
            rng().zipf(1.3, 1000),
            np.where(rng(1).random(500) < 0.4, -np.arange(500), rng(2).zipf(1.3, 500)),
        ),
    ],
    ids=["shares", "new level", "lost levels", "all rare", "long tail"],
)
def test_categories_whatever_their_spelling(before, after):
    codes = np.concatenate([before, after])
    event = assert_found([f"level {code}" for code in codes], 300)
    respelled = [f"{-7 * code}th" for code in codes]
    for X in (
        np.array(respelled),
        pd.Series(codes, dtype="category"),
        pl.Series(respelled, dtype=pl.Categorical),
    ):
        assert alarm_of(first_event(X, 500)) == alarm_of(event)


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, "absent"])
def test_a_feature_that_starts_going_missing(gap):
    rows = [{"a": a, "b": b} for a, b in normal((1500, 2))]
    for row in rows[1000::3]:
        row["b"] = gap
        if gap is not pd.NA and gap == "absent":
            del row["b"]
    assert assert_found(rows, 60).features == ("b",)
    assert first_event(rows, 500, missing="omit") is None


@pytest.mark.parametrize("after", [0.05, 0.6])
def test_a_change_in_the_missing_rate(after):
    x = normal(1500)
    x[rng(1).random(1500) < np.where(np.arange(1500) < 1000, 0.3, after)] = np.nan
    assert_found(x, 250)


def test_omitted_rows_count_in_positions():
    x = normal(1500, change=1000, shift=3)
    spaced = np.column_stack([np.full(1500, np.nan), x]).ravel()
    dense, sparse = first_event(x, 500, missing="omit"), first_event(spaced, 1000, missing="omit")
    assert (sparse.index, sparse.change_point) == (2 * dense.index + 1, 2 * dense.change_point)


def test_a_group_without_complete_rows_is_reported():
    X = normal((200, 2))
    X[::2, 0] = X[1::2, 1] = np.nan
    with pytest.warns(UserWarning, match="not watched"):
        CDFChangeMonitor(groups="joint").fit(X)


def test_late_keys_are_ignored_with_one_warning():
    rows = mixed_records(400, 999)
    plain, extended = (CDFChangeMonitor().fit(rows[:300]) for _ in range(2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        along = readings(extended, [{f"new{i}": 1, **row} for i, row in enumerate(rows[300:])])
    assert along == readings(plain, rows[300:])
    assert ["Ignoring the keys ['new0']" in str(w.message) for w in caught] == [True]


@pytest.mark.parametrize(
    "convert",
    [
        lambda rows: pd.DataFrame(rows),
        lambda rows: pd.DataFrame(rows).iloc[:, ::-1],
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pd.DataFrame(rows).convert_dtypes(dtype_backend="pyarrow"),
        lambda rows: pd.DataFrame(rows, dtype=object),
        lambda rows: pd.DataFrame(rows).astype({"size": "float32", "colour": "category"}),
        lambda rows: pl.DataFrame(rows),
        lambda rows: pl.DataFrame(rows).to_arrow(),
        lambda rows: pd.DataFrame(rows).to_numpy(),
        lambda rows: [tuple(row.values()) for row in rows],
        lambda rows: (dict(reversed(row.items()), flag=Decimal(0)) for row in rows),
    ],
)
def test_containers_agree(convert):
    rows = mixed_records(700, 500)
    for row in rows[::17]:
        row["colour"] = row["error"] = None
    for row in rows:  # So that float32 holds the very same values.
        row["size"] = row["size"] and float(np.float32(row["size"]))
    expected, monitor = (CDFChangeMonitor().fit(rows[:300]) for _ in range(2))
    monitor.update_many(convert(rows[300:]))
    assert reading(monitor) == readings(expected, rows[300:])[-1]
    assert monitor.events_[0].features == ("size",)
    assert list(monitor.feature_names_in_) == ["size", "colour", "error", "flag"]


def test_single_rows_of_a_frame_are_matched_by_name():
    frame = pd.DataFrame(normal((320, 2)) + np.array([0, 5]), columns=["a", "b"])
    expected = readings(CDFChangeMonitor().fit(frame[:300]), frame.to_numpy()[300:])
    for pick in (lambda i: frame.iloc[i, ::-1]), (lambda i: frame.iloc[[i], ::-1]):
        assert readings(CDFChangeMonitor().fit(frame[:300]), map(pick, range(300, 320))) == expected


@pytest.mark.parametrize(
    ("names", "convert"),
    [
        ([1, 0], lambda frame: frame),
        ([1, 0], lambda frame: [row for _, row in frame.iterrows()]),
        (["a", "b"], lambda frame: [row for _, row in frame.iterrows()]),
        (["a", "b"], lambda frame: list(frame.itertuples(index=False))),
    ],
)
def test_every_labelled_container_is_matched_by_its_labels(names, convert):
    frame = pd.DataFrame(normal((320, 2)) + np.array([0, 5]), columns=names)
    monitor = CDFChangeMonitor().fit(frame[:300])
    expected = monitor.scan(frame.to_numpy()[300:]).statistic
    assert (monitor.scan(convert(frame.iloc[300:, ::-1])).statistic == expected).all()


def test_groups():
    def groups(X, **params):
        return [group.features for group in CDFChangeMonitor(**params).fit(X).groups_]

    frame = pd.DataFrame(normal((300, 4)), columns=list("abcd"))
    assert groups(frame[["a", "b", "c"]]) == [("a", "b", "c")]
    assert groups(frame) == [("a",), ("b",), ("c",), ("d",)]
    assert groups(frame[["a"]].assign(e=frame.b > 0)) == [("a",), ("e",)]
    assert groups(frame, groups=[["d", 0], ["b"]]) == [("d", "a"), ("b",)]
    monitor = CDFChangeMonitor().fit(frame.assign(b=1))
    assert [len(group.points_) for group in monitor.groups_] == [5, 0, 5, 5]
    with pytest.raises(AttributeError, match="groups_"):
        _ = monitor.points_
    assert monitor.threshold_ > CDFChangeMonitor().fit(frame.a).threshold_


def test_events_name_what_moved_strongest_first():
    X = normal((1500, 100))
    X[1000:, [7, 42]] += [0.9, 1.2]
    assert first_event(X, 500).features == (42, 7)
    assert first_event(X[:, 6:9], 500).features == (1,)


def test_a_change_of_dependence_names_the_whole_group():
    X = make_copula_series("normal", 2000, change_point=1000, tau_after=-0.3, random_state=0)
    assert set(assert_found(X, 200).features) == {0, 1}
    assert first_event(X, 500, groups="per_feature") is None


def test_a_joint_group_of_a_category_and_a_flag():
    colour, flag = rng().choice(["red", "blue"], 1500), rng(1).random(1500) < 0.5
    flag[1000:] = colour[1000:] == "red"
    assert_found(list(zip(colour, flag, strict=True)), 80, groups="joint")


def test_lags_see_a_change_in_serial_dependence():
    x = normal(3000)
    for i in range(2000, 3000):
        x[i] = 0.6 * x[i - 1] + 0.8 * x[i]
    assert assert_found(x, 600, change=2000, lags=1).features == (0,)
    assert first_event(make_series("M4", 3000, random_state=0), 500, lags=1) is None


def test_no_alarm_on_shuffled_shuttle():
    frame = pd.DataFrame([x for x, _ in Shuttle()]).sample(frac=1, random_state=0)
    assert frame.shape[1] == 9
    assert first_event(frame, 800) is None
