"""A monitor anywhere in a scikit-learn or river pipeline, and their other protocols."""

import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
import skops.io
from river import checks, compose, linear_model, preprocessing
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.model_selection import make_drift_scorer
from skmonitor.pipeline import MonitorStep

from ..streams import mixed_records, normal, reading, readings

FRAME = pd.DataFrame(normal((1500, 4)), columns=list("abcd"))
FRAME.loc[1000:, "c"] += 2
TARGET = FRAME.sum(axis=1)


def expected_failures(step):
    failures = {
        "check_fit1d": "1-D input is accepted as one feature",
        "check_transformer_data_not_an_array": "a list is passed on as a list",
    }
    need_an_error = [
        "check_complex_data",
        "check_estimators_empty_data_messages",
        "check_fit2d_predict1d",
        "check_n_features_in_after_fitting",
        "check_transformer_general",
    ]
    return failures | dict.fromkeys(need_an_error * (step.on_error == "warn"), "it only warns")


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [MonitorStep(on_error="raise"), MonitorStep()], expected_failed_checks=expected_failures
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "check", list(checks.yield_checks(MonitorStep())), ids=lambda c: c.__name__
)
def test_river_checks(check):
    check(MonitorStep(on_error="raise"))


def test_it_watches_what_the_model_is_asked_to_predict():
    events = []
    watched = make_pipeline(StandardScaler(), MonitorStep(on_event=events.append), Ridge())
    plain = make_pipeline(StandardScaler(), Ridge()).fit(FRAME[:500], TARGET[:500])
    watched.set_output(transform="pandas").fit(FRAME[:500], TARGET[:500])
    assert watched[1].monitor_.status().rows == 0
    for first in range(500, 1500, 100):
        rows = FRAME[first : first + 100]
        assert watched.predict(rows) == pytest.approx(plain.predict(rows))
    assert events == watched[1].monitor_.events_
    assert [(event.features, event.change_point) for event in events] == [
        (("c",), pytest.approx(500, abs=4))
    ]
    assert watched[:-1].get_feature_names_out().tolist() == list("abcd")


def test_cross_validation_works_on_clones():
    step = MonitorStep(MeanChangeMonitor())
    assert (
        cross_val_score(make_pipeline(step, Ridge()), FRAME[:900], TARGET[:900], cv=3).min() > 0.99
    )
    assert not hasattr(step, "monitor_")
    assert not step.monitor.__sklearn_is_fitted__()


@pytest.mark.parametrize("params", [{"monitor": CDFChangeMonitor}, {"on_event": "print"}])
def test_bad_parameters(params):
    with pytest.raises(TypeError, match=next(iter(params))):
        MonitorStep(**params).fit(FRAME)


def test_the_middle_of_a_river_pipeline():
    events = []
    step = MonitorStep(CDFChangeMonitor(on_drift="continue"), events.append)
    model = step | preprocessing.StandardScaler() | linear_model.LinearRegression()
    for x, y in zip(FRAME.to_dict("records"), TARGET, strict=True):
        model.predict_one(x)
        model.learn_one(x, y)
    assert events == CDFChangeMonitor().update_many(FRAME) != []
    assert step.monitor_.status().rows == 1500
    assert not hasattr(model.clone()["MonitorStep"], "monitor_")


def test_the_end_of_a_river_pipeline():
    monitor = CDFChangeMonitor()
    pipeline = compose.Select("c") | monitor
    with warnings.catch_warnings(action="error"):
        for x in FRAME.to_dict("records"):
            pipeline.learn_one(x)
    assert monitor.events_ == CDFChangeMonitor().update_many(FRAME[["c"]]) != []


def test_partial_fit():
    monitor = CDFChangeMonitor()
    assert monitor.partial_fit(FRAME[:700]).partial_fit(FRAME[700:]) is monitor
    assert monitor.events_ == CDFChangeMonitor().update_many(FRAME)


def test_score_under_metadata_routing():
    pipeline = make_pipeline(StandardScaler(), CDFChangeMonitor()).fit(FRAME[:500])
    y = np.arange(1000) >= 500
    with sklearn.config_context(enable_metadata_routing=True):
        routed = pipeline.score(FRAME[500:], y)
    assert routed == pipeline.score(FRAME[500:], y) > 0.9


def test_a_clone_with_attributes_goes_on_from_the_same_state():
    monitor = CDFChangeMonitor(on_drift="continue")
    monitor.update_many(FRAME)
    twin = monitor.clone(include_attributes=True)
    assert twin.drift_detected
    assert readings(twin, normal((9, 4))) == readings(monitor, normal((9, 4)))


def test_rivers_memory_accounting_sees_one_monitor_only():
    monitor = CDFChangeMonitor().fit(["a", "b", "b"] * 50)
    before = monitor._raw_memory_usage
    CDFChangeMonitor().fit([f"other {i}" for i in range(5000)])
    assert monitor._raw_memory_usage == pytest.approx(before, abs=2000)


def test_skops_keeps_a_step():
    data = skops.io.dumps(MonitorStep().fit(FRAME[:500]))
    step = skops.io.loads(data, trusted=skops.io.get_untrusted_types(data=data))
    step.transform(FRAME)
    assert step.monitor_.status().rows == 1000


def test_skops():
    rows = mixed_records(900, 700)
    monitor = CDFChangeMonitor().fit(rows[:500])
    data = skops.io.dumps(monitor)
    twin = skops.io.loads(data, trusted=skops.io.get_untrusted_types(data=data))
    twin.update_many(rows[500:])
    assert reading(twin) == readings(monitor, rows[500:])[-1]


@pytest.mark.parametrize("X", [FRAME["a"], FRAME[["a"]]], ids=["series", "frame"])
def test_a_custom_change_gets_the_users_container(X):
    def stretch(rows, rng):
        assert type(rows) is type(X)
        return np.where(np.abs(rows) > 0.5, 3 * rows, rows)

    assert make_drift_scorer(stretch, n_repeats=1)(CDFChangeMonitor().fit(X[:500]), X[500:]) > 0.9
