"""A step in a pipeline that serves requests."""

import copy
import logging
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from queue import Queue

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from river import linear_model, preprocessing
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction import DictVectorizer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skmonitor import CDFChangeMonitor, MeanChangeMonitor, MonitorWarning
from skmonitor.pipeline import MonitorStep

from ..streams import normal

FRAME = pd.DataFrame(normal((1000, 2)), columns=["a", "b"])
LIVE = pd.DataFrame(normal((300, 2), seed=1), columns=["a", "b"])
ANY_MONITOR = pytest.mark.parametrize("monitor", [CDFChangeMonitor(), MeanChangeMonitor()])


@pytest.mark.parametrize("cell", ["unknown", [1], 1j, pd.Timestamp(0), 10**400], ids=type)
def test_a_bad_cell_that_the_model_never_reads_fails_no_prediction(cell):
    chosen = make_column_transformer(("passthrough", ["a"]))
    events, batch = [], LIVE.astype({"b": object})
    batch.iat[7, 1] = cell
    model = make_pipeline(MonitorStep(on_event=events.append), chosen, Ridge()).fit(FRAME, FRAME.a)
    assert model.predict(batch) == pytest.approx(LIVE.a, abs=0.01)
    assert [(event.index, event.features) for event in events] == [(7, ("b",))]


@pytest.mark.parametrize("has_callback", [False, True])
def test_without_a_callback_each_event_is_logged(caplog, has_callback):
    step = MonitorStep(on_event=[].append if has_callback else None).fit(FRAME)
    step.transform(LIVE + 3)
    logged = [("skmonitor", logging.WARNING, str(event)) for event in step.monitor_.events_]
    assert logged
    assert caplog.record_tuples == ([] if has_callback else logged)


def test_a_lazy_proxy_among_the_callers_is_not_woken():
    model, woken = make_pipeline(MonitorStep(), Ridge()).fit(FRAME, FRAME.a), []

    class Lazy:
        @property
        def __class__(self):
            woken.append(True)
            return Lazy

        def serve(self):
            return model.set_output(transform="pandas").predict(LIVE)

    assert len(Lazy().serve()) == len(LIVE)
    assert not woken


def test_a_variable_that_a_caller_deletes_is_freed():
    class Service:
        def serve(self, model):
            batch = np.zeros(10)
            alive = weakref.ref(batch)
            model.predict(LIVE)
            del batch
            return alive()

    assert Service().serve(make_pipeline(MonitorStep(), Ridge()).fit(FRAME, FRAME.a)) is None


def test_threads_that_share_a_step_report_each_event_once():
    told = []
    step = MonitorStep(on_event=told.append, on_error="raise").fit(FRAME.a)
    good = np.split(normal(6000, seed=1) + np.repeat([5, 0] * 3, 1000), 120)

    def serve(batch):
        step.transform(batch)
        with pytest.raises(ValueError, match="features"):
            step.transform(np.c_[batch, batch])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(serve, good))
    assert sorted(told, key=lambda event: event.index) == step.monitor_.events_ != []


@pytest.mark.parametrize("on_drift", ["restart", "continue"])
def test_learn_one_reports_no_event_again_after_a_pickle_or_a_pop(on_drift):
    told = []
    step = MonitorStep(CDFChangeMonitor(on_drift=on_drift), told.append).fit(FRAME.a)
    x = normal(2100, seed=1) + np.repeat([5, 0, 5], 700)
    for row, value in enumerate(x):
        if row == 600:
            step = pickle.loads(pickle.dumps(step))
        if row == 1300:
            step.monitor_.pop_events()
        step.learn_one({"a": value})
    assert told == CDFChangeMonitor(on_drift=on_drift).fit(FRAME.a).update_many(x)


def test_ordinary_rows_do_not_go_through_old_events(monkeypatch):
    step = MonitorStep(on_error="raise").fit(FRAME)
    step.transform(LIVE[:10])
    monkeypatch.setattr(CDFChangeMonitor, "events_", None)
    step.transform(LIVE[10:20])
    step.learn_one({"a": 0.1, "b": 0.2})
    assert step.monitor_.status().rows == 21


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
    step = MonitorStep(on_event=alerts.put, on_error="raise").fit(FRAME)
    twin = duplicate(step)
    assert twin.on_error == "raise"
    (twin if hasattr(twin, "monitor_") else twin.fit(FRAME)).transform(FRAME + 3)
    assert alerts.qsize()
    assert step.monitor_.status().rows == 0


def test_the_best_of_a_search_keeps_the_callback():
    alerts = Queue()
    model = make_pipeline(MonitorStep(on_event=alerts.put), Ridge())
    GridSearchCV(model, {"ridge__alpha": [1]}, cv=2).fit(FRAME, FRAME.a).predict(FRAME + 3)
    assert alerts.qsize()


@ANY_MONITOR
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_other_columns_are_passed_on_as_they_came(monitor, output):
    step = MonitorStep(monitor, on_error="raise").set_output(transform=output).fit(FRAME)
    extra, swapped = LIVE[:5].assign(request=[[1]] * 5), LIVE[5:9][["b", "a"]]
    with pytest.warns(MonitorWarning, match="request"):
        assert step.transform(extra) is extra
    assert step.transform(swapped) is swapped
    assert step.monitor_.status().rows == 9


@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize("gone", ["b", "shop"])
@pytest.mark.parametrize(("monitor", "kind"), [(None, "schema"), (CDFChangeMonitor(), "missing")])
def test_a_column_that_has_gone_is_an_event(container, gone, monitor, kind):
    training, live = (X.assign(shop=np.where(X.b > 0, "x", "y")) for X in (FRAME, LIVE))
    step = MonitorStep(monitor, on_error="raise").fit(container(training))
    step.transform(container(live.drop(columns=gone)))
    assert [(c.feature, c.kind) for c in step.monitor_.events_[0].changes] == [(gone, kind)]


def test_one_dict_and_generators_before_a_vectorizer():
    rows = FRAME.to_dict("records")
    model = make_pipeline(MonitorStep(), DictVectorizer(), Ridge()).fit(iter(rows), FRAME.a)
    rows = LIVE.to_dict("records")
    assert model.predict(rows[0]) == pytest.approx([LIVE.a[0]], abs=0.01)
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
        MonitorStep(on_error="raise").fit(sparse.csr_array((10**5, 10**7)))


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


STEPS = normal(2500) + 6 * (np.arange(2500) // 700 % 2)


def test_an_interrupted_batch_reports_its_events_and_may_be_tried_again(monkeypatch):
    told, update_many = [], CDFChangeMonitor.update_many

    def interrupted(monitor, X):
        update_many(monitor, X[:1200])
        raise KeyboardInterrupt

    step = MonitorStep(on_event=told.append).fit(STEPS[:500])
    monkeypatch.setattr(CDFChangeMonitor, "update_many", interrupted)
    with pytest.raises(KeyboardInterrupt):
        step.transform(STEPS[500:])
    assert told == step.monitor_.events_
    assert len(told) == 2
    monkeypatch.undo()
    step.transform(STEPS[500:])
    assert step.monitor_.status().rows == 1200 + 2000


def test_events_that_an_interrupt_held_back_come_with_the_next_rows():
    told = []

    def tell(event):
        told.append(event)
        if len(told) == 1:
            raise KeyboardInterrupt

    step = MonitorStep(on_event=tell).fit(STEPS[:500])
    with pytest.raises(KeyboardInterrupt):
        step.transform(STEPS[500:-1])
    step.transform(STEPS[-1:])
    assert told == step.monitor_.events_
    assert len(told) == 3


def test_rows_that_the_monitor_refuses_may_go_on():
    step, bad = MonitorStep(CDFChangeMonitor()).fit(FRAME), FRAME.assign(a="word")
    with pytest.warns(MonitorWarning, match="rows were passed on.*'a' holds numbers"):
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


def test_rivers_mini_batches_feed_a_monitor_at_the_end():
    monitor = CDFChangeMonitor()
    (preprocessing.StandardScaler() | monitor).learn_many(FRAME)
    assert monitor.status().rows == len(FRAME)
