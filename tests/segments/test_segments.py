"""With `by`, a change is told of all the segments, of some, or of their mix."""

import warnings

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning
from skmonitor._segments import SEGMENTS_PART, part_of_segment
from skmonitor.pipeline import MonitorStep
from skmonitor.plotting import plot_event

from ..streams import reloaded, rng

pytestmark = pytest.mark.filterwarnings("error")

N, FITTED, CHANGE = 16_000, 8000, 10_000
IS_LATER = np.arange(N) >= CHANGE


def shops(seed=0, n=N):
    """The k-th has 1 / k of the first one's rows, and its own level of `amount`."""
    random, shares = rng(seed), 1 / np.arange(1, 13)
    number = random.choice(12, n, p=shares / shares.sum())
    columns = {"amount": random.normal(50 + 8 * number, 10), "wait": random.exponential(size=n)}
    return pd.DataFrame({"shop": [f"c{each}" for each in number], **columns})


def with_fault(rows, feature, is_hit, value):
    return rows.assign(**{feature: rows[feature].mask(IS_LATER & is_hit, value)})


def fitted(rows, **params):
    return CDFChangeMonitor(by="shop", **params).fit(rows[:FITTED])


def events(rows, **params):
    return fitted(rows, **params).update_many(rows[FITTED:])


def told(found):
    return [[(change.feature, change.segment) for change in event.changes] for event in found]


def some(share):
    return rng(99).random(N) < share


FAULTS = {
    "a small one moves": (lambda r: ("amount", r.shop == "c7", r.amount + 15), "c7"),
    "a large one moves": (lambda r: ("amount", r.shop == "c0", r.amount + 7), "c0"),
    "one in other units": (lambda r: ("amount", r.shop == "c11", r.amount * 100), "c11"),
    "one floods": (lambda r: ("wait", (r.shop == "c2") & some(0.5), 0), "c2"),
    "one has only gaps": (lambda r: ("wait", r.shop == "c5", np.nan), "c5"),
    "all move": (lambda r: ("amount", True, r.amount + 7), None),
    "all stretch": (lambda r: ("wait", True, r.wait * 3), None),
    "all flood": (lambda r: ("wait", some(0.2), 0), None),
    "all have outliers": (lambda r: ("amount", some(0.1), r.amount * 100), None),
    "all have gaps": (lambda r: ("wait", some(0.1), np.nan), None),
}


@pytest.mark.parametrize(("fault", "segment"), FAULTS.values(), ids=list(FAULTS))
def test_a_change_is_one_event_that_names_its_segment(fault, segment):
    def is_right(rows):
        feature, *rest = fault(rows)
        return told(events(with_fault(rows, feature, *rest))) == [[(feature, segment)]]

    assert sum(is_right(shops(seed)) for seed in range(5)) >= 4


def test_unchanged_segments_are_quiet():
    runs = (CDFChangeMonitor(by="shop").update_many(shops(seed)) for seed in range(20))
    assert sum(map(bool, runs)) <= 2


def test_the_figures_and_times_are_those_of_the_segment():
    rows = shops().set_index(pd.date_range("2024-01-01", periods=N, freq="s"))
    rows = with_fault(rows, "amount", rows.shop == "c7", rows.amount + 30)
    (event,) = events(rows)
    (change,), live = event.changes, rows[FITTED:]
    after = live[event.change_point : event.index + 1].query("shop == 'c7'").amount
    assert change.after["mean"] == pytest.approx(after.mean(), abs=0.05)
    assert change.before["mean"] == pytest.approx(50 + 8 * 7, abs=2)
    assert event.change_point == pytest.approx(CHANGE - FITTED, abs=100)
    assert (event.change_time, event.time) == tuple(live.index[[event.change_point, event.index]])
    assert "'amount' in segment 'c7' rose" in str(event)
    assert event.to_dict()["changes"][0]["segment"] == "c7"
    legend = [text.get_text() for text in plot_event(event, live).get_legend().texts]
    assert legend[1] == f"after ({len(after)} rows)"


def test_a_change_older_than_the_kept_rows_has_about_its_time():
    n, random = 60_000, rng(3)
    shop = np.where(random.random(n) < 0.004, "tiny", "big")
    x = random.normal(size=n) + 0.9 * ((shop == "tiny") & (np.arange(n) >= 40_000)) * 1.2
    rows = pd.DataFrame({"shop": shop, "x": x}, pd.date_range("2024", periods=n, freq="s"))
    more = rows.set_index(rows.index - pd.Timedelta(seconds=n))[:40_000]
    (event,) = CDFChangeMonitor(by="shop").fit(more).update_many(rows)
    assert event.index - event.change_point > 8192
    assert abs(event.change_time - rows.index[event.change_point]) < pd.Timedelta(seconds=n / 500)


def test_a_change_of_mix_is_told_of_the_segments_alone():
    def named(rows):
        kept = ~IS_LATER | (rows.shop != "c0") | some(0.2)
        return {change.feature for event in events(rows[kept]) for change in event.changes}

    assert [named(shops(seed)) for seed in range(5)].count({"shop"}) >= 4


def test_a_segment_that_goes_is_named():
    rows = shops()
    (event,) = events(rows[~IS_LATER | (rows.shop != "c9")])
    assert (told([event]), event.severity) == ([[("shop", "c9")]], "breakage")


def test_a_new_segment_is_told_and_then_learns_by_itself():
    rows = with_fault(shops(), "shop", some(0.15), "new")
    amounts = rng(1).normal(500, 10, N) + 15 * (np.arange(N) >= 14_000)
    rows = with_fault(rows, "amount", rows.shop == "new", amounts)
    assert told(events(rows)) == [[("shop", "new")], [("amount", "new")]]


def test_a_segment_recovers():
    rows = shops()
    is_hit = (rows.shop == "c3") & (rows.index < 13_000)
    rows = with_fault(rows, "amount", is_hit, rows.amount * 100)
    monitor = fitted(rows).partial_fit(rows[FITTED:12_000])
    amount = monitor.status().features["amount"]
    assert (amount.drifted, amount.reason) == (True, "It is away from its baseline in 'c3'.")
    (back,) = monitor.update_many(rows[12_000:])
    assert back.changes[0].recovered
    assert not monitor.status().features["amount"].drifted


@pytest.mark.parametrize("value", [np.nan, 0, -999])
def test_a_segment_is_named_as_soon_as_all_the_rows_show_its_fault(value):
    rows = shops()
    rows = with_fault(rows, "wait", rows.shop == "c5", value)[:12_000]
    (event,) = events(rows)
    (without,) = CDFChangeMonitor().fit(rows[:FITTED]).update_many(rows[FITTED:])
    assert told([event]) == [[("wait", "c5")]]
    assert event.index <= without.index + 32  # The segments take a part of alpha.


def test_a_few_segments_that_fail_together_are_soon_named():
    def named(rows):
        rows = with_fault(rows, "wait", rows.shop.isin(["c5", "c6", "c7"]), np.nan)[: CHANGE + 400]
        return {change.segment for event in events(rows) for change in event.changes}

    assert [named(shops(seed)) for seed in range(4)].count({"c5", "c6", "c7"}) >= 2


def test_one_segment_loses_its_values_among_storms_that_all_share():
    rows = shops()
    warnings.filterwarnings("ignore", "The fit sample seems to hold a change")
    is_stormy = (rng(5).random(N // 200) < 0.1).repeat(200)
    rows["wait"] = rows.wait.mask(is_stormy & some(0.9))
    found = events(with_fault(rows, "wait", rows.shop == "c6", np.nan))
    assert told(found) == [[("wait", "c6")]]
    assert found[0].changes[0].after == {"missing": pytest.approx(1, abs=0.05)}


def test_small_segments_are_pooled_and_their_number_is_bounded():
    random, n = rng(), 24_000
    shop = np.where(
        random.random(n) < 0.1, random.integers(1000, 10**6, n), random.integers(0, 300, n)
    )
    x = random.normal(size=n) + 1.5 * ((shop >= 1000) & (np.arange(n) >= 20_000))
    rows = pd.DataFrame({"shop": shop, "x": x})
    with pytest.warns(MonitorWarning, match="more than 256 segments"):
        monitor = CDFChangeMonitor(by="shop").fit(rows[:16_000])
    assert "watched alone: 256" in monitor.status().features["shop"].reason
    event = monitor.update_many(rows[16_000:])[0]
    assert told([event]) == [[("x", "(others)")]]
    assert "'x' in the small segments rose" in str(event)


@pytest.mark.parametrize(
    "shop",
    [
        pytest.param(np.r_[rng().integers(0, 5, 2000), rng(1).integers(0, 100, 4000)], id="join"),
        pytest.param(np.arange(16_000) // 200, id="replace each other"),
        pytest.param(np.arange(16_000) // 40, id="outnumber the places"),
    ],
)
def test_segments_that_keep_arriving_share_alpha_and_can_be_saved(shop):
    warnings.simplefilter("ignore", MonitorWarning)  # Of sorted rows, and too many segments.
    rows = pd.DataFrame({"shop": shop, "x": rng(2).normal(size=len(shop))})
    monitor = CDFChangeMonitor(by="shop").fit(rows[:2000])
    for start in range(2000, len(rows), 1000):
        monitor.update_many(rows[start : start + 1000])
        weights = [part_of_segment(each) for each in monitor._stream.roster.segments.all]
        assert min(weights) > 1e-4
        assert sum(weights) <= SEGMENTS_PART
    assert len(weights) > 75
    assert reloaded(monitor).status().rows == len(rows) - 2000


def test_a_change_is_found_in_the_last_of_many_segments_to_arrive():
    warnings.simplefilter("ignore", MonitorWarning)  # Of sorted rows.
    shop = np.r_[np.arange(8000) // 100, rng().integers(76, 80, 6000)]
    x = rng(1).normal(size=len(shop)) + 2 * ((shop == 79) & (np.arange(len(shop)) >= 12_000))
    rows = pd.DataFrame({"shop": shop, "x": x})
    monitor = CDFChangeMonitor(by="shop").fit(rows[:2000]).partial_fit(rows[2000:12_000])
    assert told(monitor.update_many(rows[12_000:])) == [[("x", 79)]]


@pytest.mark.parametrize("label", [17, "17", True, 2.5])
def test_a_segment_has_the_value_that_it_came_as(label):
    rows = shops()
    rows = with_fault(rows, "amount", rows.shop == "c2", rows.amount * 100)
    other = {bool: False, str: "4"}.get(type(label), 4)
    rows["shop"] = np.where(rows.shop == "c2", label, other)
    (change,) = events(rows)[0].changes
    assert (change.segment, type(change.segment)) == (label, type(label))


def test_the_column_may_be_given_by_its_position():
    rows = shops()
    rows = with_fault(rows, "amount", rows.shop == "c2", rows.amount * 100)
    X = rows.assign(shop=rows.shop.str[1:].astype(int)).to_numpy(float)
    assert told(CDFChangeMonitor(by=0).update_many(X)) == [[(1, 2)]]


def test_a_direction_and_a_relearning_hold_in_each_segment():
    rows = shops()
    rows = with_fault(rows, "amount", rows.shop == "c3", rows.amount + 20)
    assert not events(rows, direction="decrease")
    monitor = fitted(rows).partial_fit(rows[FITTED:CHANGE]).relearn("amount")
    assert not monitor.update_many(rows[CHANGE:])


def test_every_way_of_feeding_agrees():
    rows = shops()
    rows = with_fault(rows, "amount", rows.shop == "c3", rows.amount + 20)[:11_500]
    whole, monitor = CDFChangeMonitor(by="shop").update_many(rows), CDFChangeMonitor(by="shop")
    for number, row in enumerate(rows.to_dict("records")):
        is_tried = abs(number - whole[0].index) < 3
        is_foreseen = is_tried and monitor.predict_one(row)
        monitor.update(row)
        assert not is_tried or is_foreseen == monitor.drift_detected
        monitor = reloaded(monitor) if number % 1999 == 700 else monitor
    alerts = []
    MonitorStep(CDFChangeMonitor(by="shop"), alerts.append).learn_many(rows)
    scanned = CDFChangeMonitor(by="shop").scan(rows)
    assert told(whole) == [[("amount", "c3")]]
    for others in monitor.events_, alerts, scanned.events:
        assert [e.to_dict() for e in others] == [e.to_dict() for e in whole]
    assert scanned.largest_ratio()[whole[0].index] > 1


def test_one_broken_segment_is_never_a_change_in_all_when_its_rows_come_in_baskets():
    for seed in range(4):
        random = rng(seed)
        store = random.integers(0, 4, N // 20).repeat(20).astype(str)
        rows = pd.DataFrame({"shop": np.char.add("c", store), "price": random.lognormal(size=N)})
        rows = with_fault(rows, "price", rows.shop == "c1", rows.price * 100)
        assert told(events(rows)) == [[("price", "c1")]]


def test_a_change_in_all_is_found_though_the_segments_lie_far_apart():
    rows = shops()
    rows["amount"] += 1000 * rows.shop.str[1:].astype(int) + 7 * IS_LATER
    assert told(events(rows)) == [[("amount", None)]]


def test_a_pause_of_the_column_is_no_absence_and_blinds_no_feature():
    rows = with_fault(shops(), "wait", True, shops().wait * 3)
    monitor = fitted(rows).pause("shop")
    assert {each.features for each in monitor.update_many(rows[FITTED:])} == {("wait",)}


def test_the_report_has_a_grid_in_which_names_stay_text():
    rows = shops().replace({"c3": "<b>c3"})
    rows = with_fault(rows, "amount", rows.shop == "<b>c3", rows.amount * 100)
    page = fitted(rows).scan(rows[FITTED:]).to_html()
    assert '<tr><th>&lt;b&gt;c3</th><td class="breakage"><a href="#event-1"' in page
    assert "<b>c3" not in page


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"by": "store"}, "by names 'store', which is not a feature"),
        ({"by": "empty"}, "missing in every row"),
        ({"by": ["shop", "wait"]}, "one column"),
        ({"by": "shop", "calibration": "paper"}, "no segments"),
        ({"by": "shop", "groups": "joint"}, "watched alone"),
        ({"by": "shop", "feature_types": {"shop": "ignore"}}, "always a category"),
    ],
)
@pytest.mark.parametrize("method", ["fit", "update_many"])
def test_a_bad_column_is_refused(params, message, method):
    monitor = CDFChangeMonitor(**params)
    with pytest.raises(ValueError, match=message):
        getattr(monitor, method)(shops(n=600).assign(empty=np.nan))
    assert not monitor.events_
    assert monitor._stream is None


def test_a_key_that_no_dict_has_had_is_refused_when_the_warm_up_ends():
    monitor = CDFChangeMonitor(by="store", warm_up=50).partial_fit([{"amount": 1.0}] * 49)
    with pytest.raises(ValueError, match="by names 'store'"):
        monitor.update({"amount": 1.0})


@pytest.mark.parametrize("has_time", [False, True])
def test_segments_that_report_in_turn_are_no_season(has_time):
    random, turn = np.random.default_rng(0), np.arange(12_000)
    rows = pd.DataFrame(
        {"sensor": np.array(list("abcdef"))[turn % 6], "x": random.normal(turn % 6)}
    )
    if has_time:
        rows.index = pd.Timestamp("2024-01-01") + pd.to_timedelta(turn // 6 * 10, "min")
    rows = rows[(turn < 5000) | (random.random(len(turn)) > 0.001)]  # A reading is lost at times.
    monitor = CDFChangeMonitor(by="sensor").fit(rows[:4000])
    assert not monitor.update_many(rows[4000:])


def test_the_column_is_a_category_by_whatever_name():
    with pytest.raises(ValueError, match="always a category"):
        CDFChangeMonitor(by=0, feature_types={"shop": "ignore"}).fit(shops(n=1000))
