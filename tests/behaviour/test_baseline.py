"""What differs from the baseline now, and what has come back to it."""

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from ..streams import autoregression, events, normal, regimes, reloaded

ROWS = np.arange(7000)
AWAY = (ROWS >= 2000) & (ROWS < 4500)


def drifted(monitor):
    return [each.drifted for each in monitor.status().features.values()]


def correlated(rng):
    X, correlation = rng.normal(size=(7000, 2)), np.where(AWAY, -0.3, 0.7)
    X[:, 1] = correlation * X[:, 0] + np.sqrt(1 - correlation**2) * X[:, 1]
    return X


SPELLS = {
    "small shift": lambda rng: rng.normal(0.3 * AWAY),
    "huge shift": lambda rng: rng.normal(50 * AWAY),
    "spread": lambda rng: rng.normal(0, 1 + AWAY),
    "rate": lambda rng: rng.random(7000) < 0.1 + 0.15 * AWAY,
    "gaps": lambda rng: np.where(rng.random(7000) < 0.3 * AWAY, np.nan, rng.normal(size=7000)),
    "level": lambda rng: np.where(rng.random(7000) < 0.2 * AWAY, "z", rng.choice(["a", "b"], 7000)),
    "stuck": lambda rng: np.where(AWAY, 0, rng.normal(size=7000)),
    "dependent rows": lambda rng: autoregression(7000, 0.9) + 3 * AWAY,
    "season": lambda rng: rng.normal(5 * np.sin(ROWS * np.pi / 12) + 2 * AWAY),
    "dependence": correlated,
}


@pytest.mark.parametrize("fit", [True, False])
@pytest.mark.parametrize("spell", SPELLS)
def test_away_and_back(spell, fit):
    x, monitor = SPELLS[spell](np.random.default_rng(0)), CDFChangeMonitor()
    (monitor.fit if fit else monitor.update_many)(x[:1000])
    assert not any(drifted(monitor))
    (away,) = monitor.update_many(x[1000:4500])
    assert all(drifted(monitor))
    monitor = reloaded(monitor)
    (back,) = monitor.update_many(x[4500:])
    assert not any(drifted(monitor))
    assert {change.recovered for change in away.changes} == {False}
    assert {change["recovered"] for change in back.to_dict()["changes"]} == {True}


@pytest.mark.parametrize(
    "monitor", [CDFChangeMonitor(), CDFChangeMonitor(calibration="paper"), MeanChangeMonitor()]
)
def test_only_the_feature_that_moved_and_what_is_said_of_it(monitor):
    X = normal((6000, 5), seed=1)
    X[2000:4000, 1] += 2
    (away,) = monitor.fit(X[:1000]).update_many(X[1000:4000])
    assert drifted(monitor) == [False, True, False, False, False]
    assert away.features == (1,)
    assert "Away from the baseline: feature 1." in str(monitor.status())
    (back,) = monitor.update_many(X[4000:])
    assert (back.features, back.changes[0].kind) == ((1,), "down")
    assert "Away from the baseline" not in str(monitor.status())


def test_most_recoveries_are_recognised_and_few_near_misses_are():
    """The few rows behind an alarm cannot always tell."""

    def share_recovered(last):
        streams = (regimes(700, seed, means=(0, 2, last)) for seed in range(30))
        return np.mean([events(x)[-1].changes[0].recovered for x in streams])

    assert share_recovered(0) >= 0.8
    assert share_recovered(1) <= 0.2


def test_the_status_corrects_a_recovery_that_was_only_partial():
    monitor = CDFChangeMonitor()
    _, back = monitor.update_many(regimes(1000, means=(0, 9, 0.4)))
    assert back.changes[0].recovered  # Its few rows could not tell.
    assert drifted(monitor) == [True]


def test_a_change_in_a_tail_alone():
    x = np.random.default_rng(0).lognormal(3, 0.5, 7000)
    x[AWAY & (x > 46)] *= 10
    monitor = CDFChangeMonitor()
    (event,) = monitor.clone().update_many(x[:4500])
    assert drifted(monitor.partial_fit(x[: event.index + 1])) == [True]
    assert drifted(monitor.partial_fit(x[event.index + 1 : 4500])) == [True]
    assert drifted(monitor.partial_fit(x[4500:])) == [False]


@pytest.mark.parametrize("params", [{"direction": "decrease"}, {"on_drift": "continue"}])
def test_changes_that_give_no_event_count_too(params):
    X = normal((5000, 4))
    X[1000:, 0] += 2
    X[1500:3000, 1] += 2
    monitor = CDFChangeMonitor(**params)
    assert drifted(monitor.partial_fit(X[:3000])) == [True, True, False, False]
    assert drifted(monitor.partial_fit(X[3000:])) == [True, False, False, False]


@pytest.mark.parametrize("change", [40, 300])
def test_after_a_change_in_the_warm_up_the_later_rows_are_the_baseline(change):
    monitor = CDFChangeMonitor()
    assert len(monitor.update_many(normal(2000, change=change, shift=3))) == 1
    assert drifted(monitor) == [False]


def test_a_season_that_is_found_late_does_not_move_the_baseline():
    x = normal(7000) + 3 * np.sin(ROWS * np.pi / 100) + 4 * (AWAY & (ROWS > 3000))
    monitor = CDFChangeMonitor()
    *_, back = monitor.update_many(x)
    assert monitor.status().features[0].period == pytest.approx(200, abs=1)
    assert back.changes[0].recovered
    assert drifted(monitor) == [False]
