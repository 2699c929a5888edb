"""Where scikit-learn pickles a step, its alarms still arrive, or the user is warned."""

import pickle
import warnings

import joblib
import pandas as pd
import pytest
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.multioutput import MultiOutputClassifier, MultiOutputRegressor
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from skmonitor import MonitorWarning
from skmonitor.pipeline import MonitorStep

from ..streams import normal

FRAME = pd.DataFrame(normal((600, 2)), columns=["a", "b"])
SIDE_BY_SIDE = pytest.mark.parametrize(
    "beside",
    [
        lambda step: ColumnTransformer([("a", step, ["a"]), ("b", "passthrough", ["b"])], n_jobs=2),
        lambda step: make_union(step, StandardScaler(), n_jobs=2),
    ],
    ids=["columns", "union"],
)


@SIDE_BY_SIDE
def test_rows_that_go_to_another_process_give_a_warning(beside):
    model = make_pipeline(beside(MonitorStep()), Ridge()).fit(FRAME, FRAME.a)
    with pytest.warns(MonitorWarning, match="sent to another process.*threading"):
        model.predict(FRAME + 5)


@pytest.mark.parametrize(
    ("meta", "last"),
    [(MultiOutputRegressor, Ridge()), (MultiOutputClassifier, LogisticRegression())],
)
def test_so_do_those_of_any_other_meta_estimator(meta, last):
    model = meta(make_pipeline(MonitorStep(), last), n_jobs=2)
    with warnings.catch_warnings(action="error", category=MonitorWarning):
        model.fit(FRAME, 1 * (FRAME > 0))
    with pytest.warns(MonitorWarning, match="sent to another process"):
        model.predict(FRAME + 5)


def warnings_of_a_dropped_copy(pickled, then):
    with warnings.catch_warnings(record=True, action="always") as caught:
        step = pickle.loads(pickled)
        if then == "refit":
            step.fit(FRAME)
        if then != "not fed":
            step.transform(FRAME[:5] + 0.1)
        if then == "saved":
            pickle.dumps(step)
        del step
    return sum("fed in a worker process and then dropped" in str(each.message) for each in caught)


@pytest.mark.parametrize(("backend", "expected"), [("loky", 1), ("threading", 0)])
def test_a_copy_that_is_fed_in_a_worker_warns_there_when_it_is_dropped(backend, expected):
    pickled, task = (
        pickle.dumps(MonitorStep().fit(FRAME)),
        joblib.delayed(warnings_of_a_dropped_copy),
    )
    tasks = (task(pickled, then) for then in ("dropped", "saved", "refit", "not fed"))
    assert joblib.Parallel(2, backend=backend)(tasks) == [expected, 0, 0, 0]


def test_saving_and_a_parallel_search_give_no_warning(tmp_path):
    model = make_pipeline(MonitorStep(), Ridge()).fit(FRAME, FRAME.a)
    with warnings.catch_warnings(action="error", category=MonitorWarning):
        joblib.dump(model, tmp_path / "model")
        search = GridSearchCV(model, {"ridge__alpha": [1, 2]}, cv=2, n_jobs=2).fit(FRAME, FRAME.a)
    assert search.best_score_ > 0.99


@SIDE_BY_SIDE
def test_a_step_that_was_fitted_in_another_process_keeps_its_callback(beside):
    alerts = []
    model = make_pipeline(beside(MonitorStep(on_event=alerts.append)), Ridge())
    with warnings.catch_warnings(action="error"):
        model.fit(FRAME, FRAME.a)
        with joblib.parallel_config(backend="threading"):
            model.predict(FRAME.assign(a=FRAME.a + 5))
    assert len(alerts) == 1


def test_parallel_cross_validation_gives_no_warning():
    model = make_pipeline(MonitorStep(), Ridge()).fit(FRAME, FRAME.a)
    with warnings.catch_warnings(action="error", category=MonitorWarning):
        folds = cross_validate(model, FRAME, FRAME.a, cv=2, n_jobs=2, return_estimator=True)
    assert [each[0].monitor_.status().rows for each in folds["estimator"]] == [300, 300]


@pytest.mark.parametrize("mmap_mode", [None, "r"])
def test_a_cached_fit_calls_the_callback_that_was_given(tmp_path, mmap_mode):
    memory = joblib.Memory(tmp_path, mmap_mode=mmap_mode, verbose=0)
    for _ in range(2):
        alerts = []
        model = make_pipeline(MonitorStep(on_event=alerts.append), Ridge(), memory=memory)
        for n_fits in 1, 2, 3:
            model.fit(FRAME, FRAME.a).predict(FRAME.assign(a=FRAME.a + 5))
            assert len(alerts) == n_fits


def test_a_callback_that_was_replaced_is_the_one_that_is_pickled():
    first, second = [], []
    step = MonitorStep(on_event=first.append).fit(FRAME.a)
    earlier = pickle.loads(pickle.dumps(step))
    later = pickle.loads(pickle.dumps(step.set_params(on_event=second.append)))
    later.transform(FRAME.a + 5)
    assert (len(first), len(second)) == (0, 1)
    earlier.transform(FRAME.a + 5)
    assert (len(first), len(second)) == (1, 1)
