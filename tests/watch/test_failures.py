"""An unforeseen error in one feature stops neither the others nor saving."""

import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning
from skmonitor._events import _entries
from skmonitor._regime._memory import Memory
from skmonitor._regime._regime import Regime
from skmonitor._relations._relations import Relations

from ..streams import normal, readings, reloaded

FRAME = pd.DataFrame(normal((3000, 4)), columns=list("abcd"))
FRAME.loc[200:, "a"] += 9
FRAME.loc[1200:, "a"] += 9
FRAME.loc[2000:, "b"] += 3


def fail_for_a(monkeypatch, owner, method, is_of_a):
    original = getattr(owner, method)

    def failing(*arguments, **keywords):
        if is_of_a(*arguments):
            raise IndexError("planted")
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, method, failing)


def regime_of_a(regime, *_):
    return regime.schema.names == ("a",)


PLACES = {
    "seasons": (Memory, "with_better_seasons", lambda _, stretch, *rest: stretch.seeds == (0,)),
    "split test": (Regime, "splits", regime_of_a),
    "guards": (Regime, "guards_for", regime_of_a),
    "excerpt": (Regime, "excerpt", lambda regime: regime_of_a(regime) and regime.position < 1900),
    "figures": (_entries, "quote", lambda change, *_: change.feature == "a"),
    "description": (_entries, "_describe", lambda comparison, _: comparison.name == "a"),
    "relations": (Relations, "_derive_from", lambda *_: True),
}


@pytest.mark.parametrize("place", PLACES)
def test_the_other_features_go_on_and_the_monitor_can_be_saved(monkeypatch, place):
    fail_for_a(monkeypatch, *PLACES[place])
    monitor = CDFChangeMonitor()
    with pytest.warns(MonitorWarning, match=r"failed unexpectedly \(IndexError: planted\)"):
        events = monitor.update_many(FRAME[:2500])
    assert events[-1].features == ("b",)
    assert events[-1].change_point == pytest.approx(2000, abs=3)
    monkeypatch.undo()
    rest = FRAME[2500:].to_dict("records")
    assert readings(reloaded(monitor), rest) == readings(monitor, rest)


def test_a_feature_that_failed_once_is_watched_again(monkeypatch):
    monitor = CDFChangeMonitor().fit(FRAME[200:700])
    fail_for_a(monkeypatch, *PLACES["seasons"])
    with pytest.warns(MonitorWarning, match="Watching 'a' failed.*learned anew"):
        monitor.update_many(FRAME[700:1200])
    monkeypatch.undo()
    assert monitor.status().features["a"].state == "learning"
    monitor.update_many(FRAME[200:1200])
    assert monitor.update_many(FRAME[1200:1300])[0].features == ("a",)


def test_an_alarm_that_cannot_be_described_is_named_in_the_warning(monkeypatch):
    monitor = CDFChangeMonitor().fit(FRAME[200:1000])
    fail_for_a(monkeypatch, *PLACES["figures"])
    with pytest.warns(MonitorWarning, match=r"alarm at row 2\d\d failed.*the change in 'a'"):
        monitor.update_many(FRAME[1000:1500])


def test_the_row_of_a_failure_counts_paused_rows(monkeypatch):
    monitor = CDFChangeMonitor().fit(FRAME[:200]).pause().partial_fit(FRAME[:1000]).resume()
    fail_for_a(monkeypatch, *PLACES["description"])
    with pytest.warns(MonitorWarning, match=r"Describing an alarm at row 10\d\d "):
        monitor.update_many(FRAME[200:300])
