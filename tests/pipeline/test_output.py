"""A step never changes what a later step computes, whatever `set_output` says."""

import copy
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.feature_extraction import DictVectorizer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmonitor import MonitorWarning
from skmonitor.pipeline import MonitorStep

from ..streams import normal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FRAME = pd.DataFrame(normal((120, 3)), columns=list("abc"))
TARGET = (10 * FRAME.a - FRAME.c).to_numpy()
OUTPUTS = ["default", "pandas", "polars"]
FORMS = {
    "array": lambda frame: frame.to_numpy(),
    "lists": lambda frame: frame.to_numpy().tolist(),
    "sparse": lambda frame: sparse.csr_array(frame.to_numpy()),
    "pandas": lambda frame: frame.copy(),
    "pandas without names": lambda frame: pd.DataFrame(frame.to_numpy()),
    "pandas, reordered": lambda frame: frame[list("cab")],
    "pandas, wider": lambda frame: frame.assign(extra=1.0),
    "polars": pl.from_pandas,
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "dicts": lambda frame: frame.to_dict("records"),
    "dicts, reordered": lambda frame: frame[list("cab")].to_dict("records"),
}
LATER_STEPS = {
    "a model": lambda: [Ridge()],
    "a scaler": lambda: [StandardScaler(with_mean=False), Ridge()],
    "a vectorizer": lambda: [DictVectorizer(sparse=False), Ridge()],
    "columns by name": lambda: [ColumnTransformer([("keep", "passthrough", ["a"])]), Ridge()],
    "code for arrays": lambda: [FunctionTransformer(lambda X: X[:, :1]), Ridge()],
}


class Echo(BaseEstimator):
    def fit(self, X, y=None):
        self.given_ = X
        return self

    def predict(self, X):
        return X


def outcome(steps, output, is_global, training, live):
    """The predictions; None after an error."""
    model = make_pipeline(*steps)
    with sklearn.config_context(transform_output=output if is_global else "default"):
        try:
            model.set_output(transform=None if is_global else output).fit(training, TARGET[:100])
            return model.predict(live).tolist()
        except Exception:
            return None


@settings(max_examples=120)
@given(
    forms=st.tuples(*[st.sampled_from(list(FORMS))] * 2)
    | st.sampled_from([(form, form) for form in FORMS]),
    later=st.sampled_from(list(LATER_STEPS)),
    output=st.sampled_from(OUTPUTS),
    is_global=st.booleans(),
)
def test_a_pipeline_predicts_the_same_with_and_without_it(forms, later, output, is_global):
    rows = FORMS[forms[0]](FRAME[:100]), FORMS[forms[1]](FRAME[100:])
    steps = [MonitorStep(on_error="warn"), *LATER_STEPS[later]()]
    plain = outcome(LATER_STEPS[later](), output, is_global, *copy.deepcopy(rows))
    assume(plain is not None)
    assert outcome(steps, output, is_global, *rows) == pytest.approx(plain, rel=1e-12)


@pytest.mark.parametrize("training", ["pandas", "dicts"])
@pytest.mark.parametrize("later", ["a model", "columns by name"])
@pytest.mark.parametrize("live", ["dicts", "dicts, reordered", "array"])
def test_a_later_step_that_needs_a_frame_gets_each_value_under_its_name(training, later, live):
    expected = outcome(LATER_STEPS[later](), "pandas", False, FRAME[:100], FRAME[100:])
    rows = FORMS[training](FRAME[:100]), FORMS[live](FRAME[100:])
    found = outcome([MonitorStep(), *LATER_STEPS[later]()], "pandas", False, *rows)
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("form", "output"), list(product(FORMS, OUTPUTS[1:])))
def test_the_next_step_gets_the_very_rows(form, output):
    X = FORMS[form](FRAME)
    model = make_pipeline(MonitorStep(), Echo()).set_output(transform=output).fit(X)
    assert model[1].given_ is X
    assert model.predict(X) is X


@pytest.mark.parametrize("output", OUTPUTS[1:])
@pytest.mark.parametrize("form", ["array", "lists", "pandas", "polars", "dicts, reordered"])
@pytest.mark.parametrize("within", [lambda step: step, make_pipeline], ids=["alone", "last"])
def test_with_no_next_step_it_gives_the_frame_that_was_asked_for(within, form, output):
    model = within(MonitorStep()).set_output(transform=output).fit(FRAME)
    frame = model.transform(FORMS[form](FRAME))
    assert type(frame) is {"pandas": pd, "polars": pl}[output].DataFrame
    assert np.array_equal(frame[list("abc")].to_numpy(), FRAME)


def test_the_callers_frame_keeps_its_labels():
    frame = pd.DataFrame(FRAME.to_numpy())
    MonitorStep().set_output(transform="pandas").fit_transform(frame)
    assert list(frame.columns) == [0, 1, 2]


@pytest.mark.parametrize("form", ["array", "pandas", "polars"])
@pytest.mark.parametrize(
    "beside_a_scaler",
    [
        lambda step: ColumnTransformer([("one", step, [0, 2]), ("other", StandardScaler(), [1])]),
        lambda step: make_union(step, StandardScaler()),
    ],
    ids=["columns", "union"],
)
def test_beside_other_transformers_it_is_a_passthrough(beside_a_scaler, form):
    watched, plain = (
        beside_a_scaler(step).set_output(transform="pandas").fit_transform(FORMS[form](FRAME))
        for step in (MonitorStep(), FunctionTransformer(feature_names_out="one-to-one"))
    )
    assert np.array_equal(watched, plain)
    assert [name.split("__")[1] for name in watched] == [name.split("__")[1] for name in plain]


@pytest.mark.parametrize(
    "place", [lambda step: step, lambda step: ColumnTransformer([("all", step, [0, 1, 2, 3])])]
)
def test_a_monitor_that_could_not_be_fitted_stops_no_output(place):
    frame = FRAME.assign(wait=pd.to_timedelta(np.arange(len(FRAME)), "s"))
    model = place(MonitorStep(on_error="warn")).set_output(transform="pandas")
    with pytest.warns(MonitorWarning, match="could not be fitted"):
        assert np.array_equal(model.fit_transform(frame), frame)
