"""Small shifts, tails, codes, ties and bursts."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skmonitor import CDFChangeMonitor

from ..streams import alarm_rate, alarms, autoregression, first_event, normal, rng, within


def bursts(generator, n, rate, length):
    quiet, busy = (
        generator.geometric(rate / length / (1 - rate), n),
        generator.geometric(1 / length, n),
    )
    return np.repeat(np.tile([0.0, 1.0], n // 10), np.c_[quiet, busy].ravel()[: n // 10 * 2])[:n]


@pytest.mark.parametrize(("shift", "scale", "limit"), [(0.5, 1, 130), (-1, 1, 38), (0, 2, 75)])
def test_median_delays(shift, scale, limit):
    def delay(seed):
        x = normal(2400, seed)
        x[1800:] = scale * x[1800:] + shift
        return first_event(x, 800).index - 999

    assert np.median([delay(seed) for seed in range(40)]) <= limit


def test_the_location_statistic_is_the_window_sum_of_normal_scores():
    x = normal(1400, 1, 1200, 0.8)
    monitor = CDFChangeMonitor(detector="multiscale").fit(x[:600])
    monitor.update_many(x[600:1200])
    points = monitor.points_.ravel()
    event = monitor.scan(x[1200:]).events[0]
    edges = stats.norm.ppf(np.arange(7) / 6)
    scores = stats.truncnorm.mean(edges[:-1], edges[1:])
    sums, k = np.cumsum(scores[np.searchsorted(points, x)]), 601 + event.index
    variance = np.diff(scores) @ monitor.covariance_ @ np.diff(scores)
    forms = [
        (sums[k - w - 1] - (k - w) / k * sums[k - 1]) ** 2 * k / ((k - w) * w) / variance
        for w in range(20, 121, 4)
    ]
    # The margins for dependence lower it a little, even on independent rows.
    assert any(0.85 * form < event.statistic <= form * (1 + 1e-9) for form in forms)
    assert event.threshold < stats.chi2.isf(1e-4, 5)  # No omnibus has so low a threshold.


@pytest.mark.parametrize("sign", [1, -1])
def test_the_slowest_requests_get_ten_times_slower(sign):
    x = rng().lognormal(3, 0.5, 4000)
    x[2000:][x[2000:] > 46] *= 10
    assert within(alarms(sign * x, 1000), 2000, 600)


@pytest.mark.parametrize("wild", [50, -50, np.inf, np.nan])
@pytest.mark.parametrize("width", [1, 2, 5])
def test_three_percent_of_readings_go_wild(wild, width):
    X = normal((4000, width))
    X[2000:, 0][rng(1).random(2000) < 0.03] = wild
    event = first_event(X, 1000)
    assert 1000 < event.index < 2300
    assert event.features == (0,)
    assert abs(event.change_point - 1000) < 400


@pytest.mark.parametrize(
    ("codes", "old", "new"), [(7, 1, 0), (3, 2, 3), (7, 6, 7), (5, 0, -1), (12, 9, 10)]
)
def test_an_integer_code_is_replaced(codes, old, new):
    x = rng().integers(0, codes, 3000)
    x[2000:][x[2000:] == old] = new
    assert within(alarms(x, 1000), 2000, 500)


def test_few_values_get_a_cut_in_every_gap():
    x = rng().choice([1, 2, 3, 4, 5, 6, 8, 20], 500, p=[0.3, 0.3, 0.2, 0.1, 0.04, 0.04, 0.01, 0.01])
    assert CDFChangeMonitor().fit(x).points_.ravel().tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 7, 14]
    assert len(CDFChangeMonitor(2).fit(x).points_) == 2


@pytest.mark.parametrize("calibration", ["robust", "paper"])
@pytest.mark.parametrize(
    "values", [[0.1, 0.2, 0.3, 0.7], [0.1], [0.7], [1 / 3, 2 / 3], np.arange(40) / 7, [2.0**40 + 1]]
)
@pytest.mark.parametrize("rounded", [np.float32, lambda v: float(f"{v:.7g}")])
def test_rounding_is_no_change(values, rounded, calibration):
    x = rng().choice(values, 4000)
    if values[0] < 1 or rounded is np.float32:
        x[2000:] = [rounded(value) for value in x[2000:]]
    assert not alarms(x, 1000, calibration=calibration)


def test_rounding_is_no_change_in_a_joint_group():
    X = rng().integers(0, 30, (4000, 2)) / 10
    X[2000:] = X[2000:].astype("float32")
    assert not alarms(X, 1000)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=6), st.integers(0, 99))
def test_no_finite_tied_value_lies_on_a_cut_if_there_is_room(values, seed):
    x = rng(seed).choice(values, 300)
    monitor = CDFChangeMonitor().fit(x)
    for cut in monitor.points_.ravel():
        above = x[x > cut].min()
        assert cut not in x or math.isinf(cut) or np.nextafter(cut, np.inf) == above
    assert not monitor.update_many(rng(seed + 1).permutation(x))


@pytest.mark.parametrize(("rate", "length"), [(0.05, 3), (0.05, 10), (0.01, 3)])
def test_bursts_keep_the_level(rate, length):
    assert alarm_rate(lambda generator: bursts(generator, 3000, rate, length), 500, 100) <= 0.05


def test_tails_keep_the_level_on_dependent_rows():
    assert alarm_rate(lambda generator: autoregression(5000, 0.9, generator), 500, 60) <= 0.05


@pytest.mark.parametrize(("length", "limit"), [(1, 20), (3, 100), (10, 400)])
@pytest.mark.parametrize("values", [(0, 1), (1, 0), ("ok", "failed"), (1.5, None)])
def test_a_burst_that_never_ends(length, limit, values):
    flags = np.r_[bursts(rng(3), 2000, 0.05, length), np.ones(500)]
    event = first_event([values[int(flag)] for flag in flags], 1000)
    assert 1000 <= event.index < 1000 + limit
    assert abs(event.change_point - 1000) < 30


@given(st.integers(0, 10**6))
def test_onsets_show_in_every_query(seed):
    x = normal(900, seed)
    x[600::12] = 9
    monitor = CDFChangeMonitor(alpha=0.01).fit(x[:600])
    result = monitor.scan(x[600:])
    assert result.to_frame().onsets_ratio[result.events[0].index] > 1
    for value, margin in zip(x[600:], monitor.decision_function(x[600:]), strict=True):
        foretold = monitor.predict_one(value)
        monitor.update(value)
        assert foretold == monitor.drift_detected == (margin > 0) == (monitor.p_value_ < 0.01)
