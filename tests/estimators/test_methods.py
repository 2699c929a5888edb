"""What each method and attribute gives, and that the paper's parameters act by default."""

import copy
import json
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from skmonitor import CDFChangeMonitor, MeanChangeMonitor, MonitorWarning
from skmonitor.covariance import FixedCovariance
from skmonitor.selection import FixedPoints

from .support import normal, pickled, reading, told, watch

SHIFTED = normal(1500, change=1000)
FRAME = pd.DataFrame(normal((1500, 4), 1, 1000, [0, 2, 0, 0]), columns=list("abcd"))
MONITORS = pytest.mark.parametrize(
    "monitor",
    [CDFChangeMonitor(), CDFChangeMonitor(calibration="paper"), MeanChangeMonitor()],
    ids=repr,
)


@MONITORS
def test_queries_foretell_updates_and_change_nothing(monitor):
    monitor, live = monitor.clone().fit(SHIFTED[:500]), SHIFTED[500:]
    before = reading(monitor)
    scan, alarms = monitor.scan(live), monitor.predict(live)
    assert_array_equal(monitor.decision_function(live) > 0, alarms)
    assert 0.8 < monitor.score(live, np.arange(1000) >= 500) < 1
    assert reading(monitor) == before
    (event,) = monitor.update_many(live)
    assert 450 < event.change_point <= event.index < 600
    assert scan.events == [event] == monitor.events_
    assert np.flatnonzero(alarms).tolist() == np.flatnonzero(scan.to_frame().alarm).tolist()
    assert (monitor.pop_events(), monitor.events_) == ([event], [])


def test_a_scan_shows_the_threshold_that_each_row_was_held_to():
    """Dependence that begins late raises the threshold, at a row that first crosses it."""
    x = normal(3000)
    x[500:] += 0.5 * np.repeat(normal(50, 1), 50)
    monitor = CDFChangeMonitor(on_drift="continue").fit(x[:500])
    scan, along = monitor.scan(x[500:]), []
    for value in x[500:]:
        monitor.update(value)
        along.append((monitor.statistic_, monitor.threshold_))
    assert_array_equal(along, np.c_[scan.statistic, scan.threshold])
    assert len(set(scan.threshold)) > 1


def test_attributes_before_and_after_learning():
    monitor = CDFChangeMonitor(warm_up=100)
    with pytest.raises(NotFittedError):
        monitor.predict(FRAME)
    assert (monitor.p_value_, monitor.events_, monitor.drift_detected) == (1, [], False)
    monitor.update_many(FRAME[:99])
    assert np.isnan(monitor.statistic_)
    assert monitor.feature_names_in_.tolist() == list("abcd")
    monitor.update(FRAME.iloc[99])
    assert [group.features for group in monitor.groups_] == [("a",), ("b",), ("c",), ("d",)]
    assert monitor.statistic_ < monitor.threshold_
    assert not hasattr(monitor, "points_")


@pytest.mark.parametrize("on_drift", ["restart", "continue"])
def test_the_p_value_is_below_alpha_while_an_alarm_stands(on_drift):
    monitor, p_values = CDFChangeMonitor(on_drift=on_drift).fit(SHIFTED[:500]), []
    for value in SHIFTED[500:]:
        monitor.update(value)
        p_values += [monitor.p_value_] * monitor.drift_detected
    assert max(p_values) < 0.05
    assert (len(p_values) == 1) == (on_drift == "restart")


@pytest.mark.parametrize("detector", ["auto", "cusum"])
@pytest.mark.parametrize("on_drift", ["restart", "continue"])
def test_a_change_that_is_passed_over_leaves_it_watching(detector, on_drift):
    x = normal(3000) + np.repeat([0, -2, 2], 1000)
    (event,) = watch(x, 500, direction="increase", detector=detector, on_drift=on_drift)
    assert 1500 <= event.index < 1700


def test_r_sets_the_quantiles():
    expected = np.quantile(SHIFTED[:500], [0.25, 0.5, 0.75], method="inverted_cdf")
    assert_allclose(CDFChangeMonitor(r=3).fit(SHIFTED[:500]).points_.ravel(), expected)


def test_kappa_keeps_more_points_of_a_joint_grid():
    X = normal((800, 1)) + 0.5 * normal((800, 2), 1)
    few, many = (len(CDFChangeMonitor(kappa=kappa).fit(X).points_) for kappa in (1.1, 20))
    assert few < many <= 16


def test_a_selector_decides_what_can_be_seen():
    wider = normal(2000) * np.repeat([1, 3], 1000)
    assert watch(wider, 500, selector=FixedPoints([0.0])) == []
    assert 500 < watch(wider, 500, selector=FixedPoints([-2.0, 2.0]))[0].index < 700


def test_a_selectors_point_beyond_the_sample_is_watched():
    x = normal(900)
    x[600:][x[600:] < 0] -= 20
    assert 300 < watch(x, 300, selector=FixedPoints([0, -10]))[0].index < 360


def test_a_covariance_scales_the_statistic():
    small, large = (
        CDFChangeMonitor(r=1, covariance=FixedCovariance(each)).fit(SHIFTED[:500])
        for each in (0.25, 1.0)
    )
    assert large.covariance_.tolist() == [[1.0]]
    rows = SHIFTED[500:700]
    assert_allclose(small.scan(rows).statistic, 2 * large.scan(rows).statistic)


def test_a_plain_search_tells_settings_apart():
    X = normal((1800, 1)) + normal((1800, 2), 1)
    search = GridSearchCV(CDFChangeMonitor(), {"r": [2, 4]}, cv=2).fit(X)
    assert len(set(search.cv_results_["mean_test_score"])) == 2


@pytest.mark.parametrize(
    "monitor",
    [
        CDFChangeMonitor(detector="cusum"),
        CDFChangeMonitor(calibration="paper"),
        MeanChangeMonitor(),
    ],
    ids=repr,
)
@pytest.mark.parametrize(("usual", "other"), [(0, 1), (0, -1), (2.5, 2.5001)])
def test_the_cusum_alone_sees_each_lasting_departure_from_a_constant(monitor, usual, other):
    x = np.repeat([usual, other, usual], [1000, 1500, 500])
    x[700] = other  # A stray value is no change.
    first, second = monitor.clone().update_many(x)
    assert 1000 < first.index < 1060
    assert 2500 < second.index < 2560


@MONITORS
@pytest.mark.parametrize("start", [0, 100, 1000, 2004, 2100])
def test_paused_rows_are_counted_and_might_otherwise_never_have_come(monitor, start):
    x = normal(4000) + np.repeat([0, 2, 0], [2000, 1200, 800])
    paused = monitor.clone().partial_fit(x[:start]).pause().partial_fit(np.full(777, 50.0))
    assert paused.status().paused
    found = paused.resume().partial_fit(x[start:]).events_
    expected = monitor.clone().update_many(x)
    assert len(expected) == 2
    assert [(each.index, each.statistic) for each in found] == [
        (each.index + 777 * (each.index >= start), each.statistic) for each in expected
    ]


@pytest.mark.parametrize("features", [None, "a"])
@pytest.mark.parametrize(("shift", "severity"), [(1, "drift"), (100, "breakage")])
def test_a_change_is_told_against_the_rows_before_a_long_pause(features, shift, severity):
    X = pd.DataFrame(normal((13_000, 2), 0, 2000, [shift, 0]), columns=["a", "b"])
    monitor = CDFChangeMonitor().partial_fit(X[:2000]).pause(features).partial_fit(X[2000:12_000])
    (event,) = monitor.resume().update_many(X[12_000:])
    assert 12_000 <= event.change_point <= event.index < 12_100
    assert event.severity == severity
    assert event.changes[0].before["mean"] == pytest.approx(0, abs=0.1)


def test_relearn_accepts_a_change_in_the_features_that_it_names():
    monitor = CDFChangeMonitor().fit(FRAME[:500]).partial_fit(FRAME[500:1000]).relearn("b")
    states = [each.state for each in monitor.status().features.values()]
    assert states == ["watching", "learning", "watching", "watching"]
    (event,) = monitor.update_many(FRAME[1000:].assign(c=FRAME.c + 2))
    assert event.features == ("c",)


def test_an_array_is_matched_by_position_even_to_integer_labels():
    frame = pd.DataFrame(normal((600, 2), 0, 0, [0, 5]), columns=[1, 0])
    monitor, live = CDFChangeMonitor().fit(frame[:500]), frame[500:]
    for rows in live.to_numpy(), live.to_numpy().tolist(), live[[0, 1]]:
        assert_array_equal(monitor.scan(rows).statistic, monitor.scan(live).statistic)


@pytest.mark.parametrize(
    ("params", "row", "message"),
    [
        ({"groups": "joint"}, np.zeros(100), "too large"),
        ({"calibration": "paper"}, normal(4), "among 4 groups"),
        ({"groups": [[0, 5]]}, normal(2), "groups names 5"),
        ({"direction": {"b": "increase"}}, pd.Series({"a": 1.0}), "direction names 'b'"),
    ],
)
def test_parameters_that_do_not_fit_a_table_are_refused_at_its_first_row(params, row, message):
    monitor = CDFChangeMonitor(**params)
    with pytest.raises(ValueError, match=message):
        monitor.update(row)
    assert monitor.status().rows == 0


@pytest.mark.parametrize(
    ("X", "params", "message"),
    [
        (FRAME[:600].assign(c=None), {}, "no values of 'c'"),
        (FRAME[:600].assign(c=np.sort(FRAME.c[:600])[::-1]), {}, "sorted by 'c'"),
        (SHIFTED, {}, "hold a change in feature 0"),
        (normal(600), {"min_effect": 0.6}, "Only large changes"),
        ([[1.0, None], [None, 1.0]] * 50, {"groups": "joint"}, "not watched together"),
    ],
)
def test_fit_warns_of_what_it_will_miss(X, params, message):
    with pytest.warns(MonitorWarning) as caught:
        CDFChangeMonitor(**params).fit(X)
    assert any(message in str(each.message) for each in caught)


def test_a_warm_up_warns_of_an_empty_feature_whose_values_come_later_in_the_batch():
    with pytest.warns(MonitorWarning, match="no values of 'c'"):
        watch(FRAME.assign(c=FRAME.c.where(FRAME.index > 600)))


def through_skops(monitor, folder):
    data = skops.io.dumps(monitor)
    return skops.io.loads(data, trusted=skops.io.get_untrusted_types(data=data))


def through_a_read_only_map(monitor, folder):
    joblib.dump(monitor, folder / "monitor")
    return joblib.load(folder / "monitor", mmap_mode="r")


@pytest.mark.parametrize(
    "copied",
    [
        through_skops,
        through_a_read_only_map,
        lambda monitor, _: pickled(monitor),
        lambda monitor, _: copy.copy(monitor),
        lambda monitor, _: copy.deepcopy(monitor),
        lambda monitor, _: monitor.clone(include_attributes=True),
    ],
)
def test_a_copy_goes_on_alike_and_apart(copied, tmp_path):
    X = FRAME.assign(shop=np.random.default_rng(0).choice(list("uvw"), 1500))
    monitor = CDFChangeMonitor().fit(X[:500]).partial_fit(X[500:900])
    twin = copied(monitor, tmp_path)
    assert twin.update_many(X[900:])
    assert monitor.status().rows == 400
    assert reading(twin) == reading(monitor.partial_fit(X[900:]))


def test_a_component_need_not_suit_the_standard_pickler():
    class Median:
        def fit(self, X):
            self.points_ = np.median(X, axis=0)[None]

    monitor = CDFChangeMonitor(selector=Median()).fit(SHIFTED[:500])
    twin = CDFChangeMonitor()
    twin.__setstate__(monitor.__getstate__())
    assert told(twin.update_many(SHIFTED[500:])) == told(monitor.update_many(SHIFTED[500:])) != []


@pytest.mark.parametrize("on_drift", ["restart", "continue"])
def test_threads_lose_no_row_and_see_whole_moments(on_drift):
    """Each thread feeds the same value, so that the outcome cannot depend on their order."""
    shared, alone = (CDFChangeMonitor(on_drift=on_drift).fit(normal(500)) for _ in range(2))

    def feed_rows():
        for _ in range(20_000):
            shared.update(9.0)

    def feed_batches():
        for _ in range(100):
            shared.update_many(np.full(200, 9.0))

    def finish_copies():
        for _ in range(10):
            twin = pickled(shared)
            assert reading(twin.partial_fit(np.full(60_000 - twin.status().rows, 9.0))) == expected

    expected = reading(alone.partial_fit(np.full(60_000, 9.0)))
    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(job) for job in (finish_copies, feed_rows, feed_rows, feed_batches)]
    for job in jobs:
        job.result()
    assert reading(shared) == expected
    assert shared.events_


def test_a_scan_is_ready_for_json():
    result = CDFChangeMonitor().scan(np.random.default_rng(0).normal(size=600))
    read = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert read["statistic"][0] is None
    assert read["statistic"][-1] == result.statistic[-1]
