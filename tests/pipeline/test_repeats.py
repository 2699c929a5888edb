"""A step counts every new row, and no row that comes back."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmonitor.pipeline import MonitorStep

from ..streams import normal

TABLES = {
    "numbers": normal((1300, 3)),
    "rounded": (3 * normal((1300, 3))).round(),
    "a flag": 1.0 * (normal((1300, 1)) > 1),
}
FRAME = pd.DataFrame(TABLES["numbers"], columns=list("abc"))
MIXED = FRAME.assign(
    shop=np.where(FRAME.a > 0, "north", None),
    time=pd.date_range("2024-01-01", periods=1300, freq="s", tz="Europe/Paris"),
)
CONTAINERS = {
    "array": lambda rows: TABLES["numbers"][rows],
    "1-D": lambda rows: TABLES["numbers"][rows, 0],
    "sparse": lambda rows: sparse.coo_array(TABLES["numbers"][rows]),
    "series": lambda rows: FRAME.a.iloc[rows],
    "pandas": lambda rows: MIXED.iloc[rows],
    "time index": lambda rows: MIXED.set_index("time").iloc[rows],
    "polars": lambda rows: pl.from_pandas(MIXED.iloc[rows]),
    "dicts": lambda rows: MIXED.iloc[rows].to_dict("records"),
    "lists": lambda rows: MIXED.iloc[rows].to_numpy().tolist(),
}


def classifier(X):
    model = make_pipeline(StandardScaler(), MonitorStep(on_error="raise"), LogisticRegression())
    return model.fit(X[:1000], X[:1000, 0] > 0.5)


def rows_of(step):
    return step.monitor_.status().rows


@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_what_mlflows_autolog_does_after_fit_raises_no_alarm(kind):
    X = TABLES[kind][:1000]
    X = X[np.argsort(X[:, 0] > 0.5, kind="stable")]  # Sorted by the label.
    model = classifier(X)
    for _ in range(3):
        model.predict(X.copy()), model.predict_proba(X), model.score(X, X[:, 0] > 0.5)
    assert (rows_of(model[1]), model[1].monitor_.events_) == (0, [])


@pytest.mark.parametrize("container", CONTAINERS)
def test_training_rows_are_skipped_in_any_order_and_among_new_rows(container):
    take = CONTAINERS[container]
    step = pickle.loads(pickle.dumps(MonitorStep(on_error="raise").fit(take(np.arange(1000)))))
    for rows in np.arange(1000), np.arange(5), [17], np.random.default_rng(0).permutation(1000):
        step.transform(take(rows))
    assert rows_of(step) == 0
    step.transform(take(np.arange(1200)))
    assert rows_of(step) == 200
    step.transform(take(np.arange(1200, 1300))), step.transform(take(np.arange(1200, 1300)))
    assert rows_of(step) == 300


def test_a_part_of_a_training_sample_with_many_duplicates_is_skipped():
    model = classifier(TABLES["rounded"])
    model.predict(TABLES["rounded"][200:300])
    assert rows_of(model[1]) == 0


def test_training_rows_that_differ_by_rounding_errors_are_skipped():
    X = TABLES["numbers"]
    model = make_pipeline(PCA(svd_solver="full"), MonitorStep(), Ridge()).fit(X, X[:, 0])
    assert (model[0].fit_transform(X) != model[0].transform(X)).any()
    model.score(X, X[:, 0])
    assert rows_of(model[1]) == 0


@pytest.mark.parametrize(
    ("kind", "size"), [("numbers", 1), ("numbers", 50), ("rounded", 50), ("a flag", 50)]
)
def test_a_batch_is_counted_once_however_many_methods_see_it(kind, size):
    model = classifier(TABLES[kind])
    for batch in np.split(TABLES[kind][1000:1100], 100 // size):
        model.predict(batch), model.predict_proba(batch.copy()), model.decision_function(batch)
        model.score(batch, np.zeros(size))
    assert (rows_of(model[1]), model[1].monitor_.events_) == (100, [])


def test_other_requests_may_come_between_two_methods():
    model = classifier(TABLES["numbers"])
    for method in model.predict, model.predict_proba:
        for row in TABLES["numbers"][1000:1020]:
            method([row])
    assert rows_of(model[1]) == 20


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("size", [1, 3, 50])
def test_new_rows_that_equal_earlier_ones_by_chance_are_counted(kind, size):
    step = MonitorStep().fit(TABLES[kind][:1000])
    for batch in np.split(TABLES[kind][1000:], 300 // size):
        step.transform(batch)
    assert rows_of(step) == 300


@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
def test_a_series_that_often_holds_its_value_is_counted_whole():
    x = normal((2100, 1)).repeat(2, axis=0)
    step = MonitorStep().fit(x[:4000])
    for row in x[4000:]:
        step.transform([row])
    assert rows_of(step) == 200


def test_equal_values_at_another_time_are_another_row():
    step = MonitorStep().fit(MIXED.set_index("time")[:1000])
    for time in MIXED.time[1000:1003]:
        step.transform(MIXED[:1].assign(time=time).set_index("time"))
    assert rows_of(step) == 3


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("n_calls", [1, 2])
@pytest.mark.parametrize("stuck", ["a new row", "a training row"])
def test_a_feed_that_sticks_is_found(kind, n_calls, stuck):
    X = TABLES[kind]
    step = MonitorStep().fit(X[:1000])
    step.transform(X[1000:1200])
    value = X.max(axis=0) if stuck == "a new row" else X[X[:1000, 0].argmax()]
    for _ in range(60 * n_calls):
        step.transform([value])
    assert step.monitor_.events_


def test_a_batch_of_copies_of_one_training_row_counts():
    model = classifier(TABLES["numbers"])
    model.predict(TABLES["numbers"][[0] * 100])
    assert rows_of(model[1]) == 99
