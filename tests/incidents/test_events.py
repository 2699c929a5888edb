"""The events of planted changes, as the monitor reports them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skmonitor import CDFChangeMonitor

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")

ROWS = np.arange(4000)
LATE = ROWS >= 3000


def watch(columns, n_fit=0, chunk=10**6, **params):
    """Return the events of some columns, or of one array, after a fit on the first rows."""
    rows = pd.DataFrame(columns if isinstance(columns, dict) else {"x": columns})
    monitor = CDFChangeMonitor(**params)
    if n_fit:
        monitor.fit(rows[:n_fit])
    starts = range(n_fit, len(rows), chunk)
    return [event for i in starts for event in monitor.update_many(rows[i : i + chunk])]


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
    "missing": (
        lambda x: np.where(999 * x % 1 < 0.3, np.nan, x),
        "breakage",
        "of rows, against 0% before",
    ),
}


def planted(kind, seed=0, where=LATE):
    return np.where(where, CHANGES[kind][0](normal(seed)), normal(seed))


@pytest.mark.parametrize("kind", CHANGES)
def test_a_change_is_reported_once_with_its_kind_date_and_severity(kind):
    _, severity, words = CHANGES[kind]

    def is_right(seed):
        event, *more = watch(planted(kind, seed), 2000)
        is_dated = abs(event.change_point - 1000) <= 30
        is_reported = (event.changes[0].kind, event.severity) == (kind, severity)
        return not more and is_dated and is_reported and re.search(words, str(event)) is not None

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
    assert "has a new category, 'NEW', in " in str(event)
    after = x[2000 + event.change_point : 2000 + event.index + 1]
    assert event.changes[0].after["NEW"] == np.mean(after == "NEW")


def test_categories_that_are_all_respelled_are_breakage():
    codes = np.random.default_rng(0).integers(98_001, 98_040, 4000).astype(str).astype(object)
    assert watch(np.where(LATE, codes + ".0", codes), 2000)[0].severity == "breakage"


def test_a_category_that_goes_is_named():
    (event,) = watch(np.where(LATE, letters("abcdefghi"), letters("abcdefghij")), 2000)
    assert re.search(r"has had no 'j' for \d+ rows, against 1\d% of rows before", str(event))


def test_a_category_whose_name_is_not_kept_still_has_figures():
    codes = np.char.add("c", np.random.default_rng(0).integers(2000, size=10_000).astype(str))
    codes[8000:8030] = codes[0]
    event, back = watch(codes, 6000, feature_types={"x": "category"})
    after = codes[6000 + event.change_point : 6000 + event.index + 1]
    assert event.changes[0].after["(unnamed)"] == np.mean(after == codes[0])
    assert "changed its mix: a rare category from 0." in str(event)
    assert not back.changes[0].recovered  # A few rows of so many categories cannot show that.


@pytest.mark.parametrize("seed", range(3))
def test_a_new_tag_is_named_though_it_also_makes_the_lists_longer(seed):
    rng = np.random.default_rng(seed)
    tags = [[f"t{k}" for k in rng.choice(30, n, replace=False)] for n in rng.integers(0, 5, 4000)]
    tags = [row + ["fresh"] * bool(new) for row, new in zip(tags, LATE & some(0.1), strict=True)]
    assert "has a new tag, 'fresh', in " in str(watch({"tags": tags}, 2000)[0])


@pytest.mark.parametrize("seed", range(3))
def test_a_new_number_among_a_few_is_breakage_at_a_small_share(seed):
    known = np.random.default_rng(seed).choice([0, 1, 2, 4, 5, 6], 4000)
    (event,) = watch(np.where(LATE & some(0.04), 3, known), 2000)
    assert (event.severity, event.changes[0].kind) == ("breakage", "flood")


def test_a_change_of_shape_quotes_the_share_that_shows_it():
    x = planted("shape")
    (event,) = watch(x, 2000)
    found = re.search(r"its share above (\S+) went from (\S+)% to (\S+)%", str(event))
    cut, *shares = map(float, found.groups())
    sides = np.split(x[: 2000 + event.index + 1], [2000 + event.change_point])
    assert shares == pytest.approx([100 * np.mean(each > cut) for each in sides], abs=3)
    assert abs(shares[1] - shares[0]) > 10


def test_midnight_is_a_fall_of_the_hour_at_its_first_row():
    hours = np.tile(np.arange(5, 24).repeat(50), 6)
    rows = np.append(np.random.default_rng(0).permutation(hours), hours)
    event, *_ = watch(rows, len(hours))
    assert (event.changes[0].kind, event.change_point) == ("down", 19 * 50)


def test_a_fall_in_a_growing_series_is_a_fall():
    days = np.arange(365)
    x = 1.005**days * np.exp(0.03 * normal(0, 365)) * np.where(days < 250, 1, 0.7)
    (event,) = watch(x, 90, direction="decrease")
    assert (event.changes[0].kind, event.change_point) == ("down", 160)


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
    assert "has new categories in" in str(event)
    assert "sk-" not in f"{event} {event.to_dict()}"


@pytest.mark.parametrize(("size", "n_found"), [(0.4, 19), (3, 20)])
def test_one_change_in_many_features_gives_few_events_and_names_each_once(size, n_found):
    columns = {i: normal(i, 5000) + size * (np.arange(5000) >= 3000) * (i < 20) for i in range(40)}
    first, *later = events = watch(columns, 2000)
    named = [name for event in events for name in event.features]
    # Now and then a detector takes a faint change for noise.
    assert len(named) == len(set(named) & set(range(20))) >= n_found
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
    def is_right(seed):
        x = planted(kind, seed, where=(ROWS >= 1500) & (ROWS < 2700))
        monitor, said = CDFChangeMonitor().fit(x[:1000]), []
        for rows in x[1000:2700], x[2700:]:
            said += [event.changes[0].recovered for event in monitor.update_many(rows)]
            said.append(monitor.status().features[0].drifted)
        expected = [False, True, True, False]
        return said == expected and monitor.events_[-1].severity == "drift"

    assert sum(map(is_right, range(10))) >= 7


@pytest.mark.parametrize("means", [(3, 6), (3, 1.5), (3, -3), (2, 1)])
def test_a_further_change_that_misses_the_baseline_is_no_recovery(means):
    runs = (watch(normal(seed) + np.repeat([0, *means, 0], 1000), 500) for seed in range(20))
    flags = [[event.changes[0].recovered for event in events] for events in runs]
    assert flags.count([False, False, True]) >= 17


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


def test_a_monitor_that_keeps_its_reference_passes_over_a_fall_and_its_end():
    x = normal() + np.repeat([0, -2, 0, 1], 1000)
    (event,) = watch(x, 500, direction="increase", on_drift="continue")
    assert 2500 <= event.index < 2600


@pytest.mark.parametrize("kind", ["narrower", "flood", "missing"])
@pytest.mark.parametrize("direction", ["increase", "decrease"])
def test_changes_without_a_direction_are_reported(kind, direction):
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
def test_half_the_least_change_is_silent_and_half_as_much_again_is_reported(make, rules):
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


def test_a_creep_is_reported_each_time_that_it_adds_up():
    events = watch(100 + np.arange(36_000) / 1000 + normal(0, 36_000) / 2, 0, min_change=10)
    medians = [event.changes[0].after["median"] for event in events]
    assert medians == pytest.approx([111, 121, 132], abs=1.5)


@pytest.mark.parametrize("kind", ["flood", "missing", "outliers"])
def test_a_least_change_hides_no_breakage(kind):
    assert watch(planted(kind), 2000, min_change=50) == watch(planted(kind), 2000) != []


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("extreme", [np.inf, -np.inf, 1e308])
@pytest.mark.parametrize("rules", [{}, {"min_change": "10%"}])
def test_huge_values_are_ordinary_extremes(extreme, rules):
    x = np.where(ROWS % 9, 20 + 8 * normal() + 10 * LATE, extreme)
    (event,) = watch(x, 2000, **rules)
    assert event.changes[0].kind == "up"
    assert "'x' rose from " in str(event)
    assert watch(np.where(LATE, extreme, normal()), 2000, **rules)[0].severity == "breakage"
