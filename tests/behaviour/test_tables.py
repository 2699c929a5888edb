"""Features are watched apart, and one change in many of them gives few events."""

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from ..streams import normal, within
from . import known_fault

MONITORS = [
    CDFChangeMonitor(),
    CDFChangeMonitor(detector="multiscale"),
    CDFChangeMonitor(detector="cusum"),
    MeanChangeMonitor(groups="per_feature"),
]


def naming(events, feature):
    return [event.index for event in events if feature in event.features]


def states(monitor):
    return [each.state for each in monitor.status().features.values()]


def test_a_jump_does_not_hide_a_smaller_change_beside_it():
    X = normal((5000, 10))
    X[3000:, [0, 3]] += [5, 0.4]
    first, second = CDFChangeMonitor().update_many(X)
    assert (first.features, second.features) == ((0,), (3,))
    assert (first.follows, second.follows) == (None, first.index)
    assert second.index < 3700
    assert second.change_point == pytest.approx(3000, abs=2)
    assert second.to_dict()["follows"] == first.index
    assert str(second).endswith(f"This is more of the change reported at row {first.index}.")


@pytest.mark.parametrize("monitor", MONITORS, ids=repr)
@pytest.mark.parametrize("width", [2, 3, 6])
def test_nor_under_other_detectors_or_in_a_joint_group(monitor, width):
    X = normal((5000, width), seed=width)
    X[1500:, [0, 1]] += [5, 0.5]
    if (
        getattr(monitor, "detector", None) == "cusum"
    ):  # It has no tests of a joint group's features.
        monitor = monitor.clone({"groups": "per_feature"})
    assert within(naming(monitor.clone().update_many(X), 1), 1500, 1500)


@pytest.mark.parametrize("kind", ["levels", "missing", "wider", "rate"])
def test_nor_any_other_kind_of_change(kind):
    rng, late = np.random.default_rng(1), np.arange(4000) >= 2000
    more = rng.random(4000) < 0.1 + 0.1 * late
    column = {
        "levels": np.where(more, "a", rng.choice(["b", "c"], 4000)),
        "missing": np.where(more, np.nan, rng.normal(size=4000)),
        "wider": rng.normal(0, 1 + 0.4 * late),
        "rate": more,
    }[kind]
    table = pd.DataFrame({"loud": rng.normal(5 * late), "quiet": column, "id": rng.random(4000)})
    assert within(naming(CDFChangeMonitor().update_many(table), "quiet"), 2000, 1200)


@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
@pytest.mark.parametrize("width", [2, 10])
@pytest.mark.parametrize("neighbour", ["jumps", "counter", "walk"])
def test_a_restless_feature_does_not_blind_the_others(neighbour, width):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(7000, width))
    X[:, 0] += {
        "jumps": np.cumsum((rng.random(7000) < 1 / 400) * rng.choice([-5, 5], 7000)),
        "counter": 100 * np.arange(7000),
        "walk": rng.normal(size=7000).cumsum(),
    }[neighbour]
    X[5000:, 1] += 0.3
    (found,) = naming(CDFChangeMonitor().update_many(X), 1)
    assert 5000 < found < 6000


def test_the_others_keep_their_reference_and_their_evidence():
    X = normal((1200, 5))
    X[800:, 2] += 0.2
    calm = CDFChangeMonitor().fit(X[:500]).partial_fit(X[500:])
    X[1000:, 0] += 5
    triggered = CDFChangeMonitor().fit(X[:500]).partial_fit(X[500:])
    assert states(triggered) == ["learning", *["watching"] * 4]
    assert (triggered.status().learning, calm.status().learning) == (True, False)
    for feature in range(1, 5):
        assert triggered.status().features[feature] == calm.status().features[feature]
        assert (triggered.groups_[feature].points_ == calm.groups_[feature].points_).all()


def test_the_paper_restarts_as_one():
    X = normal((1200, 5))
    X[1000:, 0] += 5
    monitor = CDFChangeMonitor(calibration="paper").partial_fit(X)
    assert states(monitor) == ["learning"] * 5


MISSES_ONE = known_fault("A shift that is not found early passes for that feature's noise.")


@pytest.mark.parametrize("seed", [pytest.param(0, marks=MISSES_ONE), 1, 2])
def test_an_equal_shift_in_all_is_one_change(seed):
    events = CDFChangeMonitor().update_many(normal((1600, 20), seed, change=1000, shift=1))
    assert len(events) <= 4
    assert [event.follows for event in events] == [None] + [events[0].index] * (len(events) - 1)
    assert sorted(f for event in events for f in event.features) == list(range(20))


def test_a_clear_new_change_is_never_held():
    X = normal((3000, 10))
    X[1000:, 0] += 0.3
    (slow,) = CDFChangeMonitor().update_many(X)
    X[slow.index + 5 :, 1] += 5
    _, jump = CDFChangeMonitor().update_many(X)
    assert (jump.features, jump.follows) == ((1,), None)
    assert jump.index <= slow.index + 25


def test_continue_still_records_one_event():
    X = normal((3000, 5))
    X[1000:, 0] += 5
    X[2000:, 1] += 5
    monitor = CDFChangeMonitor(on_drift="continue")
    assert [event.features for event in monitor.update_many(X)] == [(0,)]
    assert monitor.drift_detected


def test_a_change_that_is_passed_over_hides_no_other():
    X = normal((3000, 5))
    X[1000:, [0, 1]] += [-5, 0.4]
    events = CDFChangeMonitor(direction="increase").update_many(X)
    assert [event.features for event in events] == [(1,)]


def test_every_reading_agrees_with_events_that_follow_another():
    X = normal((900, 12))
    X[700:] += np.linspace(0, 1.5, 12)
    monitor = CDFChangeMonitor().fit(X[:700])
    foretold, margins = monitor.predict(X[700:]), monitor.decision_function(X[700:])
    flags = []
    for row in X[700:]:
        monitor.update(row)
        flags.append(monitor.drift_detected)
    assert any(event.follows is not None for event in monitor.events_)
    assert flags == foretold.astype(bool).tolist() == (margins > 0).tolist()
    assert np.flatnonzero(flags).tolist() == [event.index for event in monitor.events_]
