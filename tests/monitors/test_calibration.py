"""Small seeded versions of the studies under benchmarks/."""

import warnings

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor.datasets import make_series

from ..streams import (
    alarm_rate,
    normal,
)

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


@pytest.mark.parametrize(
    ("model", "m", "p", "published"), [("M4", 200, 10, 0.446), ("M9", 400, 5, 0.129)]
)
def test_paper_calibration_has_the_published_level(model, m, p, published):
    rate = alarm_rate(
        lambda rng: make_series(model, m + 5000, random_state=rng), m, 200, r=p, calibration="paper"
    )
    assert abs(rate - published) < 3 * np.sqrt(published * (1 - published) * (1 / 200 + 1 / 1000))


@pytest.mark.parametrize(
    ("model", "p"),
    [
        ("M5", 20),
        pytest.param(
            "M9", 10, marks=pytest.mark.xfail(strict=True, reason="with r set, its rate is 9%")
        ),
    ],
)
def test_default_level_under_serial_dependence(model, p):
    assert alarm_rate(lambda rng: make_series(model, 3000, random_state=rng), 200, 60, r=p) <= 0.05


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.random(3000) < 0.01,
        lambda rng: (rng.random(3000) < 0.05) * rng.lognormal(size=3000),
        lambda rng: (rng.zipf(1.1, 3000) % 2000).astype(str),
    ],
)
def test_default_level_on_other_data(make):
    assert alarm_rate(make, 500, 40) <= 0.05


def test_negative_autocorrelation_keeps_its_power():
    def make(rng):
        return make_series("M6", 5800, change_point=1800, shift=0.15, random_state=rng)

    assert alarm_rate(make, 800, 20, horizon=5000, detector="cusum") >= 0.9


def warning_rate(make, runs):
    n_warned = 0
    for seed in range(runs):
        with warnings.catch_warnings(record=True, action="always") as caught:
            CDFChangeMonitor(period=None).fit(make(seed))
        n_warned += bool(caught)
    return n_warned / runs


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: normal((800, 2), seed).cumsum(axis=0),
        lambda seed: normal(800, seed, 400, 0.7),
        lambda seed: normal(800, seed) * np.repeat([1, 2], 400),
    ],
    ids=["walk", "shift", "scale"],
)
def test_an_unfit_learning_sample_gives_a_warning(make):
    assert warning_rate(make, 20) >= 0.9


@pytest.mark.parametrize("model", ["M1", "M4"])
def test_a_sound_learning_sample_does_not_warn(model):
    assert warning_rate(lambda seed: make_series(model, 800, random_state=seed), 34) <= 0.03
