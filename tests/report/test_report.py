import html
import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor

from ..streams import mixed_records, normal, regimes, rng
from .support import Page, broken_join, scan

# Many of these streams are odd on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


def test_the_page_has_each_event_with_its_figures_and_the_status_with_its_reasons():
    rows = [row | {"empty": None} for row in mixed_records(1600, 800)]
    result, monitor = scan(rows), CDFChangeMonitor().fit(rows[:500])
    monitor.update_many(rows[500:])
    page, (event,) = Page(result), result.events
    assert str(event) in page.texts
    median = page.texts.index("median")
    figures = [event.changes[0].before["median"], event.changes[0].after["median"]]
    assert list(map(float, page.texts[median + 1 : median + 3])) == pytest.approx(figures, rel=0.01)
    assert len(page.paths("before bars")) == len(page.paths("after bars")) == 1
    reasons = {entry.reason for entry in monitor.status().features.values()} - {None}
    assert reasons
    assert all(reason in " ".join(page.texts) for reason in reasons)


def test_a_path_gets_the_same_page_in_utf8(tmp_path):
    result = scan(pd.Series(normal(900), name="größe 温度"))
    assert result.to_html(tmp_path / "report.html") is None
    assert (tmp_path / "report.html").read_text("utf-8") == result.to_html()
    with pytest.raises(TypeError, match="open file"):
        result.to_html(io.StringIO())


def test_users_text_stays_text_and_nothing_is_loaded():
    def page(name, level):
        columns = {name: normal(900, 0, 600, 3), name + "2": ["x"] * 600 + [level] * 300}
        return Page(scan(pd.DataFrame(columns).assign(**{name + "3": np.nan}), 400))

    name, level = '</svg><script>a()</script>"\' onload="b()', '"><img src=x>&amp;'
    marked, plain = page(name, level), page("name", "level")
    assert [(tag, *a) for tag, a in marked.elements] == [(tag, *a) for tag, a in plain.elements]
    assert {name, level} <= set(marked.texts)
    assert not re.search(r"<script|<link|src=|url\(|@import|https?:|href=\"[^#]", plain.source)


def test_text_that_utf8_cannot_hold_is_replaced():
    rows = [{"a\udc80\x00": value} for value in normal(600)]
    assert "a\ufffd\ufffd".encode() in scan(rows).to_html().encode()


def test_the_page_needs_no_matplotlib():
    program = (
        "import sys; sys.modules['matplotlib'] = None; from skmonitor import CDFChangeMonitor;"
        "x = [i * 0.618 % 1 for i in range(500)];"
        "print('<svg' in CDFChangeMonitor().fit(x).scan(x).to_html())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "True"


def heights(path):
    return 200 - np.array(re.findall(r"[ML][\d.]+ ([\d.]+)", path), dtype=float)


def test_a_long_scan_gives_a_small_page_in_which_a_slight_shift_is_plain():
    x = normal(300_000, change=150_000, shift=0.2)
    x[100_250] = 1000
    page = Page(CDFChangeMonitor().scan(x))
    assert len(page.source) < 100_000
    (line,) = map(heights, page.paths("data"))
    assert line[61:].min() > line[:59].max()
    assert np.median(line[61:]) - np.median(line[:59]) > 20
    assert len(page.paths("plateau")) == 2 + 1  # The key has one too.


def shop():
    X = pd.DataFrame(normal((3000, 3)), columns=["slight", "large", "back"])
    X.loc[1500:, "slight"] += 0.5
    X.loc[2000:, "large"] -= 3
    X.loc[1200:1600, "back"] += 4
    flags = normal(3000, 1) > 1.3
    return X.assign(calm=normal(3000, 2), flag=flags, id=range(3000))


def test_the_page_opens_with_what_differs_now_the_largest_first():
    page = Page(scan(shop()))
    opening = " ".join(page.texts).split("Features")[0]
    assert "2 of 5 features differ from their baselines" in opening
    found = re.findall(
        r"(\w+) (rose|fell) from (\S+) to (\S+) \(median\), since row (\S+)", opening
    )
    assert [each[:2] for each in found] == [("large", "fell"), ("slight", "rose")]
    figures = np.array([[cell.replace(",", "") for cell in each[2:]] for each in found], float)
    assert figures[:, :2] == pytest.approx(np.array([[0, -3], [0, 0.5]]), abs=0.15)
    assert figures[:, 2] == pytest.approx([1500, 1000], abs=40)


def test_a_lane_has_its_own_alarms_quiet_ones_fold_and_a_counter_has_none():
    page = Page(scan(shop()))
    shown, folded = page.source.split("<h2>Events")[0].split("<details>")
    assert re.findall(r"The course of (\w+)", shown) == ["large", "slight", "back"]
    assert re.findall(r"The course of (\w+)", folded) == ["calm", "flag"]
    assert [path.count("M") for path in page.paths("alarm")[:3]] == [1, 1, 2]
    assert {"rate", "2 quiet", "Not watched:"} <= set(page.texts)
    assert not re.search("cusum|multiscale", " ".join(page.texts))


def test_a_broken_relation_is_pictured_as_a_pair_and_as_a_correlation():
    page = Page(scan(broken_join(), 1000))
    assert len(page.paths("before points")) == len(page.paths("after points")) == 1
    line = heights(page.paths("data")[0])
    assert line[:4].min() > line[-4:].max()


@pytest.mark.parametrize("as_text", [False, True])
def test_a_short_series_needs_no_fit(as_text):
    x = normal(60, change=35, shift=-20)
    monitor = CDFChangeMonitor()
    page = Page(monitor.scan([{"signups": f"{v:.2f}" if as_text else v} for v in x]))
    assert "Changes were found in 'signups'" in page.texts
    (line,) = map(heights, page.paths("data"))
    assert np.corrcoef(line, x)[0, 1] > 0.999
    assert monitor.status().rows == 0


def test_a_notebook_gets_the_page_in_a_frame():
    result = scan(normal(900))
    assert (
        html.unescape(re.search('srcdoc="(.*)"', result._repr_html_(), re.S)[1]) == result.to_html()
    )


@pytest.mark.parametrize("n_rows", [0, 1, 2, 300])
@pytest.mark.parametrize("timed", [False, True])
def test_odd_features_and_short_scans(n_rows, timed):
    X = normal((500 + n_rows, 6))
    X[:, 0], X[500:, 1], X[::7, 2], X[::2, 3], X[1::2, 3] = 5, np.nan, np.inf, 1e308, -1e308
    X[:, 4], X[:, 5] = X[:, 4] * 1e-320, 1e15 + X[:, 5]
    index = pd.date_range("2024", periods=len(X), freq="ms") if timed else None
    page = Page(scan(pd.DataFrame(X, index).assign(level="a")))
    assert {"feature 0", "level"} <= set(page.texts)
    assert ("There are no rows to draw." in page.texts) == (n_rows == 0)


def test_a_change_to_infinite_values():
    x = normal(900)
    x[700:] = np.inf
    assert "inf" in Page(scan(x)).texts


def test_a_quiet_scan_says_so():
    page = Page(scan(normal(900)))
    assert "No drift was detected" in page.texts
    assert page.paths("alarm") == []


def test_dozens_of_events_are_all_told():
    result = scan(regimes(600, means=(0, 4) * 15), period=None)
    page = Page(result)
    assert len(result.events) >= 24
    assert set(map(str, result.events)) <= set(page.texts)
    targets = {f"#{a['id']}" for _, a in page.elements if "id" in a}
    assert {a["href"] for tag, a in page.elements if tag == "a"} < targets


def test_hundreds_of_features_are_all_in_the_status_and_few_in_the_picture():
    page = Page(scan(normal((500, 200), change=400, shift=8), 300))
    assert {f"feature {i}" for i in range(200)} <= set(page.texts)
    assert len(page.paths("data")) == 8 + 24
    assert {"192 more that changed", "168 more are not drawn."} <= set(page.texts)
    assert len(page.source) < 300_000


def test_a_change_that_began_before_the_scan_is_still_pictured():
    x = normal(1500, change=1000, shift=1)
    monitor = CDFChangeMonitor().fit(x[:500])
    monitor.update_many(x[500:1015])
    result = monitor.scan(x[1015:])
    page = Page(result)
    assert "since before these rows" in " ".join(page.texts)
    assert page.paths("before bars")
    assert page.paths("change") == []


def test_the_timeline_has_the_streams_dates_and_its_season():
    at = pd.date_range("2024-01-01", periods=3000, freq="h", tz="Asia/Tokyo")
    x = 5 * np.sin(2 * np.pi * np.arange(3000) / 24) + normal(3000)
    page = Page(scan(pd.DataFrame({"at": at, "x": x})))
    assert {"2024-02", "2024-03", "2024-04", "expected"} <= set(page.texts)
    assert len(page.paths("data")) == 1


def test_the_head_quotes_the_baseline_and_not_the_latest_change():
    share = np.repeat([0.67, 0, 0.11], [3000, 9000, 2000])
    X = pd.DataFrame({"contact": np.where(rng().random(14_000) < share, "unknown", "phone")})
    head = " ".join(Page(scan(X, 3000)).texts).split("Features")[0]
    was, now = re.search(r"'unknown' from (\d+)% to (\d+)%", head).groups()
    is_unknown = 100 * (X.contact == "unknown")
    assert [int(was), int(now)] == pytest.approx(
        [is_unknown[:3000].mean(), is_unknown[-1024:].mean()], abs=0.6
    )


def test_ties_are_no_flood_against_what_a_season_expects():
    x = (
        40 + 10 * np.sin(2 * np.pi * np.arange(6000) / 24) + normal(6000, change=4000, shift=4)
    ).round()
    page = Page(scan(x // 4, 2000))
    assert "rose from an expected" in " ".join(page.texts).split("Features")[0]


def test_a_segment_has_its_line_its_cell_and_its_lane():
    X = pd.DataFrame({"shop": rng(1).choice(["a", "b", "c", "d"], 6000), "price": normal(6000)})
    X.loc[(X.index >= 4000) & (X.shop == "b"), "price"] += 3
    page = Page(scan(X, 2000, by="shop"))
    head = " ".join(page.texts).split("Segments")[0]
    ((was, now),) = re.findall(r"price in segment 'b' rose from (\S+) to (\S+)", head)
    assert [float(was), float(now)] == pytest.approx([0, 3], abs=0.2)
    grid = re.search('<table class="grid">.*?</table>', page.source)[0]
    assert re.findall(r"<tr><th>(\w)</th>(<td class)?", grid)[0] == ("b", "<td class")
    assert grid.count("<a ") == 1
    line = heights(page.paths("data")[0])
    assert line[-3:].min() - line[:3].max() > 60


def test_categories_that_are_all_rare_have_a_lane():
    codes = rng().integers(2000, size=9000) % np.where(np.arange(9000) < 6000, 300, 2000)
    page = Page(scan(pd.DataFrame({"item": pd.Categorical(codes)}), 4000))
    line = heights(page.paths("data")[0])
    assert line[-5:].min() > line[:5].max() + 100


def test_a_wrong_unit_is_breakage_and_is_told_by_its_median():
    x = np.exp(0.3 * normal(2000)) * np.where(np.arange(2000) < 1200, 1, 100)
    head = " ".join(Page(scan(x)).texts).split("Features")[0]
    assert re.search(r"breakage +feature 0 rose from [\d.]+ to [\d.]+ \(median\)", head)


def test_the_head_the_status_and_compare_agree_on_an_effect():
    x = np.where((np.arange(4000) >= 2000) & (rng(1).random(4000) < 0.3), np.nan, normal(4000))
    monitor = CDFChangeMonitor().fit(x[:1000]).partial_fit(x[1000:])
    effect = np.isnan(x[-1024:]).mean()
    assert monitor.status().features[0].effect == pytest.approx(effect)
    assert monitor.compare(x[-1024:]).features[0].effect == pytest.approx(effect)
    assert f"effect {effect:.2f}" in " ".join(Page(monitor).texts).split("Features")[0]
    assert "now differs" not in str(monitor.events_[0])
