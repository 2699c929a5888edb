"""A program that passes on release 0.1.0. It is never edited to suit a later one."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
from river import drift, tree
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import skmonitor
from skmonitor import CDFChangeMonitor, DriftEvent, MeanChangeMonitor, MonitoringResult
from skmonitor.covariance import FixedCovariance, KernelLongRunCovariance, RobustLongRunCovariance
from skmonitor.datasets import make_copula_series, make_series
from skmonitor.model_selection import MonitoringSplit, make_drift_scorer
from skmonitor.plotting import plot_event, plot_points
from skmonitor.selection import FixedPoints, FrequentValues, QuantileGrid
from skmonitor.thresholds import critical_value, paper_critical_value

x = make_series("M3", 2000, change_point=1400, shift=1.0, scale=1.0, random_state=0)
learn, live = x[:800], x[800:]

# Every parameter, and a loop over rows.
monitor = CDFChangeMonitor(
    5,
    1.5,
    alpha=0.05,
    horizon=None,
    calibration="robust",
    detector="auto",
    eta=0.001,
    gamma=0.0,
    warning_alpha=0.25,
    selector=None,
    covariance=None,
    groups="auto",
    lags=0,
    missing="category",
    warm_up=500,
    on_drift="restart",
    max_history=16384,
).fit(learn)
assert (monitor.points_.shape, monitor.covariance_.shape) == ((5, 1), (5, 5))
assert (monitor.n_features_in_, len(monitor.groups_)) == (1, 1)
result, flags, margins = monitor.scan(live), monitor.predict(live), monitor.decision_function(live)
warned = False
for value, flag in zip(live, flags, strict=True):
    assert monitor.predict_one(value) == flag
    monitor.update(value)
    warned |= monitor.warning_detected
    if monitor.drift_detected:
        assert monitor.p_value_ < 0.05
        assert monitor.statistic_ > 0 < monitor.threshold_
(event,) = monitor.events_
assert warned
assert 600 <= event.index < 750
assert abs(event.change_point - 600) < 30
assert event.features == (0,)
assert event.statistic > event.threshold
assert margins[event.index] > 0

# Results.
assert isinstance(result, MonitoringResult)
assert list(result.events) == [event]
assert len(result.statistic) == len(result.threshold) == len(result.to_frame()) == len(live)
assert dataclasses.astuple(DriftEvent(9, 4, ("a",), 2.0, 1.0))[:5] == (9, 4, ("a",), 2.0, 1.0)
assert len(result.plot()) == 2
assert plot_event(event, live, before=learn) is not None
assert plot_points(monitor, learn, group=0).has_data()

# The paper's procedure gives the same figures in every release.
paper = CDFChangeMonitor(
    calibration="paper",
    selector=QuantileGrid(r=5, kappa=1.5),
    covariance=KernelLongRunCovariance(prewhiten=True),
    on_drift="continue",
    max_history=None,
)
(event,) = paper.fit(learn).update_many(live)
assert (event.index, event.change_point, round(event.statistic, 6)) == (666, 187, 1.14415)
assert event.threshold == paper_critical_value(5, 0.05) < critical_value(5, 0.05)

# Other monitors and components.
for other in [
    MeanChangeMonitor(alpha=0.05, calibration="paper"),
    CDFChangeMonitor(covariance=RobustLongRunCovariance(), detector="multiscale", horizon=5000),
    CDFChangeMonitor(selector=FixedPoints([0.0]), covariance=FixedCovariance(0.4)),
    CDFChangeMonitor(lags=1, detector="combined"),
]:
    assert other.fit(learn).update_many(live)[0].index >= 600
codes = (x > 0.5).astype(float)
assert CDFChangeMonitor(selector=FrequentValues()).fit(codes[:800]).update_many(codes[800:])

# Frames and dicts.
X = make_copula_series("gumbel", 1500, n_features=2, tau=0.3, ar=0.3, random_state=0)
frame = pd.DataFrame(X, columns=["a", "b"]).assign(colour=["red", "green", None] * 500)
frame.loc[1000:, "b"] += 2
named = CDFChangeMonitor(groups=[["a"], ["b"], ["colour"]]).fit(frame[:600])
assert list(named.feature_names_in_) == ["a", "b", "colour"]
for record in frame[600:].to_dict("records"):
    named.learn_one(record)
assert named.events_[0].features == ("b",)

# Copies and checkpoints.
running, file = CDFChangeMonitor(), "monitor.skm"
running.update_many(x[:1000])
running.save(file)
twins = [skmonitor.load(file), copy.deepcopy(running), pickle.loads(pickle.dumps(running))]
later = running.update_many(x[1000:])
assert later
assert all(twin.update_many(x[1000:]) == later for twin in twins)
assert clone(running).get_params() == running.clone().get_params() == running.get_params()

# scikit-learn and river.
y = np.arange(len(x)) >= 1400
assert CDFChangeMonitor().fit(learn).score(live, y[800:]) > 0.5
scoring = make_drift_scorer(["shift"])
search = GridSearchCV(CDFChangeMonitor(), {"r": [3, 5]}, scoring=scoring, cv=MonitoringSplit())
assert search.fit(make_series("M1", 3000, random_state=0)).best_score_ > 0.5
model = drift.DriftRetrainingClassifier(tree.HoeffdingTreeClassifier(), CDFChangeMonitor())
for value in x[:700]:
    model.learn_one({"x": value}, value > 0)
assert model.predict_one({"x": 2.0})

print("The program ran.")
