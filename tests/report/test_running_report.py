"""`monitor.to_html()`, and the top of the page on messy histories."""

import html
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from ..streams import after, normal, reloaded, rng, saved

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


def words_of(page):
    return html.unescape(re.sub(r"<style>.*?</style>|<[^>]+>", "", page, flags=re.DOTALL))


def answers(page):
    return [words_of(each) for each in re.findall(r"<li><span>(.*?)</span>", page)]


def both_pages(rows, **params):
    monitor = CDFChangeMonitor(**params)
    return monitor.scan(rows).to_html(), monitor.partial_fit(rows).to_html()


def test_it_has_the_history_that_a_scan_has(tmp_path):
    rows = pd.DataFrame({"<b>load": normal(200_000) + 3 * after(30_000, 200_000)})
    rows["kind"] = np.where(after(90_000, 200_000), "new<i>", "old")
    of_scan, page = both_pages(rows)
    assert answers(page) == answers(of_scan)
    assert [each.rpartition("since ")[2] for each in answers(page)] == ["row 90,000", "row 30,000"]
    assert "<b>load" not in page
    assert "new<i>" not in page
    assert page.count('class="data"') == of_scan.count('class="data"') == 3
    assert (
        "has had 200,000 rows and raised 2 alarms. Of the older rows the pictures show one in 256"
        in page
    )

    monitor = CDFChangeMonitor().partial_fit(rows)
    before = saved(monitor)
    assert monitor.to_html(tmp_path / "page.html") is None
    assert (tmp_path / "page.html").read_text() == page
    assert saved(monitor) == before


def test_chunks_checkpoints_and_popped_events_leave_the_page_as_it_is():
    times = pd.date_range("2024-01-01", periods=30_000, freq="min")
    rows = pd.DataFrame({"x": normal(30_000) + 4 * (np.arange(30_000) // 7000 % 2)}, times)
    rows["level"] = np.where(np.arange(30_000) < 3000, "early", rng(1).choice(["a", "b"], 30_000))
    monitor = CDFChangeMonitor(volume=True)
    for start, end in pairwise([0, 3, 499, 2047, 2049, 9000, 21_000, 30_000]):
        monitor.partial_fit(rows[start:end]).pop_events()
        monitor = reloaded(monitor)
        monitor.to_html()
    assert monitor.to_html() == both_pages(rows, volume=True)[1]
    assert ">early</b>" in monitor.to_html()


def test_what_it_keeps_is_bounded():
    monitor, sizes = CDFChangeMonitor(period=None), []
    for seed in range(4):
        levels = np.repeat(rng(seed).permutation(60) * 20, 700)
        monitor.partial_fit(levels + normal(len(levels), seed)).pop_events()
        sizes.append(len(saved(monitor)))
    assert sizes[3] < 1.15 * sizes[1]
    n_alarms = int(re.search(r"raised (\d+) alarms", page := monitor.to_html())[1])
    assert n_alarms > 150
    assert page.count("<article") == 100
    assert f'id="event-{n_alarms}"' in page


@pytest.mark.parametrize("n_rows", [0, 3, 100, 500, 600])
def test_a_young_monitor_has_a_page(n_rows):
    rows = pd.DataFrame({"x": normal(600), "text": rng().choice(["a", "b"], 600)})
    monitors = CDFChangeMonitor().partial_fit(rows[:n_rows]), MeanChangeMonitor().fit(rows.x)
    assert f"has had {n_rows} rows and raised no alarm" in monitors[0].to_html()
    assert ("<svg" in monitors[0].to_html()) == (n_rows > 0)
    assert "no rows to draw" in monitors[1].to_html()


def test_the_furthest_features_come_first_and_slight_breakage_is_never_left_out():
    rows = pd.DataFrame(normal((4000, 12)) + after(2000, 4000)[:, None] * np.linspace(1, 4, 12))
    rows["price"] = np.where(after(3000, 4000) & (rng(2).random(4000) < 0.1), 0, normal(4000, 1))
    for page in both_pages(rows.rename(columns=str), relations=False):
        *drifts, last = answers(page)
        effects = re.findall(r"</i>effect (\S+)</small></li>", page)
        assert len(drifts) == 9
        assert effects == sorted(effects, reverse=True)
        assert re.match(r"breakage \d+(\.\d)?% of price is exactly 0, against 0%", last)


@pytest.mark.parametrize(
    ("shares", "since"),
    [
        ([0.1, 0.55, 0.55, 0.55, 0.7], 1),  # The latest change is slight.
        ([0.1, 0.2, 0.2, 0.7, 0.7], 3),  # The first is.
        ([0.3, 0.05, 0.05, 0.05, 0.8], 4),  # The first went the other way.
    ],
)
@pytest.mark.parametrize("kind", ["level", "gaps", "number"])
def test_since_is_when_the_rows_became_as_they_are_now(shares, since, kind):
    is_on, noise = rng().random(20_000) < np.repeat(shares, 4000), normal(20_000, 1)
    values = {
        "level": np.where(is_on, "on", "off"),
        "gaps": np.where(is_on, np.nan, noise),
        "number": noise + 5 * is_on,
    }
    for page in both_pages(pd.DataFrame({"x": values[kind]})):
        (answer,) = answers(page)
        row = int(answer.rpartition("row ")[2].replace(",", ""))
        assert row == pytest.approx(4000 * since, abs=100)


def test_it_says_how_short_the_baseline_is():
    times = pd.date_range("2024-01-01", periods=40_000, freq="15min")
    rows = pd.DataFrame({"x": normal(40_000) + after(25_000, 40_000)}, times)
    for page in both_pages(rows):
        assert "The baseline is 500 rows, from 2024-01-01 on." in page
    monitor = reloaded(CDFChangeMonitor().fit(rows[:9600])).partial_fit(rows[9600:])
    assert "The baseline is the 9,600 rows given to fit." in monitor.to_html()


def test_a_season_that_is_found_after_a_change_leaves_the_baseline_true():
    n = 60_000
    wave = 6 * np.sin(2 * np.pi * np.arange(n) / 50) * after(20_000, n)
    monitor = CDFChangeMonitor().partial_fit(normal(n) + wave + 20 * after(3000, n))
    assert monitor.status().features[0].period == pytest.approx(50, abs=0.01)
    (answer,) = answers(monitor.to_html())
    was, now = map(float, re.search(r"rose from an expected (\S+) to (\S+)", answer).groups())
    assert now - was == pytest.approx(20, abs=1)


def test_many_alarms_form_no_block_and_most_are_folded_away():
    x = np.repeat(rng().permutation(150) * 20, 150) + normal(22_500)
    for page in both_pages(x, period=None):
        marks = re.search(r'<path class="alarm" d="([^"]+)"', page)[1]
        places = [float(each) for each in re.findall(r"M(\S+) 40V0", marks)]
        assert len(places) > 30
        assert min(np.diff(places)) >= 11  # Of 1000.
        assert page.split("more, in their order")[0].count("<article") == 10


@pytest.mark.parametrize("factor", [0, 1000])
def test_the_page_of_breakage_outlives_a_checkpoint(factor):
    x = normal(2000) + 10
    x[1000::5] *= factor
    monitor = CDFChangeMonitor().fit(x[:800]).partial_fit(x[800:])
    assert monitor.events_[0].changes[0].kind in ("flood", "outliers")
    assert reloaded(monitor).to_html() == monitor.to_html()


def test_the_head_quotes_a_silence_only_while_it_lasts():
    minutes = np.r_[0:12_000:2, 13_000:16_000:2, 16_000:26_000:6] + 0.0
    rows = pd.DataFrame(
        {"x": normal(len(minutes))}, pd.Timestamp("2024") + pd.to_timedelta(minutes, "min")
    )
    monitor = CDFChangeMonitor(volume=True).partial_fit(rows)
    assert any("no rows" in str(event) for event in monitor.events_)
    assert answers(monitor.to_html())[0].startswith("(volume) fell from an expected")
    monitor.advance(pd.Timestamp("2024-02"))
    assert "has had no rows" in answers(monitor.to_html())[0]
