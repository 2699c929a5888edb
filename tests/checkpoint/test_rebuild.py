"""A working part of another version is passed over, and the stream is rebuilt."""

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor._estimators import dumps

from ..relations.tables import mismatched, related
from ..sequences.tables import case
from ..streams import normal, regimes
from .support import DATA, busy_table, document_in, in_a_later_release, what_it_has_learned

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


@pytest.mark.parametrize("seed", [100, 101, 102, 103, 104, 105, 107, 108, 109, 110, 120])
def test_what_was_learned_and_reported_is_kept(seed):
    X, params, *_ = case(seed)
    X = X[:1800]
    if params.get("volume") and X.time[:20].isna().all():  # It would be refused.
        del params["volume"]
    monitor = CDFChangeMonitor(**params).partial_fit(X[: len(X) * 2 // 3])
    twin = in_a_later_release(monitor)
    assert what_it_has_learned(twin) == what_it_has_learned(monitor)
    assert twin.partial_fit(X[len(X) * 2 // 3 :]).status().rows == len(X)


@pytest.mark.parametrize("seen", [2000, 2700, 3200])
def test_seasons_segments_pauses_and_the_volume_are_kept(seen):
    X = busy_table()
    monitor = CDFChangeMonitor(by="shop", volume=True).fit(X[:2000]).partial_fit(X[2000:seen])
    twin = in_a_later_release(monitor.pause("b"))
    assert what_it_has_learned(twin) == what_it_has_learned(monitor)
    events = twin.partial_fit(X[seen:]).events_
    assert {name for event in events for name in event.features} == {"a"}
    assert events[0].change_point == pytest.approx(1000, abs=5)
    assert twin.advance(X["at"].iloc[-1] + np.timedelta64(2, "D"))


@pytest.mark.parametrize("seen", [100, 450, 530, 560, 800])
@pytest.mark.parametrize(
    "monitor",
    [
        CDFChangeMonitor(calibration="paper", warm_up=200),
        CDFChangeMonitor(calibration="paper", warm_up=200, period=7),
        CDFChangeMonitor(
            calibration="paper", warm_up=200, on_drift="continue", direction="decrease"
        ),
        MeanChangeMonitor(calibration="paper", warm_up=200),
    ],
    ids=["plain", "season", "direction", "mean"],
)
def test_the_papers_procedure_goes_on_bit_for_bit(monitor, seen):
    x, monitor = regimes(500, means=(0, 2, -2)), monitor.clone()
    twin = in_a_later_release(monitor.partial_fit(x[:seen]))
    ours, theirs = twin.scan(x[seen:]), monitor.scan(x[seen:])
    np.testing.assert_array_equal(ours.statistic, theirs.statistic)
    assert twin.partial_fit(x[seen:]).events_ == monitor.partial_fit(x[seen:]).events_ != []


@pytest.mark.parametrize("since_change", [-300, -1, 10])
@pytest.mark.parametrize("horizon", [None, 5000])
def test_the_default_goes_on_to_find_a_change(since_change, horizon):
    x, seen = normal(1600, change=1500, shift=1.0), 1500 + since_change
    monitor = in_a_later_release(CDFChangeMonitor(horizon=horizon).partial_fit(x[:seen]))
    (event,) = monitor.update_many(x[seen:])
    assert event.change_point == pytest.approx(1500, abs=15)


def test_a_change_is_found_after_a_pause_that_outlasts_the_kept_rows():
    monitor = CDFChangeMonitor().fit(normal(1000)).pause().partial_fit(normal(9000, 1))
    twin = in_a_later_release(monitor).resume()
    assert twin.update_many(normal(500, 2) + 2)[0].change_point == pytest.approx(9000, abs=20)


@pytest.mark.parametrize("seen", [1200, 2500, 10_000])
def test_a_broken_relation_stays_broken_until_it_is_mended(seen):
    """At the last of these, the rows before the break are gone."""
    X = mismatched(related(seen + 1200, 4), [2], 1000, seen + 600)
    monitor = in_a_later_release(CDFChangeMonitor().partial_fit(X[:seen]))
    assert not monitor.update_many(X[seen : seen + 600])
    assert [name for name, each in monitor.status().features.items() if each.drifted] == [2]
    (event,) = monitor.update_many(X[seen + 600 :])
    assert [(each.feature, each.recovered) for each in event.changes] == [(2, True)]


def test_days_that_differ_stay_ordinary():
    """The kept rows hold under three of them. Without the stored noise there are 26 alarms."""
    n_alarms = 0
    for seed in range(6):
        x = normal(180_000, seed) + 0.3 * normal(60, 100 + seed).repeat(3000)
        twin = in_a_later_release(CDFChangeMonitor(period=None).partial_fit(x[:120_000]))
        n_alarms += len(twin.update_many(x[120_000:]))
    assert n_alarms <= 8


def test_the_manual_names_every_field_of_the_durable_part():
    manual = (DATA.parents[1] / "docs" / "checkpoints.md").read_text()
    durable = document_in(dumps(CDFChangeMonitor().fit(normal(100))))["durable"]
    assert [name for name in durable if f"`{name}`" not in manual] == []
