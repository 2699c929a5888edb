"""A step in a pipeline that serves requests."""

import copy
import pickle
from queue import Queue

import numpy as np
import pandas as pd
import pytest
from river import linear_model, preprocessing
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction import DictVectorizer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from skmonitor import CDFChangeMonitor, MonitorWarning
from skmonitor.pipeline import MonitorStep

from ..streams import normal

FRAME = pd.DataFrame(normal((1000, 2)), columns=["a", "b"])
TABLES = {"numbers": normal((1300, 3)), "a flag": 1.0 * (normal((1300, 1)) > 1)}


def classifier(X):
    model = make_pipeline(StandardScaler(), MonitorStep(), LogisticRegression())
    return model.fit(X[:1000], X[:1000, 0] > 0.5)


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("size", [1, 50])
@pytest.mark.parametrize(
    "methods", ["predict", "predict predict_proba", "predict_proba decision_function predict"]
)
def test_rows_are_counted_once_however_many_methods_see_them(kind, size, methods):
    X = TABLES[kind]
    model = classifier(X)
    for start in range(1000, 1300, size):
        for method in methods.split():
            getattr(model, method)(X[start : start + size])
    assert (model[1].monitor_.status().rows, model[1].monitor_.events_) == (300, [])


def test_a_request_that_is_tried_again_is_counted_once():
    X = TABLES["numbers"]
    model = pickle.loads(pickle.dumps(classifier(X)))
    for row in X[1000:1100].repeat(2, axis=0):
        model.predict([row])
    assert model[1].monitor_.status().rows == 100


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("methods", ["predict", "predict predict_proba"])
def test_a_feed_that_sticks_is_found(kind, methods):
    X = TABLES[kind]
    model = classifier(X)
    for row in [*X[1000:1200], *[X.max(axis=0)] * 60]:
        for method in methods.split():
            getattr(model, method)([row])
    assert model[1].monitor_.events_


@pytest.mark.parametrize(
    "duplicate",
    [
        clone,
        copy.deepcopy,
        MonitorStep.clone,
        lambda step: step.clone(include_attributes=True),
        lambda step: (step | preprocessing.StandardScaler()).clone()[0],
        lambda step: clone(make_column_transformer((step, ["a"]))).transformers[0][1],
    ],
)
def test_clones_share_the_callback_and_nothing_else(duplicate):
    alerts = Queue()
    step = MonitorStep(on_event=alerts.put, on_error="warn").fit(FRAME)
    twin = duplicate(step)
    assert twin.on_error == "warn"
    (twin if hasattr(twin, "monitor_") else twin.fit(FRAME)).transform(FRAME + 3)
    assert alerts.qsize()
    assert step.monitor_.status().rows == 0


def test_the_best_of_a_search_keeps_the_callback():
    alerts = Queue()
    model = make_pipeline(MonitorStep(on_event=alerts.put), Ridge())
    GridSearchCV(model, {"ridge__alpha": [1]}, cv=2).fit(FRAME, FRAME.a).predict(FRAME + 3)
    assert alerts.qsize()


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_other_columns_are_passed_on_as_they_came(output):
    step = MonitorStep().set_output(transform=output).fit(FRAME)
    extra, swapped = FRAME[:5].assign(request=[[1]] * 5), FRAME[5:9][["b", "a"]]
    with pytest.warns(MonitorWarning, match="request"):
        assert step.transform(extra).equals(extra)
    assert step.transform(swapped).equals(swapped)
    assert step.monitor_.status().rows == 9


def test_a_column_that_has_gone_is_drift():
    step = MonitorStep().fit(FRAME)
    assert list(step.transform(FRAME[["a"]])) == ["a"]
    assert [(c.feature, c.kind) for c in step.monitor_.events_[0].changes] == [("b", "missing")]


def test_one_dict_and_generators_before_a_vectorizer():
    rows = FRAME.to_dict("records")
    model = make_pipeline(MonitorStep(), DictVectorizer(), Ridge()).fit(iter(rows), FRAME.a)
    assert model.predict(rows[0]) == pytest.approx([FRAME.a[0]], abs=0.01)
    assert len(model.predict(row for row in rows[1:8])) == 7
    assert model[0].monitor_.status().rows == 8


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_sparse_rows_are_watched_and_stay_sparse(form):
    X = 1.0 * (normal((1500, 5)) > 1)
    X[1200:, 2] = 1
    step, live = MonitorStep().fit(form(X[:1000])), form(X[1000:])
    assert step.transform(live) is live
    assert step.monitor_.events_[0].features == (2,)


def test_a_sparse_matrix_that_is_too_wide_is_refused_before_it_is_made_dense():
    with pytest.raises(ValueError, match="TruncatedSVD"):
        MonitorStep().fit(sparse.csr_array((10**5, 10**7)))


@pytest.mark.parametrize("on_error", ["raise", "warn"])
def test_a_failing_callback_loses_no_event(on_error):
    told = []
    step = MonitorStep(on_event=lambda e: told.append(e) or 1 / 0, on_error=on_error).fit(FRAME.a)
    x = normal(1500) + np.repeat([5, 0, 5], 500)
    raising = on_error == "raise"
    with pytest.raises(ZeroDivisionError) if raising else pytest.warns(match="ZeroDivisionError"):
        assert step.transform(x) is x
    assert told == step.monitor_.events_
    assert len(told) == 3


def test_rows_that_the_monitor_refuses_may_go_on():
    step, bad = MonitorStep(on_error="warn").fit(FRAME), FRAME.assign(a="word")
    with pytest.warns(MonitorWarning, match="rows went on.*'a' is numeric"):
        assert step.transform(bad) is bad
    with pytest.warns(MonitorWarning, match="could not be fitted.*too short"):
        step.fit(FRAME[:3])
    step.transform(FRAME)
    assert step.monitor_.status().rows == 1000


def test_on_error_is_checked():
    with pytest.raises(ValueError, match='on_error must be "raise" or "warn"'):
        MonitorStep(on_error="ignore").fit(FRAME)


def test_rivers_mini_batches():
    told = []
    model = MonitorStep(on_event=told.append) | linear_model.LinearRegression()
    for X in FRAME, FRAME + 3:
        assert len(model.predict_many(X)) == 1000
        model.learn_many(X, X.a)
    assert model[0].monitor_.status().rows == 2000
    assert 1000 < told[0].index < 1030


def test_a_pipeline_of_another_library_counts_rows_once():
    class Own(Pipeline):
        """As imbalanced-learn's, it runs its steps by itself."""

        def predict(self, X):
            return self[1].predict(self[0].transform(X))

        def predict_proba(self, X):
            return self[1].predict_proba(self[0].transform(X))

    X = TABLES["a flag"]
    model = Own([("step", MonitorStep()), ("model", LogisticRegression())]).fit(X, X[:, 0])
    for row in X[:100]:
        model.predict([row]), model.predict_proba([row])
    assert model[0].monitor_.status().rows == 100


def test_rivers_mini_batches_feed_a_monitor_at_the_end():
    monitor = CDFChangeMonitor()
    (preprocessing.StandardScaler() | monitor).learn_many(FRAME)
    assert monitor.status().rows == len(FRAME)
