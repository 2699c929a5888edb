"""Changes are found in ties, constants, categories, missing values and groups."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river.datasets import Shuttle

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.datasets import make_copula_series, make_series

from ..streams import alarms, first_event, normal, rng


def assert_found(X, m=500, change=1000, **params):
    """Return the first event, which must come after the change, with a fit and without."""
    unfitted = CDFChangeMonitor(warm_up=m, **params).update_many(X)
    event = first_event(X, m, **params)
    assert min(m + event.index, unfitted[0].index) >= change
    return event


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (rng().random(1000) < 0.01, rng(1).random(999) < 0.15),
        (rng().random(1000) < 0.99, rng(1).random(999) < 0.85),
        (rng().random(1000) < 0.3, rng(1).random(999) < 0.1),
        (rng().poisson(0.2, 1000), rng(1).poisson(0.7, 999)),
        (normal(1000).round(), normal(999, 1).round() + 1),
        ((rng().random(1000) < 0.05) * rng().lognormal(size=1000), -np.ones(999)),
        (normal(1000), np.full(99, np.inf)),
        (np.where(normal(1000) > 0, np.inf, -np.inf), np.zeros(99)),
    ],
)
def test_changes_in_tied_streams(before, after):
    assert_found(np.concatenate([before, after]))


@pytest.mark.parametrize("detector", ["auto", "combined", "multiscale", "cusum"])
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
@pytest.mark.filterwarnings("ignore:The baseline has no values")
def test_constants(usual, other, detector):
    stray = [usual] * 500 + [other] + [usual] * 3000 + [other] + [usual] * 500
    assert first_event(stray, 500, detector=detector) is None
    event = assert_found([usual] * 1000 + [other] * 200, detector=detector)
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
        (rng().choice(10, 1000), np.maximum(rng(1).choice(10, 1000), 2)),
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
    assert_found([f"level {code}" for code in codes])
    respelled = [f"{-7 * code}th" for code in codes]
    for X in (
        np.array(respelled),
        pd.Series(codes, dtype="category"),
        pl.Series(respelled, dtype=pl.Categorical),
    ):
        assert abs(first_event(X, 500).change_point - 500) < 100


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, "absent"])
def test_a_feature_that_starts_going_missing(gap):
    rows = [{"a": a, "b": b} for a, b in normal((1500, 2))]
    for row in rows[1000::3]:
        row["b"] = gap
        if gap is not pd.NA and gap == "absent":
            del row["b"]
    assert assert_found(rows).features == ("b",)
    assert first_event(rows, 500, missing="omit") is None


@pytest.mark.parametrize("after", [0.05, 0.6])
def test_a_change_in_the_missing_rate(after):
    x = normal(1500)
    x[rng(1).random(1500) < np.where(np.arange(1500) < 1000, 0.3, after)] = np.nan
    assert_found(x)


def test_omitted_rows_count_in_positions():
    x = normal(1500, change=1000, shift=3)
    spaced = np.column_stack([np.full(1500, np.nan), x]).ravel()
    dense, sparse = first_event(x, 500, missing="omit"), first_event(spaced, 1000, missing="omit")
    assert (sparse.index, sparse.change_point) == (2 * dense.index + 1, 2 * dense.change_point + 1)


def test_a_group_without_complete_rows_is_reported():
    X = normal((200, 2))
    X[::2, 0] = X[1::2, 1] = np.nan
    with pytest.warns(UserWarning, match="not watched"):
        CDFChangeMonitor(groups="joint").fit(X)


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
    X[1000:, [7, 42]] += [1.5, 2]
    assert first_event(X, 500).features == (42, 7)
    assert first_event(X[:, 6:9], 500).features == (1,)


def test_a_change_of_dependence_names_the_whole_group():
    X = make_copula_series("normal", 2000, change_point=1000, tau_after=-0.3, random_state=0)
    assert set(assert_found(X).features) == {0, 1}
    assert first_event(X, 500, groups="per_feature") is None


def test_a_joint_group_of_a_category_and_a_flag():
    colour, flag = rng().choice(["red", "blue"], 1500), rng(1).random(1500) < 0.5
    flag[1000:] = colour[1000:] == "red"
    assert_found(list(zip(colour, flag, strict=True)), groups="joint")


def test_lags_see_a_change_in_serial_dependence():
    x = normal(3000)
    for i in range(2000, 3000):
        x[i] = 0.6 * x[i - 1] + 0.8 * x[i]
    assert assert_found(x, change=2000, lags=1).features == (0,)
    assert first_event(make_series("M4", 3000, random_state=0), 500, lags=1) is None


def test_no_alarm_on_shuffled_shuttle():
    frame = pd.DataFrame([x for x, _ in Shuttle()]).sample(frac=1, random_state=0)
    assert frame.shape[1] == 9
    assert first_event(frame, 800) is None


@pytest.mark.parametrize("rate", [0, 0.01, 0.05])
def test_a_feature_that_goes_missing_is_breakage(rate):
    x = np.where((rng(1).random(1300) < rate) | (np.arange(1300) >= 1000), np.nan, normal(1300))
    event = assert_found(x)
    assert (event.severity, event.changes[0].kind) == ("breakage", "missing")


@pytest.mark.parametrize(
    ("values", "filler"), [(normal(2000), -999), (["a", "b"] * 1000, "unknown")]
)
def test_a_filler_for_missing_values_is_named(values, filler):
    values = np.random.default_rng(0).permutation(values).tolist()
    gaps = np.random.default_rng(1).random(2000) < 0.2
    rows = [(None, filler)[i >= 1000] if gaps[i] else x for i, x in enumerate(values)]
    event, *_ = CDFChangeMonitor().update_many(rows)
    assert repr(filler) in str(event)


def test_missing_values_that_are_really_filled_name_no_value():
    x = np.where((normal(2000, 1) > 1) & (np.arange(2000) < 1000), np.nan, normal(2000))
    (event,) = CDFChangeMonitor().update_many(x)
    assert "stand for" not in str(event)


def bursts(generator, n, rate, length):
    quiet, busy = (
        generator.geometric(rate / length / (1 - rate), n),
        generator.geometric(1 / length, n),
    )
    return np.repeat(np.tile([0.0, 1.0], n // 10), np.c_[quiet, busy].ravel()[: n // 10 * 2])[:n]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_slowest_requests_get_ten_times_slower(sign):
    x = rng().lognormal(3, 0.5, 4000)
    x[2000:][x[2000:] > 46] *= 10
    assert alarms(sign * x, 1000)[0] >= 2000


@pytest.mark.parametrize("wild", [50, -50, np.inf, np.nan])
@pytest.mark.parametrize("width", [1, 2])
def test_three_percent_of_readings_go_wild(wild, width):
    X = normal((4000, width))
    X[2000:, 0][rng(1).random(2000) < 0.03] = wild
    event = first_event(X, 1000)
    assert event.index >= 1000
    assert event.features == (0,)
    assert abs(event.change_point - 1000) < 400


@pytest.mark.parametrize(
    ("codes", "old", "new"), [(7, 1, 0), (3, 2, 3), (7, 6, 7), (5, 0, -1), (12, 9, 10)]
)
def test_an_integer_code_is_replaced(codes, old, new):
    x = rng().integers(0, codes, 3000)
    x[2000:][x[2000:] == old] = new
    assert alarms(x, 1000)[0] >= 2000


def test_rounding_is_no_change_in_a_joint_group():
    X = rng().integers(0, 30, (4000, 2)) / 10
    X[2000:] = X[2000:].astype("float32")
    assert not alarms(X, 1000)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=6), st.integers(0, 99))
def test_no_finite_tied_value_lies_on_a_cut_if_there_is_room(values, seed):
    x = rng(seed).choice(values, 300)
    monitor = CDFChangeMonitor().fit(x)
    for cut in monitor.points_.ravel():
        above = x[x > cut].min()
        assert cut not in x or np.isinf(cut) or np.nextafter(cut, np.inf) == above
    assert not monitor.update_many(rng(seed + 1).permutation(x))


@pytest.mark.parametrize("length", [1, 3, 10])
@pytest.mark.parametrize("values", [(0, 1), (1, 0), ("ok", "failed"), (1.5, None)])
def test_a_burst_that_never_ends(length, values):
    flags = np.r_[bursts(rng(3), 2000, 0.05, length), np.ones(500)]
    event = first_event([values[int(flag)] for flag in flags], 1000)
    assert event.index >= 1000
    assert abs(event.change_point - 1000) < 30


@pytest.mark.parametrize("calibration", ["robust", "paper"])
@pytest.mark.parametrize(
    "values", [[0.1, 0.2, 0.3, 0.7], [0.1], [0.7], [1 / 3, 2 / 3], np.arange(40) / 7, [2.0**40 + 1]]
)
def test_a_cast_to_float32_is_no_change(values, calibration):
    x = rng().choice(values, 4000)
    x[2000:] = x[2000:].astype("float32")
    assert not alarms(x, 1000, calibration=calibration)


HASHED = pytest.mark.xfail(strict=True, reason="ties beyond the 23 commonest are hashed exactly")


@pytest.mark.parametrize(
    ("values", "calibration"),
    [
        ([1 / 3, 2 / 3], "robust"),
        ([1 / 3, 2 / 3], "paper"),
        (np.arange(20) / 7, "robust"),
        pytest.param(np.arange(40) / 7, "robust", marks=HASHED),
        (np.arange(40) / 7, "paper"),
    ],
)
def test_rounding_to_seven_digits_is_no_change(values, calibration):
    x = rng().choice(values, 4000)
    x[2000:] = [float(f"{value:.7g}") for value in x[2000:]]
    assert not alarms(x, 1000, calibration=calibration)
