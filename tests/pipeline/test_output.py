"""A step never changes what a later step computes, whatever `set_output` says."""

import copy
import pickle
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.feature_extraction import DictVectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, OrdinalEncoder, StandardScaler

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


@settings(max_examples=80)
@given(
    forms=st.tuples(*[st.sampled_from(list(FORMS))] * 2)
    | st.sampled_from([(form, form) for form in FORMS]),
    later=st.sampled_from(list(LATER_STEPS)),
    output=st.sampled_from(OUTPUTS),
    is_global=st.booleans(),
)
def test_a_pipeline_predicts_the_same_with_and_without_it(forms, later, output, is_global):
    rows = FORMS[forms[0]](FRAME[:100]), FORMS[forms[1]](FRAME[100:])
    steps = [MonitorStep(), *LATER_STEPS[later]()]
    plain = outcome(LATER_STEPS[later](), output, is_global, *copy.deepcopy(rows))
    assume(plain is not None)
    assert outcome(steps, output, is_global, *rows) == pytest.approx(plain, rel=1e-12)


NUMBERS = st.integers(-3, 3) | st.floats(-3, 3)
CELLS = NUMBERS | st.booleans() | st.none() | st.sampled_from(["1.5", "word"])
MIXED_STEPS = {
    "a model": lambda: [Ridge()],
    "an encoder": lambda: [
        OrdinalEncoder(
            handle_unknown="use_encoded_value", unknown_value=-1, encoded_missing_value=-2
        ),
        Ridge(),
    ],
    "one column": lambda: [ColumnTransformer([("keep", "passthrough", [0])]), Ridge()],
}


@settings(max_examples=40)
@example(
    first=(True, 0.5, 1),
    later_rows=[(-2.4, "word", None)],
    n_first=101,
    training="pandas",
    later="one column",
    output="polars",
)
@given(
    first=st.sampled_from([(0, 0, 0), (True, 0.5, 1), (None, 0, 0), (0, "word", None)]),
    later_rows=st.lists(st.tuples(NUMBERS, CELLS, CELLS) | st.tuples(*[NUMBERS] * 3), min_size=1),
    n_first=st.sampled_from([0, 101]),  # polars infers a type from 100 rows.
    training=st.sampled_from(["pandas", "polars", "arrow", "lists"]),
    later=st.sampled_from(list(MIXED_STEPS)),
    output=st.sampled_from(OUTPUTS),
)
def test_that_holds_for_lists_of_rows_with_mixed_types(
    first, later_rows, n_first, training, later, output
):
    rows = FORMS[training](FRAME[:100].round()), list(map(list, [first] * n_first + later_rows))
    plain = outcome(MIXED_STEPS[later](), output, False, *copy.deepcopy(rows))
    assume(plain is not None)
    found = outcome([MonitorStep(), *MIXED_STEPS[later]()], output, False, *rows)
    assert found == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("output", OUTPUTS[1:])
@pytest.mark.parametrize("training", ["pandas", "polars"])
@pytest.mark.parametrize("as_row", [list, lambda row: dict(zip("abc", row, strict=True))])
@pytest.mark.parametrize("spare", [(0, 0.5), (0, "word"), (None, 2), ("word", 2), (True, 2)])
def test_a_fraction_after_many_integers_is_kept(output, training, as_row, spare):
    steps = [MonitorStep(), *LATER_STEPS["columns by name"]()]
    live = [as_row(row) for row in [(0, spare[0], 0)] * 101 + [(0.9, spare[1], 0)]]
    found = outcome(steps, output, False, FORMS[training](FRAME[:100]), live)
    assert found[-1] - found[0] == pytest.approx(0.9 * steps[-1].coef_[0])


@pytest.mark.parametrize("output", OUTPUTS[1:])
@pytest.mark.parametrize("training", ["pandas", "polars"])
@pytest.mark.parametrize("later", ["a model", "columns by name"])
@pytest.mark.parametrize("live", ["dicts", "dicts, reordered", "array", "lists"])
def test_a_step_that_was_trained_on_a_frame_gets_one(training, later, live, output):
    expected = outcome(LATER_STEPS[later](), output, False, FRAME[:100], FRAME[100:])
    rows = FORMS[training](FRAME[:100]), FORMS[live](FRAME[100:])
    found = outcome([MonitorStep(), *LATER_STEPS[later]()], output, False, *rows)
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("spare", [(10**400, 0.5), (10**400, 1), ([1, "x"], ["y", 2])])
@pytest.mark.parametrize("training", ["pandas", "polars"])
def test_a_value_that_no_frame_can_hold_fails_no_prediction(training, spare):
    rows = FORMS[training](FRAME[:100]), np.array([[0.5, 0, 0], [0.9, 0, 0]], dtype=object)
    rows[1][0, 2], rows[1][1, 2] = spare
    plain = outcome(MIXED_STEPS["one column"](), "polars", False, *rows)
    assert len(plain) == 2
    assert outcome([MonitorStep(), *MIXED_STEPS["one column"]()], "polars", False, *rows) == plain


@pytest.mark.parametrize("library", [pd, pl])
def test_a_key_that_a_dict_lacks_is_a_missing_value(library):
    step = MonitorStep().set_output(transform="pandas").fit(library.DataFrame(FRAME))
    frame = step.transform([{"c": 1, "a": 0.5, "new": 7}, {"a": 2, "new": 8}])
    assert type(frame) is library.DataFrame
    assert list(frame.columns) == ["a", "b", "c", "new"]
    np.testing.assert_equal(frame.to_numpy(), [[0.5, np.nan, 1, 7], [2, np.nan, np.nan, 8]])


@pytest.mark.parametrize("is_global", [False, True])
@pytest.mark.parametrize(("form", "later"), [("dicts", "a vectorizer"), ("array", "a scaler")])
def test_a_frozen_step_changes_nothing_either(form, later, is_global):
    rows = FORMS[form](FRAME[:100]), FORMS[form](FRAME[100:])
    steps = [FrozenEstimator(MonitorStep().fit(rows[0])), *LATER_STEPS[later]()]
    plain = outcome(LATER_STEPS[later](), "pandas", is_global, *rows)
    assert len(plain) == 20
    assert outcome(steps, "pandas", is_global, *rows) == plain


def test_a_step_from_before_layouts_were_kept_still_makes_frames():
    step = MonitorStep().set_output(transform="polars").fit(FRAME)
    del step._layout
    frame = pickle.loads(pickle.dumps(step)).transform(FORMS["dicts, reordered"](FRAME))
    assert frame.equals(pl.from_pandas(FRAME))


@pytest.mark.parametrize(("form", "output"), list(product(FORMS, OUTPUTS[1:])))
def test_the_next_step_gets_the_very_rows(form, output):
    X = FORMS[form](FRAME)
    model = make_pipeline(MonitorStep(), Echo()).set_output(transform=output).fit(X)
    assert model[1].given_ is X
    assert model.predict(X) is X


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
    assert type(watched) is pd.DataFrame
    assert np.array_equal(watched, plain)
    assert [name.split("__")[1] for name in watched] == [name.split("__")[1] for name in plain]


@pytest.mark.parametrize(
    "place", [lambda step: step, lambda step: ColumnTransformer([("all", step, [0, 1, 2, 3])])]
)
def test_a_monitor_that_could_not_be_fitted_stops_no_output(place):
    frame = FRAME.assign(wait=pd.to_timedelta(np.arange(len(FRAME)), "s"))
    model = place(MonitorStep()).set_output(transform="pandas")
    with pytest.warns(MonitorWarning, match="could not be fitted"):
        assert np.array_equal(model.fit_transform(frame), frame)
