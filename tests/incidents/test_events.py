"""The events of planted changes, as real detectors signal them."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from .driver import Driver, watch

ROWS = np.arange(4000)
LATE = ROWS >= 3000


def normal(seed=0, n=4000):
    return np.random.default_rng(seed).normal(size=n)


def some(share, seed=9, n=4000):
    return np.random.default_rng(seed).random(n) < share


def letters(choices, seed=0):
    return np.random.default_rng(seed).choice(list(choices), 4000).astype(object)


CHANGES = {
    "up": (lambda x: x + 1, "drift", r"'x' rose from -?0[.\d]* to [01][.\d]* \(median\)"),
    "down": (lambda x: x - 30, "breakage", r"'x' fell from -?0[.\d]* to -(29|30|31)"),
    "wider": (lambda x: 3 * x, "drift", r"'x' widened from \[-1\.\d+, 1\.\d+\] to \[-[2-6]"),
    "narrower": (lambda x: x / 3, "drift", "'x' narrowed"),
    "shape": (lambda x: np.sign(x) + x / 9, "drift", "'x' changed shape"),
    "flood": (lambda x: np.where(some(0.2), 0.25, x), "breakage", "% of 'x' is exactly 0.25, "),
    "outliers": (lambda x: np.where(some(0.1), 999 * x, x), "breakage", "far outside its range"),
    "missing": (lambda x: np.where(some(0.3), np.nan, x), "breakage", "of rows, against 0% before"),
}


def planted(kind, seed=0, where=LATE):
    return np.where(where, CHANGES[kind][0](normal(seed)), normal(seed))


@pytest.mark.parametrize("kind", CHANGES)
def test_a_change_is_told_once_with_its_kind_date_and_severity(kind):
    _, severity, words = CHANGES[kind]

    def is_right(seed):
        event, *more = watch(planted(kind, seed), 2000)
        is_dated = abs(event.change_point - 1000) <= 30
        is_told = (event.changes[0].kind, event.severity) == (kind, severity)
        return not more and is_dated and is_told and re.search(words, str(event)) is not None

    assert sum(map(is_right, range(10))) >= 8


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    kinds=st.lists(st.sampled_from(list(CHANGES)), min_size=1, max_size=3),
    start=st.sampled_from([600, 2500]),
    length=st.sampled_from([60, 400, 4000]),
    n_fit=st.sampled_from([0, 500]),
    chunk=st.sampled_from([37, 300]),
)
def test_figures_are_those_of_the_rows_however_they_are_chunked(kinds, start, length, n_fit, chunk):
    where = np.isin(ROWS, range(start, start + length))
    columns = {f"x{i}": planted(kind, i, where) for i, kind in enumerate(kinds)}
    events, previous = watch(columns, n_fit), {}
    assert events == watch(columns, n_fit, chunk)
    assert [each.index for each in events] == sorted({each.index for each in events})
    for event in events:
        json.dumps(event.to_dict(), allow_nan=False)
        for change in event.changes:
            x, key = columns[change.feature], (change.feature, change.kind == "missing")
            x = np.isnan(x) * 1.0 if change.kind == "missing" else x
            edge = n_fit + event.change_point
            sides = x[previous.get(key, 0) : edge], x[edge : n_fit + event.index + 1]
            sides, previous[key] = [each[~np.isnan(each)] for each in sides], edge
            assert change.effect == pytest.approx(stats.ks_2samp(*sides, method="asymp").statistic)
            for side, figures in zip(sides, (change.before, change.after), strict=True):
                mean = figures.get("mean", figures.get("missing"))
                assert mean == pytest.approx(side.mean(), rel=1e-3)
                if change.kind != "missing":
                    points = np.quantile(side, [0.01, 0.5, 0.9], method="nearest")
                    quoted = [figures[name] for name in ("1%", "median", "90%")]
                    assert quoted == pytest.approx(points, rel=1e-3)


def test_a_new_category_is_breakage_and_is_dated_by_its_first_row():
    x = np.where(LATE & some(0.05), "NEW", letters("abcd"))
    (event,) = watch(x, 2000)
    assert (event.severity, 2000 + event.change_point) == ("breakage", list(x).index("NEW"))
    assert "has a new level, 'NEW', in " in str(event)
    after = x[2000 + event.change_point : 2000 + event.index + 1]
    assert event.changes[0].after["NEW"] == np.mean(after == "NEW")


def test_categories_that_are_all_respelled_are_breakage():
    codes = np.random.default_rng(0).integers(98_001, 98_040, 4000).astype(str).astype(object)
    assert watch(np.where(LATE, codes + ".0", codes), 2000)[0].severity == "breakage"


def test_a_category_that_goes_is_named():
    (event,) = watch(np.where(LATE, letters("abcdefghi"), letters("abcdefghij")), 2000)
    assert re.search(r"has had no 'j' for \d+ rows; about \d+ were due", str(event))


@pytest.mark.parametrize(
    "x",
    [
        np.where(LATE, "c", letters("abcdefghijkl")),
        np.where(LATE, 3.0, np.random.default_rng(0).integers(0, 24, 4000)),
    ],
    ids=["category", "hour"],
)
def test_a_known_value_that_takes_all_the_rows_is_drift(x):
    assert {event.severity for event in watch(x, 2000)} == {"drift"}


def test_a_feature_that_is_served_as_a_constant_is_breakage():
    event, *_ = watch({"a": normal(), "b": np.where(LATE, 0, normal(1))}, 3000)
    assert (event.features, event.severity, event.change_point) == (("b",), "breakage", 0)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("digits", [-1, -2])
def test_rounded_values_that_rise_by_a_tenth_are_no_flood(seed, digits):
    area = np.exp(7.5 + 0.4 * normal(seed)).round(digits) * np.where(LATE, 1.1003, 1)
    event, *_ = watch(area, 2000)
    assert (event.changes[0].kind != "flood", event.severity) == (True, "drift")


@pytest.mark.parametrize("fault", ["shift", "flood"])
def test_no_account_number_is_quoted(fault):
    accounts = 4e15 + np.random.default_rng(0).integers(10**15, size=4000)
    x = np.where(LATE & some(0.5), accounts[7] if fault == "flood" else accounts + 1e15, accounts)
    event, *_ = watch(x, 2000)
    said = re.findall(r"\d{16}", f"{event} {event.to_dict()}".replace(",", ""))
    assert said
    assert not set(map(float, said)) & set(x)


def test_a_category_that_came_once_is_not_quoted():
    tokens = np.char.add("sk-", ROWS.astype(str))
    event, *_ = watch(np.where(LATE & some(0.5), tokens, letters("ab")), 2000)
    assert "has new levels in" in str(event)
    assert "sk-" not in f"{event} {event.to_dict()}"


@pytest.mark.parametrize("size", [0.4, 3])
def test_one_change_in_many_features_gives_few_events_and_names_each_once(size):
    columns = {i: normal(i) + size * LATE * (i < 20) for i in range(40)}
    first, *later = events = watch(columns, 2000)
    assert sorted(name for event in events for name in event.features) == list(range(20))
    assert len(events) <= 4
    assert {event.follows for event in later} <= {first.index}
    assert abs(first.change_point - 1000) <= 8 / size**2


def test_changes_at_different_rows_follow_nothing():
    columns = {"a": normal() + 2 * (ROWS >= 2500), "b": normal(1) + 2 * (ROWS >= 2600)}
    events = watch(columns, 2000)
    assert [(e.features, e.follows) for e in events] == [(("a",), None), (("b",), None)]


@pytest.mark.parametrize("seed", range(4))
def test_a_dead_gauge_does_not_hide_behind_another_feature(seed):
    is_late = np.arange(12_000) >= 6000
    rain = some(0.01, seed, 12_000) * np.exp(normal(seed, 12_000)) * ~is_late
    events = watch({"rain": rain, "temp": normal(seed + 5, 12_000) + 2 * is_late}, 5000)
    assert [(e.features, e.follows) for e in events] == [(("temp",), None), (("rain",), None)]


def test_breakage_follows_no_drift():
    rare_outliers = np.where(LATE & some(0.03), 1000 + normal(2), normal(1))
    drift, breakage = watch({"a": normal() + 2 * LATE, "b": rare_outliers}, 2000)
    assert (drift.severity, breakage.severity, breakage.follows) == ("drift", "breakage", None)


@pytest.mark.parametrize("kind", CHANGES)
def test_away_and_back(kind):
    x = planted(kind, where=(ROWS >= 1500) & (ROWS < 2700))
    driver = Driver({"x": x[:1000]})
    series = driver.series[kind == "missing"]
    for rows, is_away in (slice(1000, 2700), True), (slice(2700, None), False):
        (event,) = driver.feed({"x": x[rows]})
        assert event.changes[0].recovered != is_away
        assert str(event).endswith("differs from its baseline." if is_away else "to its baseline.")
        assert driver.incidents.is_drifted(series, driver.history, driver.inflation) == is_away
    assert event.severity == "drift"


@pytest.mark.parametrize("third", [6, 1.5, -3])
def test_a_further_change_that_misses_the_baseline_is_no_recovery(third):
    events = watch(normal() + np.repeat([0, 3, third, 0], 1000), 500)
    assert [event.changes[0].recovered for event in events] == [False, False, True]


def test_a_change_older_than_the_kept_rows_is_set_against_its_own_regime():
    means = np.repeat([0, 2, 1.93], [1000, 40_000, 60_000])
    _, event = watch(normal(0, len(means)) + means, 500)
    (change,) = event.changes
    assert (change.kind, change.before["mean"]) == ("down", pytest.approx(2, abs=0.04))


def test_a_change_in_the_other_direction_becomes_the_reference():
    errors = np.random.default_rng(0).random(9000) < np.repeat([0.3, 0.05, 0.2], 3000)
    (event,) = watch(errors * 1.0, direction="increase")
    assert 6000 <= event.index < 6400
    assert event.changes[0].before["mean"] == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize("kind", ["narrower", "flood", "missing"])
@pytest.mark.parametrize("direction", ["increase", "decrease"])
def test_changes_without_a_direction_are_told(kind, direction):
    assert watch(planted(kind), 2000, direction=direction)[0].changes[0].kind == kind


@pytest.mark.parametrize(
    ("make", "rules"),
    [
        (lambda r, size: r.normal(100 + 2 * size), {"min_change": 2}),
        (lambda r, size: r.normal(100 + 3 * size, 10), {"min_change": 3}),
        (lambda r, size: r.lognormal(3, 0.5, len(size)) * 1.3**size, {"min_change": "30%"}),
        (lambda r, size: r.normal(-100 - 5 * size), {"min_change": {"x": " 5 %"}}),
        (lambda r, size: 1.0 * (r.random(len(size)) < 0.1 + 0.15 * size), {"min_change": 0.15}),
        (lambda r, size: 1.0 * r.poisson(1 + 0.6 * size), {"min_change": 0.6}),
        (lambda r, size: r.normal(0.5 * size), {"min_effect": 0.2}),
        (lambda r, size: np.where(r.random(len(size)) < 0.2 * size, "b", "a"), {"min_effect": 0.2}),
    ],
)
def test_half_the_least_change_is_silent_and_half_as_much_again_is_told(make, rules):
    is_late = np.arange(9000) >= 3000
    for seed in range(3):
        assert not watch(make(np.random.default_rng(seed), 0.5 * is_late), 2000, **rules)
        (event,) = watch(make(np.random.default_rng(seed), 1.5 * is_late), 2000, **rules)
        assert event.index >= 1000


@pytest.mark.parametrize("chunk", [1024, 53])
def test_slight_changes_add_up_unless_they_cancel(chunk):
    (event,) = watch(normal() + np.repeat([100, 104, 108, 112], 1000), 0, chunk, min_change=10)
    assert 3000 <= event.index < 3300
    assert re.search(
        r"from (99\.\d|100) to 11[12].*in steps since about row (999|100\d)", str(event)
    )
    assert not watch(normal() + np.repeat([100, 106, 100, 106], 1000), 0, chunk, min_change=10)


@pytest.mark.parametrize("kind", ["flood", "missing"])
def test_a_least_change_hides_no_flood_and_no_missing_values(kind):
    assert watch(planted(kind), 2000, min_change=50) == watch(planted(kind), 2000) != []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extreme", [np.inf, -np.inf, 1e308])
@pytest.mark.parametrize("rules", [{}, {"min_change": "10%"}])
def test_huge_values_are_ordinary_extremes(extreme, rules):
    x = np.where(ROWS % 9, 20 + 8 * normal() + 10 * LATE, extreme)
    (event,) = watch(x, 2000, **rules)
    assert event.changes[0].kind == "up"
    assert "'x' rose from " in str(event)
    assert watch(np.where(LATE, extreme, normal()), 2000, **rules)[0].severity == "breakage"
