"""`min_change`, and `min_effect` by feature."""

import re

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor

from ..streams import after, events, reloaded, rng

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


@pytest.mark.parametrize("least", [" 1 %", np.int64(2000), {0: "1%"}])
@pytest.mark.parametrize("at", [100, 600])
@pytest.mark.parametrize("noise", [1, 4])
def test_a_plain_change_may_be_too_small_to_matter(least, at, noise):
    count = 250_000 + rng().integers(0, noise, 1500)
    assert events(count + 50 * after(at, 1500))
    monitor = CDFChangeMonitor(min_change=least).partial_fit(count + 50 * after(at, 1500))
    assert not monitor.events_
    assert not monitor.status().features[0].drifted
    (event,) = events(count - 50_000 * after(at, 1500), min_change=least)
    assert at <= event.index < at + 20


@pytest.mark.parametrize("first_step", [100, 1000])
@pytest.mark.parametrize(
    "params", [{}, {"on_drift": "continue"}, {"detector": "combined"}, {"calibration": "paper"}]
)
def test_slight_changes_add_up(first_step, params):
    if first_step < 500 and {"detector", "calibration"} & set(params):
        first_step = 600  # They are blind during the warm-up.
    steps = after(first_step, 5000) * 1 + after(2000, 5000) + after(3000, 5000)
    x = rng().normal(100 + 4 * steps)
    monitor = CDFChangeMonitor(min_change=10, **params).partial_fit(x[:2200])
    assert not monitor.events_
    assert not monitor.status().features[0].drifted

    (event,) = reloaded(monitor).update_many(x[2200:])
    assert [event.to_dict()] == [each.to_dict() for each in monitor.update_many(x[2200:])]
    (change,), changed = event.changes, x[event.change_point : event.index + 1]
    assert 3000 <= event.index < 3300
    assert change.kind == "up"
    assert change.before["median"] == pytest.approx(100, abs=0.5)
    assert change.after["median"] == pytest.approx(np.median(changed), abs=0.05)
    assert int(re.findall(r"in steps since about row (\d+)", str(event))[0]) == pytest.approx(
        first_step, abs=10 if "calibration" in params else 3
    )
    assert monitor.status().features[0].drifted


@pytest.mark.parametrize(
    ("value", "share", "kind"),
    [
        (np.nan, 0.08, "missing"),
        (1e4, 0.02, "outliers"),
        (100, 1, "flood"),
        (None, 0.03, "outliers"),
    ],
)
def test_it_hides_no_gaps_no_flood_and_no_far_outliers(value, share, kind):
    x = rng().normal(100, 1, 6000)
    x = np.where(after(5000, 6000) & (rng(1).random(6000) < share), value or 3 * x, x)
    (plain,), (event,) = events(x, 4000)[:1], events(x, 4000, min_change="20%")[:1]
    assert (event.index, event.severity) == (plain.index, "breakage")
    assert event.changes[0].kind == kind


def test_the_sentence_quotes_the_point_that_has_moved_far_enough():
    latency = rng().lognormal(3, 0.5, 9000) * np.where(after(4000, 9000), 1.3, 1)
    (event,) = events(latency, 3000, min_change=8)
    before, now = event.changes[0].before, event.changes[0].after
    assert now["median"] - before["median"] < 8 < now["99%"] - before["99%"]
    assert f"its 99% point from {before['99%']:.3g} to {now['99%']:.3g}" in str(event)


def test_it_leaves_categories_and_other_features_alone():
    late = after(2000)
    rows = pd.DataFrame({name: rng(i).normal(100 + 3 * late) for i, name in enumerate("ab")})
    rows["c"] = np.where(rng(2).random(3000) < 0.2 + 0.6 * late, "x", "y")

    def named(columns, least):
        found = events(rows[columns], 1000, min_change=least)
        return {name for event in found for name in event.features}

    assert named(["a", "b", "c"], {"a": 5}) == {"b", "c"}
    assert named(["a", "b", "c"], "5%") == {"c"}
    assert named(["a", "b"], {1: 5}) == {"a"}  # They are a joint group.


def test_a_season_is_out_of_the_change():
    wave = 100 + 30 * np.sin(2 * np.pi * np.arange(6000) / 24) + rng().normal(size=6000)
    assert not events(wave + 3 * after(3000, 6000), 1000, min_change=5)
    assert (
        len(events(wave + 3 * after(3000, 6000) + 4 * after(4000, 6000), 1000, min_change=5)) == 1
    )


def test_one_segment_may_pass_it_where_all_the_rows_do_not():
    rows = pd.DataFrame({"store": rng().choice(list("ABCDE"), 9000)})
    rows["x"] = rng(1).normal(100 + 8 * after(5000, 9000) * (rows.store == "C"), 5)
    (event,) = events(rows, 4000, by="store", min_change=6)
    assert [change.segment for change in event.changes] == ["C"]
    assert not events(rows, 4000, by="store", min_change=10)


def test_a_least_effect_for_one_feature():
    rows = pd.DataFrame({"x": rng().normal(0.15 * after(10_000, 30_000))})
    rows["fraud"] = rng(1).random(30_000) < np.where(after(20_000, 30_000), 0.05, 0.005)
    assert [e.features for e in events(rows, 5000)] == [("x",), ("fraud",)]
    assert [e.features for e in events(rows, 5000, min_effect={"x": 0.1})] == [("fraud",)]
    assert not events(rows, 5000, min_effect=0.1)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        *(
            ({"min_change": bad}, "own units, or a percentage")
            for bad in [-1, "5", "-5%", "%", "five%", "nan%", np.nan, np.inf, True, None, [1]]
        ),
        ({"min_change": {"x": "much"}}, r"min_change\['x'\] must be"),
        ({"min_change": {"y": 1}}, "min_change names 'y', which is not a feature"),
        ({"min_change": {"(volume)": "5%"}}, "not a feature"),
        ({"min_effect": {"x": 1}}, r"min_effect\['x'\] must be a number in \[0, 1\)"),
        ({"min_effect": {3: 0.1}}, "min_effect names 3, which is not a feature"),
    ],
)
def test_a_bad_value_or_an_unknown_feature_is_refused_at_once(params, words):
    with pytest.raises(ValueError, match=words):
        CDFChangeMonitor(**params).update_many(pd.DataFrame({"x": [1.0, 2.0]}))
