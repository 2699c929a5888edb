import json
import re
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.spatial.distance import jensenshannon
from scipy.stats import ks_2samp, wasserstein_distance
from sklearn.exceptions import NotFittedError

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from ..report.support import Page
from ..streams import autoregression, normal, rng, saved

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


def shop(n, seed):
    random = rng(seed)
    return pd.DataFrame(
        {
            "price": random.lognormal(size=n),
            "items": np.where(random.random(n) < 0.1, np.nan, random.poisson(2, n)),
            "os": random.choice(["ios", "android", "web"], n, p=[0.5, 0.4, 0.1]),
            "note": [f"note {random.random()}" + "!" * random.poisson(3) for _ in range(n)],
        }
    )


@pytest.fixture(scope="module")
def monitor():
    return CDFChangeMonitor().fit(shop(1000, 0))


def drifted(comparison):
    return [name for name, each in comparison.features.items() if each.drifted]


@pytest.mark.parametrize("n_rows", [1, 7, 1000, 30_011])
@pytest.mark.parametrize(
    "draw",
    [
        lambda random, n: random.lognormal(size=n),
        lambda random, n: random.poisson(2, n) * 1.0,
        lambda random, n: 1e12 + random.standard_cauchy(n),
    ],
)
def test_the_distances_of_numbers_are_scipys(draw, n_rows):
    before, after = draw(rng(0), 900), draw(rng(1), n_rows) + rng(2).integers(2, size=n_rows)
    found = CDFChangeMonitor().fit(before).compare(after).features[0]
    assert found.ks == pytest.approx(ks_2samp(before, after, method="asymp").statistic)
    assert found.wasserstein == pytest.approx(wasserstein_distance(before, after), rel=1e-3)


def test_psi_and_jensen_shannon_are_over_the_deciles():
    before, after = normal(1001), normal(5000, 1) + 0.3
    found = CDFChangeMonitor().fit(before).compare(after).features[0]
    p, q = (
        np.bincount(np.sort(before)[100:-1:100].searchsorted(x)) / len(x) for x in (before, after)
    )
    assert found.psi == pytest.approx(np.sum((q - p) * np.log(q / p)))
    assert found.jensen_shannon == pytest.approx(jensenshannon(p, q))


@pytest.mark.parametrize("value", [4.0, 6.0])
def test_a_constant_that_moves_either_way_is_far_by_every_distance(value):
    found = CDFChangeMonitor().fit(np.full(500, 5.0)).compare(np.full(50, value)).features[0]
    assert (found.drifted, found.ks, found.wasserstein) == (True, 1, pytest.approx(1))
    assert found.jensen_shannon == pytest.approx(np.sqrt(np.log(2)))


def test_a_long_baseline_is_within_a_thousandth_and_has_its_season_left_in():
    before = normal(20_000) + 3 * np.sin(2 * np.pi * np.arange(20_000) / 24)
    monitor, after = CDFChangeMonitor().fit(before), normal(3000, 1)
    assert monitor.status().features[0].period == 24
    expected = ks_2samp(before, after).statistic
    assert monitor.compare(after).features[0].ks == pytest.approx(expected, abs=0.001)


def test_categories_text_and_missing_values(monitor):
    before, after = shop(1000, 0), shop(3000, 1)
    after["os"] = after.os.replace("web", "tv")
    after["note"] += " and more"
    after.loc[::2, "items"] = np.nan
    features = monitor.compare(after).features
    shares = pd.concat([each.os.value_counts(normalize=True) for each in (before, after)], axis=1)
    os, lengths = features["os"], [each.note.str.len() for each in (before, after)]
    assert os.jensen_shannon == pytest.approx(jensenshannon(*shares.fillna(0).T.to_numpy()))
    assert (os.ks, os.wasserstein) == (None, None)
    assert (os.new_categories, os.lost_categories) == (("tv",), ("web",))
    assert "has a new category, 'tv'" in os.description
    assert features["note"].ks == pytest.approx(ks_2samp(*lengths).statistic)
    assert features["items"].missing == pytest.approx(
        [x["items"].isna().mean() for x in (before, after)]
    )
    assert drifted(monitor.compare(after)) == ["items", "os", "note"]


def test_neither_the_order_nor_the_container_matters_and_nothing_changes(monitor):
    rows, state = shop(2000, 1).assign(price=lambda X: 1.5 * X.price), saved(monitor)
    expected = monitor.compare(rows).to_dict()
    assert [name for name, each in expected["features"].items() if each["drifted"]] == ["price"]
    for X in (
        rows.sort_values("os"),
        rows.iloc[::-1, ::-1],
        rows.to_dict("records"),
        rows.to_numpy(),
    ):
        assert monitor.compare(X).to_dict() == expected
    assert monitor.compare(pl.DataFrame(rows.to_dict("list"))).to_dict() == expected
    assert saved(monitor) == state


def test_alpha_holds_over_all_the_features():
    monitors = (CDFChangeMonitor(relations=False).fit(normal((500, 6), s)) for s in range(20))
    runs = [drifted(m.compare(normal((n, 6), 99 + n))) for m in monitors for n in (50, 5000)]
    assert sum(map(bool, runs)) <= 4


def test_min_change_passes_over_a_significant_difference():
    before, after = 100 + normal(1000), 100.5 + normal(3000, 1)
    found = [
        CDFChangeMonitor(min_change=x).fit(before).compare(after).features[0] for x in (0.1, "2%")
    ]
    assert [each.drifted for each in found] == [True, False]
    assert found[1].p_value < 1e-6


def test_days_that_differ_are_ordinary_but_a_wrong_unit_is_not():
    x = 10 + normal(12_000) + 0.5 * np.repeat(normal(60, 1), 200)
    monitor, days = CDFChangeMonitor().fit(x[:8000]), x[8000:].reshape(-1, 200)
    assert sum(ks_2samp(x[:8000], day).pvalue < 0.01 for day in days) >= 10
    assert sum(monitor.compare(day).features[0].drifted for day in days) <= 1
    assert monitor.compare(days[0] + 3).features[0].drifted
    slow = 100 + autoregression(5000, 0.998)
    assert CDFChangeMonitor().fit(slow).compare(100 * slow[-100:]).features[0].drifted


@pytest.mark.parametrize("as_given", [np.asarray, lambda x: np.where(x > 0, "high", "low")])
def test_three_days_that_differ_leave_a_fourth_in_doubt(as_given):
    n_wrong = 0
    for seed in range(30):
        days = as_given(normal((4, 1000), seed) + 0.5 * normal((4, 1), seed + 100))
        n_wrong += CDFChangeMonitor().fit(days[:3].ravel()).compare(days[3]).features[0].drifted
    assert n_wrong <= 5


def test_a_change_far_beyond_three_days_differences_is_found_and_a_sorted_sample_has_none():
    days = normal((3, 1000)) + np.array([[-0.3], [0.3], [0]])
    monitor = CDFChangeMonitor().fit(days.ravel())
    drifted = [monitor.compare(normal(1000, 1) + shift).features[0].drifted for shift in (0.6, 2)]
    assert drifted == [False, True]
    on_sorted = CDFChangeMonitor().fit(np.sort(normal(3000)))
    assert on_sorted.compare(normal(1000, 1) + 0.3).features[0].drifted


def test_one_night_is_judged_against_other_nights():
    at = pd.date_range("2024-01-01", periods=4320, freq="5min")
    rows = pd.DataFrame(
        {"at": at, "load": 5 * np.sin(2 * np.pi * np.arange(4320) / 288) + normal(4320)}
    )
    monitor, night = (
        CDFChangeMonitor().fit(rows[:4032]),
        rows[4200:4290].sample(frac=1, random_state=0),
    )
    assert monitor.status().features["load"].period == timedelta(days=1)
    usual = monitor.compare(night).features["load"]
    assert (usual.ks > 0.5, usual.drifted) == (True, False)
    assert monitor.compare(night.assign(load=night.load + 1)).features["load"].drifted


def test_each_segment_is_compared_with_its_own_baseline():
    def table(seed):
        shops = rng(seed).choice(5, 3000, p=[0.4, 0.3, 0.15, 0.1, 0.05])
        return pd.DataFrame(
            {"shop": np.array(list("abcde"))[shops], "x": normal(3000, seed + 9) + shops}
        )

    before, after = table(0), table(1)
    after.loc[after.shop == "d", "x"] -= 0.8
    comparison = CDFChangeMonitor(by="shop").fit(before).compare(after)
    assert [name for name, each in comparison.segments.items() if each["x"].drifted] == ["d"]
    expected = ks_2samp(*(each.x[each.shop == "d"] for each in (before, after))).statistic
    assert comparison.segments["d"]["x"].ks == pytest.approx(expected)
    assert drifted(comparison) == ["x"]
    assert "'x' in segment 'd' fell" in str(comparison)
    assert comparison.to_frame().dropna(subset="segment").segment.tolist() == list("abcde")
    assert "x in d" in Page(comparison).texts


def test_odd_columns_are_listed_and_do_not_stop_it(monitor):
    rows = shop(500, 1).drop(columns="os").assign(extra=1, items="many", price=np.inf)
    comparison = monitor.compare(rows)
    assert (comparison.unknown, comparison.absent) == (("extra",), ("os",))
    assert comparison.features["items"].missing[1] == 1
    assert comparison.features["items"].ks is None
    assert (comparison.features["price"].ks, comparison.features["price"].wasserstein) == (1, None)
    assert drifted(comparison) == ["price", "items"]
    assert {"Unknown: 'extra'.", "Absent: 'os'."} <= set(Page(comparison).texts)
    json.dumps(comparison.to_dict(), allow_nan=False)


def test_a_feature_that_was_always_missing_has_drifted_once_it_has_values():
    monitor = CDFChangeMonitor().fit(shop(600, 0).assign(os=None))
    assert drifted(monitor.compare(shop(300, 1).assign(os=None))) == []
    assert monitor.compare(shop(300, 1)).features["os"].missing == (1, 0)
    assert drifted(monitor.compare(shop(300, 1))) == ["os"]


def test_a_feature_that_is_relearned_has_no_baseline_for_a_while():
    comparison = CDFChangeMonitor().fit(shop(600, 0)).relearn("os").compare(shop(100, 1))
    assert (list(comparison.features), comparison.learning) == (["price", "items", "note"], ("os",))


def test_what_cannot_be_compared_gets_a_clear_error(monitor):
    with pytest.raises(NotFittedError, match="not fitted"):
        CDFChangeMonitor().compare(shop(10, 0))
    with pytest.raises(ValueError, match="X has no rows"):
        monitor.compare(shop(10, 0)[:0])
    with pytest.raises(ValueError, match="no feature that has a baseline. Absent: 'price'"):
        monitor.compare(pd.DataFrame({"other": [1.0]}))
    with pytest.raises(ValueError, match="X has 2 features"):
        monitor.compare(normal((10, 2)))


@pytest.mark.parametrize("other", [MeanChangeMonitor(), CDFChangeMonitor(calibration="paper")])
def test_every_kind_of_monitor_compares_with_its_warm_up(other):
    comparison = other.partial_fit(normal((700, 2))).compare(normal((500, 2), 1) + np.array([0, 1]))
    assert drifted(comparison) == [1]


def test_the_page_ranks_the_features_and_quotes_no_free_text_or_rare_category():
    def table(seed):
        return shop(1000, seed).rename(columns={"price": "<b>price"})

    rows = table(1).assign(note="a secret " * 9)
    rows["<b>price"] *= 1.5
    rows.loc[:300, "os"], rows.loc[301:302, "os"] = "<i>tv", "jane@example.org"
    comparison = CDFChangeMonitor().fit(table(0)).compare(rows)
    page = Page(comparison)
    ranked = re.findall(r"<h3><b>(.*?)</b>", page.source)
    assert ranked == ["note", "os", "&lt;b&gt;price", "items"]
    assert len(page.paths("before bars")) == len(page.paths("after bars")) == 3
    assert "<i>tv" in page.texts
    assert not re.search("secret|jane", page.source + str(comparison.to_dict()))
    assert "srcdoc" in comparison._repr_html_()
    assert comparison.to_frame().feature.tolist() == list(rows)


def test_a_heavy_tail_is_near_itself():
    x = np.random.default_rng(0).lognormal(0, 2.5, 20_000)
    assert CDFChangeMonitor().fit(x).compare(x).features[0].wasserstein < 0.1 * x.mean()
