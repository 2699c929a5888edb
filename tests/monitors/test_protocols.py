"""scikit-learn's and river's own checks, and their real models."""

import itertools
from inspect import signature

import numpy as np
import pandas as pd
import polars as pl
import pytest
import river
from river import base, drift, forest, tree
from river.checks import common
from river.datasets import synth
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_html_repr
from sklearn.utils.estimator_checks import parametrize_with_checks

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.covariance import FixedCovariance, KernelLongRunCovariance, RobustLongRunCovariance
from skmonitor.pipeline import MonitorStep
from skmonitor.selection import FixedPoints, FrequentValues, QuantileGrid

from ..streams import normal

# Older releases of scikit-learn lack this option.
STRICT = (
    {"xfail_strict": True}
    if "xfail_strict" in signature(parametrize_with_checks).parameters
    else {}
)
ONE_D = {"check_fit1d": "1-D input is accepted as one feature"}
SEQUENTIAL = {
    "check_methods_sample_order_invariance": "a row's result depends on the rows before it",
    "check_methods_subset_invariance": "a row's result depends on the rows before it",
}


def expected_failures(estimator):
    if hasattr(estimator, "update"):
        return ONE_D | SEQUENTIAL
    return ONE_D if hasattr(estimator, "transform") else {}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        CDFChangeMonitor(),
        MeanChangeMonitor(),
        QuantileGrid(),
        FrequentValues(),
        FixedPoints([0.5, 1.0]),
        KernelLongRunCovariance(),
        RobustLongRunCovariance(),
        FixedCovariance(1.0),
    ],
    expected_failed_checks=expected_failures,
    **STRICT,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("cls", [CDFChangeMonitor, MeanChangeMonitor])
@pytest.mark.parametrize(
    "check",
    [
        "repr",
        "str",
        "doc",
        "clone_same_class",
        "clone_is_idempotent",
        "clone_changes_memory_addresses",
        "clone_with_new_params_applies",
        "get_params_matches_signature",
        "init_has_default_params_for_tests",
        "init_default_params_are_not_mutable",
        "mutable_attributes_exist",
        "mutate_can_be_idempotent",
        "pickling_supports_roundtrip",
        "repr_roundtrips_clone",
    ],
)
def test_river_checks(cls, check):
    assert isinstance(cls(), base.DriftAndWarningDetector)
    if not hasattr(common, f"check_{check}") and river.__version__ < "0.27":
        pytest.skip("a later river added this check")
    getattr(common, f"check_{check}")(cls())


@pytest.mark.parametrize("make_clone", [clone, CDFChangeMonitor.clone])
def test_clones_keep_parameters_and_nothing_else(make_clone):
    twin = make_clone(CDFChangeMonitor(selector=QuantileGrid(3)).fit(normal(200)))
    assert twin.selector.r == 3
    assert not twin.predict_one(1.0)
    for query in twin.predict, twin.decision_function, twin.score:
        with pytest.raises(NotFittedError):
            query([1.0])


def test_last_step_of_a_pipeline():
    X = normal((900, 2), change=600)
    pipeline = make_pipeline(StandardScaler(), CDFChangeMonitor()).fit(X[:400])
    alarms = pipeline.predict(X[400:])
    assert alarms.sum() == 1
    assert (alarms == CDFChangeMonitor().fit(X[:400]).predict(X[400:])).all()
    assert pipeline.score(X[400:], np.arange(500) >= 200) == (500 - alarms.argmax()) / 300


@pytest.mark.parametrize("dtype", ["Int128", "UInt128"])
def test_polars_integers_that_numpy_lacks(dtype):
    if not hasattr(pl, dtype):
        pytest.skip("a later polars added this type")
    narrow = pl.DataFrame({"n": np.random.default_rng(0).integers(np.repeat([7, 3], [900, 300]))})
    wide = narrow.cast(getattr(pl, dtype))
    expected = CDFChangeMonitor().fit(narrow[:600]).update_many(narrow[600:])
    assert CDFChangeMonitor().fit(wide[:600]).update_many(wide[600:]) == expected != []
    step = MonitorStep(on_error="raise").fit(wide[:600])
    step.transform(wide[600:])
    assert step.monitor_.events_ == expected


def test_feature_names_stay_text_in_html():
    name = "<img src=x onerror=alert(1)>"
    monitor = CDFChangeMonitor(groups=[[name]]).fit(pd.DataFrame({name: normal(100)}))
    html = estimator_html_repr(monitor)
    assert "&lt;img" in html or "parameters-table" not in html  # Older releases show none.
    assert "<img src=x" not in html


def late_accuracy(model):
    """Accuracy on the end of a stream whose labels flip after 1500 rows."""
    hits = []
    for i, (x, y) in enumerate(itertools.islice(synth.SEA(seed=0), 3000)):
        y = y if i < 1500 else not y
        hits.append(model.predict_one(x) == y)
        model.learn_one(x, y)
    return np.mean(hits[-700:])


class Silent(drift.NoDrift):
    warning_detected = False


@pytest.mark.parametrize(
    "make",
    [
        lambda d: drift.DriftRetrainingClassifier(tree.HoeffdingTreeClassifier(), d, True),
        lambda d: forest.ARFClassifier(3, drift_detector=d, warning_detector=d, seed=0),
        lambda d: tree.HoeffdingAdaptiveTreeClassifier(
            drift_detector=d, grace_period=50, delta=0.01, seed=0
        ),
    ],
    ids=["background", "forest", "adaptive-tree"],
)
def test_river_classifiers_recover_with_the_monitor(make):
    assert late_accuracy(make(CDFChangeMonitor(warm_up=200))) > late_accuracy(make(Silent())) + 0.03
