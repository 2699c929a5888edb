"""Warm-up, warnings, restarts and horizons."""

import copy
import warnings

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor, DriftEvent, MeanChangeMonitor
from skmonitor.thresholds import critical_value

from ..streams import normal, readings, regimes


def test_warm_up_is_fit_with_positions_counted_from_the_start():
    x = normal(1500, change=900)
    (learned,) = CDFChangeMonitor().update_many(x)
    (fitted,) = CDFChangeMonitor().fit(x[:500]).update_many(x[500:])
    assert (learned.index, learned.change_point) == (fitted.index + 500, fitted.change_point + 500)
    assert learned.changes[0].after == fitted.changes[0].after


@pytest.mark.parametrize(
    "monitor", [CDFChangeMonitor(), CDFChangeMonitor(calibration="paper"), MeanChangeMonitor()]
)
def test_one_change_gives_one_alarm_after_a_warning(monitor):
    along = readings(monitor, regimes(1200, means=(0, 0.8, 0)))
    alarms = [i for i, (drift, *_) in enumerate(along) if drift]
    assert alarms == [event.index for event in monitor.events_]
    assert [alarm // 1200 for alarm in alarms] == [1, 2]
    for alarm in alarms:
        assert not along[alarm][1]
    assert any(warning for _, warning, *_ in along[alarms[0] - 30 : alarms[0]])


def test_three_regimes_give_two_alarms():
    def alarms(seed):
        x = np.repeat([0.8, 0.4, 0.6], 1000) + np.repeat([0.05, 0.02, 0.1], 1000) * normal(
            3000, seed
        )
        return len(CDFChangeMonitor().update_many(x))

    assert np.mean([alarms(seed) == 2 for seed in range(50)]) >= 0.9


def test_a_restart_learns_from_the_rows_since_the_change():
    x = normal(2000, change=1000, shift=3)
    monitor = CDFChangeMonitor().fit(x[:500])
    result = monitor.scan(x[500:])
    (event,) = monitor.update_many(x[500:])
    learning = np.flatnonzero(np.isnan(result.statistic))
    assert learning.tolist() == list(range(event.index + 1, event.change_point + 500))
    sample = x[500 + event.change_point :][:500]
    assert (monitor.points_ == CDFChangeMonitor().fit(sample).points_).all()


def test_continue_keeps_the_reference_and_the_alarm():
    x = regimes(700)
    monitor = CDFChangeMonitor(on_drift="continue").fit(x[:500])
    points = monitor.points_
    (event,) = monitor.update_many(x[500:])
    assert monitor.drift_detected
    assert not monitor.warning_detected
    assert (monitor.points_ == points).all()
    assert monitor.p_value_ < 1e-6
    assert 200 < event.index < 240
    assert not monitor.fit(x[:500]).drift_detected
    assert monitor.events_ == []


def test_horizon_lowers_the_threshold_and_warns_once_when_passed():
    x = normal(900)
    monitor = CDFChangeMonitor(horizon=100, detector="cusum", missing="raise").fit(x[:400])
    assert monitor.threshold_ == critical_value(5, horizon_ratio=1.25)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        readings(monitor, x[400:500])
        assert not caught
        readings(monitor, np.r_[x[500:], x + 5])
    assert ["passed horizon=100" in str(w.message) for w in caught] == [True]


def test_paper_warning_and_p_value():
    x = normal(3000, change=1500, shift=0.3)
    monitor = CDFChangeMonitor(calibration="paper").fit(x[:500])
    for value in x[500:]:
        monitor.update(value)
        if monitor.drift_detected:
            break
        assert monitor.warning_detected == (monitor.statistic_ > 1.099)
    assert monitor.drift_detected
    assert critical_value(5, monitor.p_value_) == pytest.approx(monitor.statistic_)


def test_a_shallow_copy_has_its_own_stream():
    monitor = CDFChangeMonitor().fit(normal(300))
    assert copy.copy(monitor).update_many(normal(100) + 5)
    assert monitor.statistic_ == 0


def test_events_and_results_read_as_sentences():
    assert str(DriftEvent(9, 3, ("a", "b", 2), 2.0, 1.0)).startswith(
        "Drift detected at row 9: 'a', 'b' and feature 2 changed from about row 3"
    )
    result = CDFChangeMonitor().fit(normal(300)).scan(normal(100) + 1.5)
    assert str(result) == f"Scanned 100 rows and raised 1 alarm.\n{result.events[0]}"
    frame = result.to_frame()
    assert frame.row[frame.alarm].tolist() == [result.events[0].index]
    assert frame.multiscale_ratio[frame.alarm].item() > 1
