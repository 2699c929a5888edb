"""The compiled detector equals its plain twin, value by value."""

from math import isclose

import numpy as np
import pytest

from skmonitor._multiscale import MultiscaleDetector

from .support import ALPHA, SERIES, errors, flags, numbers
from .twin import Twin


def assert_equals_twin(x, n_fit, **params):
    twin, detector = Twin(x, n_fit, ALPHA, **params), MultiscaleDetector(ALPHA, **params)
    if n_fit:
        detector.fit(x[:n_fit])
    n_alarms = 0
    for position in range(n_fit, len(x)):
        expected = twin.advance()
        detector.update(x[position])
        assert detector.drift_detected == bool(expected), position
        assert detector.regime_start == twin.regime_start, position
        assert isclose(detector.p_value, twin.p_value, rel_tol=1e-5), position
        if expected:
            n_alarms += 1
            assert detector.alarm[:4] == expected[:4]
            assert detector.alarm[4:] == pytest.approx(expected[4:], rel=1e-5, abs=0)
        if twin.cells and (expected or position % 397 == 0):
            assert detector.ratios() == pytest.approx(twin.ratios(), abs=1e-5), position
            for window, length in (1, 2), (10, 20), (100, 3000), (10**5, 10**6):
                inflation = twin.variance_inflation(window, length)
                assert detector.variance_inflation(window, length) == pytest.approx(inflation)
    assert n_alarms > 0


@pytest.mark.parametrize("n_fit", [0, 700])
@pytest.mark.parametrize(("make", "kind"), SERIES)
def test_it_equals_the_twin_across_restarts_and_new_cells(make, kind, n_fit):
    assert_equals_twin(make(np.random.default_rng(n_fit)), n_fit, kind=kind)


@pytest.mark.parametrize(
    ("make", "n_fit", "params"),
    [
        (numbers, 10, {"windows_only": True}),
        (numbers, 100, {"horizon": 300}),
        (numbers, 0, {"habituates": False}),
        (errors, 0, {"kind": "error", "horizon": 500}),
        (flags, 300, {"kind": "category"}),
    ],
)
def test_it_equals_the_twin_with_other_parameters_and_samples(make, n_fit, params):
    assert_equals_twin(make(np.random.default_rng(1)), n_fit, **params)


def test_it_equals_the_twin_after_more_constant_values_than_are_kept():
    assert_equals_twin(np.r_[np.full(5000, 3.0), np.random.default_rng(0).normal(size=300)], 0)
