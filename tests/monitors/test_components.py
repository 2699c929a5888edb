"""Selectors and covariances inside a monitor."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import LedoitWolf

from skmonitor import CDFChangeMonitor
from skmonitor.covariance import FixedCovariance, KernelLongRunCovariance
from skmonitor.selection import FixedPoints, QuantileGrid

from ..streams import autoregression, first_event, normal, readings, reloaded


class Median:
    def fit(self, X):
        self.points_ = np.median(X, axis=0, keepdims=True)


def test_foreign_components_are_cloned_and_used():
    x, selector, covariance = normal(400), Median(), LedoitWolf()
    monitor = CDFChangeMonitor(selector=selector, covariance=covariance).fit(x)
    assert monitor.points_ == np.median(x)
    assert_allclose(monitor.covariance_, [[0.25]])
    assert not hasattr(selector, "points_")
    assert not hasattr(covariance, "covariance_")


def test_nested_parameters():
    monitor = CDFChangeMonitor(selector=QuantileGrid()).set_params(selector__r=7)
    assert len(monitor.fit(normal(300)).points_) == 7


def test_the_order_of_the_points_changes_nothing():
    x, covariance = normal(900, change=600), np.array([[0.13, 0.08], [0.08, 0.25]])
    forward, backward = (
        first_event(
            x,
            300,
            selector=FixedPoints([-1, 0][::step]),
            covariance=FixedCovariance(covariance[::step, ::step]),
        )
        for step in (1, -1)
    )
    assert (forward.index, forward.change_point) == (backward.index, backward.change_point)
    assert forward.statistic == pytest.approx(backward.statistic)


def test_a_fixed_point_outside_the_sample_is_still_watched():
    x = normal(900)
    x[600:][x[600:] < 0] -= 20
    assert first_event(x, 300, selector=FixedPoints([0, -10])).index >= 300


@pytest.mark.parametrize(
    ("shape", "params", "acts"),
    [(1, {}, False), (5, {}, False), (2, {}, True), (1, {"lags": 1}, True)],
)
def test_kappa_acts_on_a_joint_grid_only(shape, params, acts):
    rows = autoregression(1000, 0.8)[:, None] + normal((1000, shape), 1) / 2

    def n_points(kappa):
        groups = CDFChangeMonitor(kappa=kappa, **params).fit(rows).groups_
        return [len(group.points_) for group in groups]

    assert (n_points(1.1) != n_points(10)) == acts


def test_a_monitor_with_a_component_goes_on_alike_after_a_checkpoint():
    x = autoregression(4000, 0.5) + (np.arange(4000) >= 3000)
    monitor = CDFChangeMonitor(covariance=KernelLongRunCovariance())
    monitor.update_many(x[:2000])
    assert readings(reloaded(monitor), x[2000:]) == readings(monitor, x[2000:])
    assert monitor.events_
