"""Features that stop going together, or begin to."""

import re

import numpy as np
import pandas as pd
import pytest
from river.datasets import Shuttle
from scipy.stats import spearmanr

from skmonitor import CDFChangeMonitor, FeatureChange
from skmonitor._relations._diagnosis import find_links
from skmonitor._relations._kernel import score
from skmonitor._relations._measures import Measures
from skmonitor._relations._terms import Terms
from skmonitor._series import Series

from ..streams import normal
from .tables import after_fit, drifted, mismatched, related, shop, told

BROKEN = [[(2, "dependence")]]


@pytest.mark.parametrize("width", [3, 8, 40, 270])
def test_a_broken_join_names_its_column(width):
    monitor = after_fit(mismatched(related(1700, width), 2))
    assert told(monitor) == BROKEN
    assert 500 <= monitor.events_[0].index < 650
    assert monitor.events_[0].change_point == pytest.approx(500, abs=25)
    assert drifted(monitor) == [2]


def test_of_two_features_both_are_named_and_the_pair_is_told_once():
    (event,) = after_fit(mismatched(related(d=2), 1)).events_
    assert sorted(event.features) == [0, 1]
    assert str(event).count("rank correlation") == 1


def test_two_columns_that_go_astray_together():
    events = after_fit(mismatched(related(), [2, 5])).events_
    assert {name for event in events for name in event.features} == {2, 5}
    assert events[0].index < 700


def test_the_sentence_names_the_partners_and_the_rows_bear_out_its_figures():
    table = shop(broken_from=1500).drop(columns="plan")
    (event,) = after_fit(table).events_
    change = event.changes[0]
    assert re.search(r"'\w+' no longer goes with '\w+' \(rank correlation from 0.6", str(event))
    start, end = 1000 + event.change_point, 1001 + event.index
    for figures, rows in (change.before, table[:start]), (change.after, table[start:end]):
        assert figures["correlation"] == pytest.approx(spearmanr(rows["size"], rows.price)[0])


@pytest.mark.parametrize(
    ("was", "now", "n_rows", "words"),
    [
        (0.73, -0.78, 19, "no longer goes with"),  # Unrelated rows, as an alarm may choose them.
        (0.4, -0.7, 15, "no longer goes with"),
        (0.73, -0.78, 60, "now goes the other way with"),
        (0.95, -0.95, 16, "now goes the other way with"),
        (-0.05, 0.7, 30, "now goes with"),
    ],
)
def test_a_reversal_is_claimed_only_from_enough_rows(was, now, n_rows, words):
    figures = {"correlation": was}, {"correlation": now}
    rows = 0, 1000, 1000 + n_rows
    change = FeatureChange("a", "dependence", 0.1, *figures, 0.0, _partners=("b",), _rows=rows)
    assert f"'a' {words} 'b'" in str(change)


@pytest.mark.parametrize("kind", ["category", "gaps", "bend", "sign", "new", "two categories"])
def test_each_kind_of_relation(kind):
    rng, late = np.random.default_rng(3), np.arange(3000) >= 1500
    x, other, noise = rng.normal(size=(3, 3000))
    source = np.where(late, other, x)
    levels = np.array(list("abcd"))
    y = {
        "category": levels[np.digitize(source + 0.3 * noise, [-1, 0, 1])],
        "gaps": np.where(source > 0.7, np.nan, noise),
        "bend": source**2 + 0.3 * noise,
        "sign": np.where(late, -x, x) + noise,
        "new": np.where(late, 0.7 * x + 0.714 * noise, noise),
        "two categories": levels[np.digitize(source + 0.3 * noise, [-1, 0, 1])],
    }[kind]
    if kind == "two categories":
        x = levels[np.digitize(x, [-1, 0, 1])]
    table = pd.DataFrame(rng.normal(size=(3000, 3)), columns=list("abc")).assign(x=x, y=y)
    (event,) = after_fit(table).events_
    assert 500 <= event.index < 800
    assert set(event.features) <= {"x", "y"}
    assert {change.kind for change in event.changes} == {"dependence"}


def test_a_relation_of_levels_is_told_in_shares():
    rng, late = np.random.default_rng(0), np.arange(4000) >= 2500
    country = rng.choice(["DEU", "PRT"], 4000)
    is_keen = np.where(late, rng.random(4000) < 0.5, country == "DEU")
    table = pd.DataFrame({"country": country, "requests": rng.random(4000) < 0.1 + 0.7 * is_keen})
    (event,) = CDFChangeMonitor().update_many(table)
    change = event.changes[0]
    assert "correlation" not in str(event)
    pattern = r"it is (.+) in (\d+)% of the rows where '(\w+)' is (not )?(.+), against (\d+)%\)$"
    own, now, partner, negated, other, was = re.search(pattern, str(change)).groups()

    def holds(name, words):
        return table[name] == (words.strip("'") if name == "country" else "above" in words)

    is_own, is_other = holds(change.feature, own), holds(partner, other) ^ bool(negated)
    first, last = change._rows[0], event.index
    sides = table.index[first : event.change_point], table.index[event.change_point : last + 1]
    shares = [100 * is_own[side][is_other[side]].mean() for side in sides]
    assert shares == pytest.approx([int(was), int(now)], abs=0.51)


def test_a_mended_join_is_a_recovery():
    monitor = after_fit(mismatched(related(5000), 2, 1500, 3000))
    assert [event.changes[0].recovered for event in monitor.events_] == [False, True]
    assert 2000 <= monitor.events_[1].index < 2300
    assert drifted(monitor) == []


@pytest.mark.parametrize("length", [150, 500])
def test_a_join_that_is_soon_mended_is_reported_soon(length):
    def delay(seed):
        monitor = after_fit(mismatched(related(2200, 3, seed), 2, 1500, 1500 + length))
        ends = (event.index for event in monitor.events_ if event.changes[0].recovered)
        return next(ends, np.inf) - 500 - length

    assert 0 < np.median([delay(seed) for seed in range(5)]) < 80


def test_constant_duplicated_and_empty_columns_do_no_harm():
    X = related()
    X = np.c_[X, np.ones(3000), X[:, 0], -X[:, 0], np.full(3000, np.nan)]
    with pytest.warns(match="no values of feature 11"):
        assert told(after_fit(mismatched(X, 2))) == BROKEN


def test_more_features_than_learning_rows():
    (event,) = after_fit(mismatched(related(600, 420), 2, 480), m=400).events_
    assert event.features == (2,)


def test_without_fit_and_after_a_short_one():
    X = mismatched(related(), 2)
    unfitted = CDFChangeMonitor()
    unfitted.update_many(X)
    assert told(unfitted) == told(after_fit(X, m=150)) == BROKEN


def test_on_dependent_rows():
    assert told(after_fit(mismatched(related(coefficient=0.7), 2))) == BROKEN


def test_under_a_season():
    waves = 3 * np.sin(2 * np.pi * (np.arange(3000)[:, None] / 24 + np.arange(8) / 8))
    assert told(after_fit(mismatched(related(), 2) + waves)) == BROKEN


def test_a_feature_that_keeps_changing_is_left_out():
    X = mismatched(related(8000), 2, 6000)
    X[:, 7] += 4 * (np.arange(8000) // 400 % 2) * (np.arange(8000) > 1000)
    monitor = after_fit(X)
    (event,) = (event for event in monitor.events_ if 2 in event.features)
    assert 5000 <= event.index < 5200
    assert "feature 7" in monitor.status().relations_reason


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("shift", "scale", "kind"), [(0.5, 1, "up"), (-3, 1, "down"), (0, 2, "wider")]
)
def test_one_feature_s_own_change_is_told_as_that_and_once(seed, shift, scale, kind):
    X = related(4000, seed=seed)
    X[1500:, 2] = shift + scale * X[1500:, 2]
    (changes,) = told(after_fit(X))
    assert changes[0] == (2, kind)
    assert "dependence" not in dict(changes).values()


def test_they_are_watched_again_after_a_feature_s_own_change():
    X = mismatched(related(5000), 2, 3500)
    X[1500:, 2] += 3
    assert told(after_fit(X)) == [[(2, "up")], *BROKEN]


@pytest.mark.filterwarnings("ignore:Only large changes")
def test_the_settings_for_changes_that_matter():
    X = mismatched(related(), 2)
    assert told(after_fit(X, direction="increase")) == told(after_fit(X, min_effect=0.05)) == BROKEN
    assert told(after_fit(X, min_effect=0.4)) == []


def test_continue_records_one_event_until_relearn():
    X = mismatched(mismatched(related(6000), 2), 4, 5000)
    monitor = after_fit(X[:3000], on_drift="continue")
    assert (told(monitor), monitor.drift_detected) == (BROKEN, True)
    monitor.relearn([0])
    assert monitor.drift_detected
    monitor.relearn([2])
    assert (monitor.drift_detected, drifted(monitor)) == (False, [])
    monitor.update_many(X[3000:])
    assert told(monitor) == [*BROKEN, [(4, "dependence")]]


@pytest.mark.parametrize("features", [None, [2]])
def test_relearn_accepts_a_new_relation(features):
    X = mismatched(related(), 2)
    monitor = after_fit(X[:1500]).relearn(features)
    assert monitor.update_many(X[1500:]) == []
    assert monitor.status().relations == "watching"


def test_they_improve_as_rows_come():
    """A weak link, which the first few hundred rows cannot show."""
    X = normal((6000, 50))
    X[:, 2] += 0.55 * X[:, 3]
    monitor = CDFChangeMonitor()
    monitor.update_many(mismatched(X, 2, 4500))
    (event,) = monitor.events_
    assert (sorted(event.features), event.index > 4500) == ([2, 3], True)


def test_a_stretch_that_lacks_a_pairs_exceptions_is_no_change():
    """Two of Shuttle's features are almost equal, but for some 7% of the rows."""
    X = np.array([list(x.values()) for x, _ in Shuttle().take(12_000)], float)
    samples = (np.random.default_rng(seed).permutation(X)[:4000] for seed in range(5))
    assert not any(
        "dependence" in dict(*told(after_fit(each, 800))[:1]).values() for each in samples
    )


def test_a_few_rows_on_which_two_of_many_flags_agree_are_no_link():
    flags = 1.0 * (normal((250, 1040)) > 1.3)
    flags[:2, 1000:] = 0
    flags[:2, 1000::10] = 1
    terms = Terms([Series(i, "value", False, i) for i in range(250)], flags[:, :1000], ())
    measures, is_calm = Measures(terms, flags[:, :1000]), np.ones(250, bool)
    assert find_links(measures, score(terms, flags), 1000, is_calm) == []


def test_with_missing_values_everywhere():
    X = mismatched(related(), 2)
    X[np.random.default_rng(0).random(X.shape) < 0.2] = np.nan
    assert told(after_fit(X)) == told(after_fit(X, missing="omit")) == BROKEN


def test_a_join_that_breaks_during_a_pause_is_found_after_it():
    X = mismatched(related(), 2)
    monitor = after_fit(X[:1400])
    monitor.pause()
    monitor.update_many(X[1400:2400])
    assert monitor.status().relations == "paused"
    monitor.resume()
    monitor.update_many(X[2400:2600])
    assert told(monitor) == BROKEN


def test_a_paused_feature_is_left_out_and_comes_back():
    X = mismatched(mismatched(related(7000), 2, 2500), 5, 6500)
    monitor = after_fit(X[:1400])
    monitor.pause([5])
    monitor.update_many(X[1400:3000])
    assert (told(monitor), "feature 5" in monitor.status().relations_reason) == (BROKEN, True)
    monitor.resume()
    monitor.update_many(X[3000:])
    assert told(monitor) == [*BROKEN, [(5, "dependence")]]
