"""Outliers, floods, and categories that come or go are found, however restless the feature."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skmonitor import CDFChangeMonitor
from skmonitor._incidents._wording import share_texts

from ..streams import alarms, normal, readings, reloaded, rng

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
N, FITTED, START = 15_000, 8400, 13_000
LATE = np.arange(N) >= START


def restless(random):
    """Days of 150 rows, which differ by half a standard deviation."""
    return random.normal(100, 10, N) + random.normal(0, 5, N // 150).repeat(150)


def meals(random):
    mixes = random.dirichlet([4, 1, 0.6, 0.3], N // 150)
    return np.concatenate([random.choice(list("abcd"), 150, p=mix) for mix in mixes])


def countries(random, n=N):
    shares = 1 / np.arange(1, 41)
    return np.char.add("c", random.choice(40, n, p=shares / shares.sum()).astype(str))


def some(random, share):
    return LATE & (random.random(N) < share)


def without_c20(random):
    """It has 1.1% of the rows."""
    x = countries(random)
    return np.where((x == "c20") & (np.arange(N) >= START - 1500), "c0", x)


def events_of(x, **params):
    rows = pd.DataFrame({"x": x})
    return CDFChangeMonitor(**params).fit(rows[:FITTED]).update_many(rows[FITTED:])


INCIDENTS = {
    "another unit": (
        lambda r: restless(r) * np.where(some(r, 0.1), 100, 1),
        ("outliers", r"[\d.]+% of 'x' lies far outside its range, such as [\d,]+, against 0%", 200),
    ),
    "a default": (
        lambda r: np.where(some(r, 0.2), 99, restless(r)),
        ("flood", r"\d+% of 'x' is exactly 99, against 0%", 400),
    ),
    "a new category": (
        lambda r: np.where(some(r, 0.05), "NEW", meals(r)),
        ("levels", r"'x' has a new category, 'NEW', in [\d.]+% of rows", 600),
    ),
    "a new code": (
        lambda r: np.where(some(r, 0.05), 6, r.choice(np.r_[0:6, 7:13], N)),
        ("flood", r"[\d.]+% of 'x' is exactly 6, against 0%", 500),
    ),
    "a leap": (
        lambda r: restless(r) * np.where(LATE, 100, 1),
        ("up", r"'x' rose from [\d.]+ to [\d,]+ \(median\)", 20),
    ),
    "a smaller unit": (
        lambda r: restless(r) / np.where(LATE, 100, 1),
        ("down", r"'x' fell from [\d.]+ to [\d.]+ \(median\)", 100),
    ),
    "gaps": (
        lambda r: np.where(some(r, 0.2), np.nan, restless(r)),
        ("missing", r"'x' is missing in \d+% of rows, against 0% before", 200),
    ),
}


@pytest.mark.parametrize("incident", INCIDENTS)
def test_it_is_found_soon_and_told_once(incident):
    stream, (kind, sentence, most_rows) = INCIDENTS[incident]

    def is_right(seed):
        found = [e for e in events_of(stream(rng(seed))) if e.index >= START - FITTED]
        pages = [e for e in found if e.severity == "breakage"]
        return (
            len(pages) == 1
            and pages[0].index < START - FITTED + most_rows
            and (pages[0].follows, pages[0].changes[0].kind) == (None, kind)
            and bool(re.fullmatch(sentence, str(pages[0].changes[0])))
        )

    assert sum(map(is_right, range(10))) >= 9


def test_a_category_that_goes_is_dated_and_counted_by_its_rows():
    x = without_c20(rng())
    (event,) = events_of(x)
    last, now = np.flatnonzero(x == "c20")[-1], FITTED + event.index
    assert FITTED + event.change_point == last + 1
    assert f"for {now - last:,} rows" in str(event)
    assert (event.changes[0].after["c20"], event.severity) == (0, "drift")


@pytest.mark.parametrize("change", [lambda x: x + 1, lambda x: 2 * x, lambda x: np.floor(x + 2)])
def test_a_move_of_the_whole_feature_is_drift(change):
    x = np.floor(normal(N)) if change(0.5) == 2 else normal(N)
    x[START:] = change(x[START:])
    (event,) = events_of(x)
    assert (event.severity, event.to_dict()["severity"]) == ("drift", "drift")
    assert str(event).startswith("Drift detected")


@pytest.mark.parametrize("incident", ["another unit", "a default", "a new category"])
def test_the_feature_has_drifted_while_it_lasts(incident):
    x = INCIDENTS[incident][0](rng())
    monitor = reloaded(CDFChangeMonitor().fit(x[:FITTED]).partial_fit(x[FITTED:]))
    assert monitor.status().features[0].drifted
    assert not monitor.partial_fit(x[:6000]).status().features[0].drifted


def test_gaps_that_treble_are_breakage():
    x = np.where(rng().random(N) < np.where(LATE, 0.45, 0.15), np.nan, normal(N))
    assert [(e.severity, e.changes[0].kind) for e in events_of(x)] == [("breakage", "missing")]


def test_a_recovery_is_no_breakage():
    x = normal(N) + 50 * (np.abs(np.arange(N) - 11_000) < 1000)
    assert [(e.severity, e.changes[0].recovered) for e in events_of(x)] == [
        ("breakage", False),
        ("drift", True),
    ]


@pytest.mark.parametrize("later", [10, 60, 200])
def test_breakage_during_a_drift_has_its_own_date_and_figures(later):
    X = 40 + 0.01 * normal((3000, 4))
    X[1000:, :3] += [0.01, 0.004, 0.003]
    X[1000 + later :, 1] *= 100
    events = CDFChangeMonitor().fit(X[:800]).update_many(X[800:])
    (page,) = [event for event in events if event.severity == "breakage"]
    assert (page.follows, page.change_point, page.features[0]) == (None, 200 + later, 1)
    assert page.changes[0].after["median"] == pytest.approx(4000, rel=0.01)


def test_a_faint_drift_is_not_told_as_more_of_some_old_breakage():
    def follows(seed):
        X = normal((70_000, 4), seed)
        X[40_000:, :2] += [50, 0.05]
        events = CDFChangeMonitor().fit(X[:10_000]).update_many(X[10_000:])
        return [e.follows for e in events if e.index > 39_000 and e.features == (1,)]

    found = [each for seed in range(4) for each in follows(seed)]
    assert len(found) >= 2
    assert set(found) == {None}


def test_a_shuffled_sample_does_not_say_how_long_a_category_stays_away():
    def alarmed(random):
        visits = random.choice(list("abcde"), 600).repeat(random.geometric(1 / 8, 600))
        return bool(alarms(np.r_[random.permutation(visits[:2000]), visits[2000:]], 2000))

    assert sum(alarmed(rng(seed)) for seed in range(40)) <= 2


def test_crowds_that_recur_are_breakage_only_twice():
    x = restless(rng()).round()
    for number, start in enumerate(range(FITTED + 200, N, 400)):
        x[start : start + 120 : 3] = 100.5 + number % 7
    assert [event.severity for event in events_of(x)].count("breakage") == 2


def test_the_lines_of_one_order_from_a_new_country_count_once():
    lines = rng().geometric(1 / 30, N // 25)
    x = countries(rng(), len(lines)).repeat(lines)[:N]
    x[START : START + 100] = "new"
    assert not events_of(x)


@pytest.mark.parametrize("incident", ["another unit", "a new category"])
def test_chunks_and_checkpoints_change_nothing(incident):
    x = INCIDENTS[incident][0](rng())
    whole, parts = (CDFChangeMonitor().fit(x[:FITTED]) for _ in range(2))
    events = whole.update_many(x[FITTED:])
    parts.update_many(x[FITTED : START + 20])
    parts, alarm = reloaded(parts), FITTED + events[-1].index
    readings(parts, x[START + 20 : alarm].tolist())
    assert parts.predict_one(x[alarm])
    parts = reloaded(parts.partial_fit(x[alarm:]))
    assert list(map(str, parts.events_)) == list(map(str, events))
    assert json.dumps(parts.events_[-1].to_dict()) == json.dumps(events[-1].to_dict())


@pytest.mark.parametrize("detector", ["cusum", "multiscale", "combined"])
def test_a_named_detector_tells_breakage_too(detector):
    x = np.where(some(rng(), 0.5), 50, normal(N))
    event = events_of(x, detector=detector)[0]
    assert (event.severity, event.changes[0].kind) == ("breakage", "flood")


def test_many_rare_categories_that_never_change_are_quiet():
    streams = (
        np.char.add("c", (rng(seed).zipf(1.3, 6000) % 5000).astype(str)) for seed in range(40)
    )
    assert sum(bool(alarms(x, 1000)) for x in streams) <= 2


@given(st.floats(0, 1), st.floats(0, 1))
def test_two_shares_that_differ_never_read_alike(first, second):
    was, now = share_texts(first, second)
    assert was != now or abs(first - second) < 1e-6
    assert float(was[:-1]) == pytest.approx(100 * first, abs=0.51)


def test_a_value_that_fills_the_gaps_is_not_called_a_gap():
    cited = pd.Series(rng().choice(["NO", "YES"], 4000, p=[0.88, 0.12]))
    (event,) = CDFChangeMonitor().update_many(
        cited.mask(rng(1).random(4000) < np.repeat([0.8, 0.2], 2000))
    )
    assert "stand for a gap" not in str(event)
    assert event.severity == "drift"


@pytest.mark.parametrize(
    ("incident", "caption"),
    [("another unit", "share that lies far outside its range"), ("a default", "is exactly 99")],
)
def test_the_report_has_a_lane_for_it_and_leads_with_it(incident, caption):
    rows = pd.DataFrame({"x": INCIDENTS[incident][0](rng())})
    page = CDFChangeMonitor().fit(rows[:FITTED]).scan(rows[FITTED:]).to_html()
    opening, lanes = page.split("<h2>Events")[0].split("<h2>Features")
    assert re.search(r"% of <b>x</b> (lies|is exactly)", opening)
    assert caption in lanes


def test_scattered_outliers_are_told_from_the_first_of_them():
    def is_right(seed):
        is_out = (np.arange(6000) >= 4000) & (rng(seed).random(6000) < 0.03)
        x = np.where(is_out, 3, 1) * rng(seed + 50).normal(100, 1, 6000)
        event = CDFChangeMonitor().fit(x[:3000]).update_many(x[3000:])[0]
        return (event.changes[0].kind, 3000 + event.change_point) == ("outliers", is_out.argmax())

    assert sum(map(is_right, range(10))) >= 8
