"""Changes that are easily missed, and series that easily raise false alarms, over many seeds."""

from functools import partial

import numpy as np
import pytest

from skmonitor._multiscale import MultiscaleDetector
from skmonitor.datasets import make_series

from .support import ALPHA, autoregression, bursts, wave, zipf


def alarms_by_seed(make, n_fit=0, kind="number", n_seeds=40, alpha=ALPHA):
    """Return for each seed the positions of its alarms."""
    positions = []
    for seed in range(n_seeds):
        x, detector = make(np.random.default_rng(seed)), MultiscaleDetector(alpha, kind)
        if n_fit:
            detector.fit(x[:n_fit])
        positions.append([alarm.position for alarm in detector.update_many(x[n_fit:])])
    return positions


def share_with_alarm(runs, before=np.inf):
    return np.mean([bool(positions) and positions[0] < before for positions in runs])


def assert_found(runs, at, usually_within, nearly_always_within):
    delays = [min((p - at + 1 for p in positions if p >= at), default=np.inf) for positions in runs]
    assert share_with_alarm(runs, before=at) <= 0.1
    assert np.median(delays) <= usually_within
    assert np.mean(np.less_equal(delays, nearly_always_within)) >= 0.9


@pytest.mark.parametrize(("n_categories", "share"), [(30, 0.02), (100, 0.03)])
def test_a_new_category_among_many_is_found(n_categories, share):
    def make(rng):
        x = zipf(rng, 6000, n_categories)
        x[5000:][rng.random(1000) < share] = -1
        return x

    assert_found(alarms_by_seed(make, 2000, "category"), 5000, 300, 600)


def test_values_that_stay_missing_are_told_from_storms():
    def make(rng):  # A storm lasts 150 rows, of which 30% are missing.
        in_storm = np.repeat(rng.random(200) < 0.08, 150)
        return np.r_[rng.random(30_000) < np.where(in_storm, 0.3, 0.01), rng.random(3000) < 0.2]

    assert_found(alarms_by_seed(make, 20_000, "category"), 30_000, 1500, 3000)


def test_a_shift_of_half_a_waves_range_is_found_within_its_period():
    assert_found(alarms_by_seed(partial(wave, shift=5), 900), 3000, 288, 288)


@pytest.mark.parametrize("shift", [12, -30])
def test_a_jump_in_a_wave_is_not_reported_again_in_every_period(shift):
    runs = alarms_by_seed(partial(wave, shift=shift), 900)
    assert_found(runs, 3000, 6, 6)
    assert share_with_alarm([[p for p in run if p > 3000 + 2 * 288] for run in runs]) <= 0.1


@pytest.mark.parametrize("kind", ["number", "error"])
def test_errors_that_rise_from_10_to_20_percent_are_found(kind):
    def make(rng):
        return rng.random(3000) < np.repeat([0.1, 0.2], [1800, 1200])

    assert_found(alarms_by_seed(make, 800, kind, n_seeds=100), 1800, 310, 700)


def test_a_quarter_of_a_standard_deviation_is_found():
    def make(rng):
        return rng.normal(np.repeat([0, 0.25], [1800, 2000]))

    assert_found(alarms_by_seed(make, 800, n_seeds=100), 1800, 520, 1500)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: bursts(rng, 10_000, 0.05, 10),
        lambda rng: np.round(autoregression(rng, 10_000, 0.9)),
    ],
    ids=["bursts", "rounded AR(0.9)"],
)
def test_a_young_series_that_lingers_in_rare_values_seldom_raises_an_alarm(make):
    assert share_with_alarm(alarms_by_seed(make, n_seeds=200)) <= 0.05


def test_more_frequent_bursts_are_found():
    def make(rng):
        return np.r_[bursts(rng, 5000, 0.05, 10), bursts(rng, 2000, 0.3, 10)]

    assert_found(alarms_by_seed(make), 5000, 800, 1500)


@pytest.mark.parametrize(("mean", "sd", "delay"), [(1, 1, 80), (0, 0.5, 200)])
def test_a_change_from_the_first_live_value_is_found_after_an_independent_fit(mean, sd, delay):
    def make(rng):
        return np.r_[rng.normal(size=2000), rng.normal(mean, sd, 500)]

    assert_found(alarms_by_seed(make, 2000), 2000, delay, 2 * delay)


@pytest.mark.parametrize(("n_live", "delay"), [(0, 80), (30, 50), (80, 30), (160, 20)])
def test_an_obvious_change_soon_after_a_fit_is_found_at_a_small_alpha(n_live, delay):
    def make(rng):
        return rng.normal(np.repeat([0, 3], [320 + n_live, 500]))

    assert_found(alarms_by_seed(make, 320, alpha=1e-4), 320 + n_live, delay, 4 * delay)


@pytest.mark.parametrize(
    "disturb", [np.float32, lambda x: x + 0.7 - 0.3 - 0.4], ids=["float32", "last bits"]
)
def test_ties_survive_a_change_in_their_last_bits(disturb):
    def make(rng):
        x = rng.integers(10, size=5000) / 10
        assert np.mean(disturb(x) != x) > 0.5
        return np.r_[x[:2500], disturb(x[2500:])]

    assert share_with_alarm(alarms_by_seed(make)) <= 0.05


@pytest.mark.parametrize("n_values", [2, 5, 20])
def test_common_values_survive_being_saved_with_seven_digits(n_values):
    def make(rng):
        exact = (np.arange(n_values) - 0.5) / 7
        saved = np.array([float(f"{value:.7g}") for value in exact])
        return np.r_[rng.choice(exact, 2500), rng.choice(saved, 4000)]

    assert share_with_alarm(alarms_by_seed(make)) <= 0.05


def test_a_short_sample_of_a_nonlinear_series_keeps_the_level():
    runs = alarms_by_seed(lambda rng: make_series("M9", 3000, random_state=rng), 200, n_seeds=300)
    assert share_with_alarm(runs) <= 0.05


@pytest.mark.parametrize("kind", ["number", "category"])
@pytest.mark.parametrize("rows_an_hour", [10, 40, 200])
def test_an_hour_of_the_day_raises_one_alarm_at_most_after_a_shuffled_fit(rows_an_hour, kind):
    def make(rng):
        return np.r_[rng.integers(24, size=5000), np.arange(20_000) // rows_an_hour % 24]

    # A first hour of over 128 rows cannot be told from a stuck value, and raises one more.
    most, runs = 1 + (rows_an_hour > 128), alarms_by_seed(make, 5000, kind, n_seeds=20)
    assert np.mean([len(run) <= most for run in runs]) >= 0.9
