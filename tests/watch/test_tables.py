"""Features are watched apart, and one change in many of them gives few events."""

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from ..streams import normal, reloaded, within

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


def test_one_change_in_many_features_names_them_in_a_few_events():
    rng = np.random.default_rng(0)
    X, shifts = rng.normal(size=(3500, 100)), rng.normal(0, 0.5, 100)
    X[1000:] += shifts
    events = CDFChangeMonitor().update_many(X)
    named = [feature for event in events for feature in event.features]
    assert set(np.flatnonzero(abs(shifts) > 0.3)) <= set(named)
    assert len(named) == len(set(named))
    assert sum(event.follows is None for event in events) <= 2
    ages = [event.index - 1000 for event in events if event.follows == events[0].index]
    assert len(ages) >= 3
    assert min(np.divide(ages[1:], ages[:-1])) >= 1.9


@pytest.mark.parametrize("seed", range(5))
def test_an_equal_shift_in_all_is_one_change(seed):
    events = CDFChangeMonitor().update_many(normal((1300, 20), seed, change=1000, shift=1))
    assert len(events) <= 3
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


def test_two_changes_that_are_found_on_one_row_get_a_row_each():
    X = normal((600, 4))
    X[150:, 0] += 3
    X[350:, 1] += 3
    events = CDFChangeMonitor(detector="combined").update_many(X)
    assert [(e.index, e.features, e.follows) for e in events] == [
        (499, (0,), None),
        (500, (1,), None),
    ]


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


def staggered(seed, width):
    """Shifts of many sizes at two rows, so that watches differ in phase and findings are held."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(900, width))
    for row in rng.integers(150, 600, 2):
        X[row:] += rng.choice([0, 0.7, -1, 4], width)
    return X


def test_every_reading_agrees_with_events_that_were_held():
    X = normal((1500, 30))
    X[700:] += np.linspace(0, 1, 30)
    monitor = CDFChangeMonitor().fit(X[:500])
    foretold, margins = monitor.predict(X[500:]), monitor.decision_function(X[500:])
    flags, was_held = [], False
    for row in X[500:]:
        holds = any(episode.held for episode in monitor._stream.queue.episodes)
        one = monitor.predict_one(row)
        monitor.update(row)
        flags.append(monitor.drift_detected)
        assert one == monitor.drift_detected
        assert not one or monitor.p_value_ <= monitor.alpha
        was_held |= holds and one
    assert was_held
    assert flags == foretold.astype(bool).tolist() == (margins > 0).tolist()
    assert np.flatnonzero(flags).tolist() == [event.index for event in monitor.events_]


def test_a_wide_table_ends_its_warm_up_over_a_few_rows():
    X = normal((700, 250))
    X[501:, 240] += 5  # While it waits for its turn.
    monitor = CDFChangeMonitor().partial_fit(X[:500])
    assert states(monitor) == ["watching"] * 100 + ["learning"] * 150
    assert "about 2 more rows" in monitor.status().features[240].reason
    monitor = reloaded(monitor).partial_fit(X[500:502])
    assert set(states(monitor)) == {"watching"}
    (event,) = monitor.update_many(X[502:])
    assert event.features == (240,)
    assert event.change_point in (501, 502)
    assert set(states(CDFChangeMonitor().fit(X[:500]))) == {"watching"}
