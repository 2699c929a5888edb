import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.datasets import make_copula_series
from skmonitor.model_selection import MonitoringSplit, make_drift_scorer

from ..streams import normal


def test_score():
    x, rows = normal(1500, change=1000), np.arange(1000)
    monitor = CDFChangeMonitor().fit(x[:500])
    delay = monitor.predict(x[500:]).argmax() - 500
    assert monitor.score(x[500:], rows >= 500) == pytest.approx(1 - delay / 500)
    assert monitor.score(x[500:], rows >= 800) == 0
    assert monitor.score(x[500:1000], rows[:500] >= 200) == 0
    assert monitor.score(x[500:1000], np.zeros(500)) == 1
    assert monitor.score(x[500:], np.zeros(1000)) == 0
    with pytest.raises(ValueError, match="one label for each"):
        monitor.score(x, [0, 1])
    with pytest.warns(UserWarning, match="returns to 0"):
        monitor.score(x[:3], [0, 1, 0])


@pytest.mark.parametrize("change", [None, 40, 99])
def test_splits_are_in_order_and_learn_before_the_change(change):
    y = None if change is None else np.arange(100) >= change
    splits = list(MonitoringSplit(4).split(np.zeros(100), y))
    assert len({learn[-1] for learn, _ in splits}) == 4
    for learn, watch in splits:
        assert np.r_[learn, watch].tolist() == list(range(learn[0], 100))
        assert watch[0] < (change or 100)
    with pytest.raises(ValueError, match="too few"):
        next(MonitoringSplit(learn_size=99).split(np.zeros(100), y))


def stretch_tails(rows, rng):
    return np.where(np.abs(rows) > 1.1, 3 * rows, rows)


def test_a_finer_grid_wins_on_a_change_in_the_tails():
    x, y = normal(5000), np.arange(5000) >= 3500
    grid, cv = {"r": [2, 3, 20]}, MonitoringSplit()
    monitor = CDFChangeMonitor(detector="cusum")  # The default watches the tails anyway.
    labelled = GridSearchCV(monitor, grid, cv=cv)
    labelled.fit(np.where(y, stretch_tails(x, None), x), y)
    injected = GridSearchCV(monitor, grid, cv=cv, scoring=make_drift_scorer(stretch_tails))
    for search, blind in (labelled, 0), (injected.fit(x), 0.5):
        assert search.best_params_ == {"r": 20}
        assert search.cv_results_["mean_test_score"][:2].tolist() == [blind, blind]


def test_parallel_search_inside_a_pipeline():
    frame = pd.DataFrame(make_copula_series("frank", 2500, random_state=0), columns=["a", "b"])
    scale = make_column_transformer((StandardScaler(), ["a", "b"]))
    scores = [
        GridSearchCV(
            Pipeline([("scale", scale), ("monitor", CDFChangeMonitor())]),
            {"monitor__r": [3, 4], "monitor__kappa": [2]},
            scoring=make_drift_scorer(n_repeats=1),
            cv=MonitoringSplit(2, learn_size=600),
            n_jobs=n_jobs,
            error_score="raise",
        )
        .fit(frame.assign(note="text"))
        .cv_results_["mean_test_score"]
        for n_jobs in (1, 2)
    ]
    assert scores[0].tolist() == scores[1].tolist()
    assert scores[0].min() > 0.7


@pytest.mark.parametrize(
    ("container", "change"),
    [
        (np.array, "shift"),
        (pd.DataFrame, "scale"),
        (pl.DataFrame, "shape"),
        (np.array, "dependence"),
        (pd.DataFrame, lambda rows, rng: rows * 3),
    ],
)
def test_each_change_is_found_and_the_rows_are_left_alone(container, change):
    values = make_copula_series("normal", 2500, random_state=1)
    X = container(values.copy())
    assert make_drift_scorer(change)(CDFChangeMonitor().fit(X[:800]), X[800:]) > 0.7
    assert (np.asarray(X) == values).all()


def test_the_scorer_ranks_blind_and_jumpy_monitors_low():
    x, scorer = normal(3500), make_drift_scorer("dependence")
    assert scorer(CDFChangeMonitor(lags=1).fit(x[:1500]), x[1500:]) > 0.7
    assert scorer(CDFChangeMonitor(1, alpha=1e-6).fit(x[:1500]), x[1500:]) == 0.5
    assert scorer(CDFChangeMonitor().fit(x[:1500] + 3), x[1500:]) < 0.25
    with pytest.raises(ValueError, match="function of your own"):
        scorer(CDFChangeMonitor().fit(["a", "b"] * 50), ["a"] * 100)


@pytest.mark.parametrize("cls", [CDFChangeMonitor, MeanChangeMonitor])
def test_without_labels_the_score_is_the_drift_scorers(cls):
    X = normal((1600, 2))
    monitor = cls().fit(X[:800])
    named = make_drift_scorer(["shift", "scale", "shape", "dependence"])
    assert monitor.score(X[800:]) == monitor.score(iter(X[800:])) == named(monitor, X[800:])
    assert monitor.score(X[800:]) == make_drift_scorer()(monitor, X[800:])


class Rule:
    """A stand-in for a monitor, which keeps the rows that it is given."""

    def __init__(self, flag):
        self.flag, self.seen = flag, []

    def predict(self, rows):
        self.seen.append(rows)
        return self.flag(rows)


def before_and_after_a_change_of_shape(x):
    blind = Rule(np.zeros_like)
    assert make_drift_scorer("shape", n_repeats=1)(blind, x) == 0.5
    start = np.argmax(blind.seen[1] != x)
    return x[start:], blind.seen[1][start:]


def test_a_change_of_shape_keeps_a_normal_mean_and_variance():
    before, after = before_and_after_a_change_of_shape(normal(5000))
    assert (after.mean(), after.std()) == pytest.approx((before.mean(), before.std()), abs=0.02)
    assert stats.kurtosis(after) < stats.kurtosis(before) - 1


def test_a_change_of_shape_keeps_the_median_and_the_values_of_skewed_counts():
    before, after = before_and_after_a_change_of_shape(np.exp(3 + normal(5000)).round())
    assert set(after) <= set(before)
    assert np.mean(after <= np.median(before)) == pytest.approx(0.5, abs=0.02)
    assert stats.iqr(after) > 1.2 * stats.iqr(before)


def test_rows_that_alarm_on_their_own_still_rank_monitors():
    x, rows = np.zeros(1000), np.arange(1000)
    x[[100, 900]] = 5
    scorer = make_drift_scorer(lambda rows, rng: rows + 1)
    assert scorer(Rule(lambda x: x > 0), x) == 0.5
    assert 0.3 < scorer(Rule(lambda x: (x > 0) & (rows % 100 == 0)), x) < 0.5
    # These alarm after the injected change too, but not because of it.
    assert scorer(Rule(lambda x: x > 3), x) == scorer(Rule(np.ones_like), x) == 0


@pytest.mark.parametrize("decimals", [0, 1, 8])
def test_every_usual_grid_can_be_fitted_to_three_columns(decimals):
    X = normal((1500, 3)).round(decimals)
    for r, kappa in itertools.product([2, 3, 4, 5], [1.5, 2, 3]):
        monitor = CDFChangeMonitor(r, kappa, groups="joint").fit(X[:1000])
        assert 0 < len(monitor.points_) <= 100
        assert not monitor.predict(X[1000:]).any()


@pytest.mark.parametrize("cv", [KFold(2, shuffle=True, random_state=0), TimeSeriesSplit(2)])
def test_a_plain_search_tells_settings_apart(cv):
    X = pd.DataFrame(normal((2000, 1), seed=1) + normal((2000, 2)), columns=["a", "b"])
    X["time"] = pd.date_range("2024-01-01", periods=len(X), freq="s")
    grid = [{"r": [4]}, {"r": [2], "detector": ["cusum"], "alpha": [1e-6]}]
    search = GridSearchCV(CDFChangeMonitor(), grid, cv=cv, error_score="raise").fit(X)
    keen, dull = search.cv_results_["mean_test_score"]
    assert 0.5 <= dull < keen < 1


CONTAINERS = {
    "pandas": lambda frame: frame,
    "categorical": lambda frame: frame.astype({"shop": "category"}),
    "polars": pl.from_pandas,
    "dicts": lambda frame: frame.to_dict("records"),
    "lists": lambda frame: frame.to_numpy().tolist(),
    "one list": lambda frame: frame.iloc[:, 0].tolist(),
    "series": lambda frame: frame.iloc[:, 0],
}


@pytest.mark.parametrize(
    ("container", "columns"),
    list(zip(CONTAINERS, itertools.cycle([["amount", "shop"], ["shop", "paid"]]))),
)
def test_any_table_can_be_scored_without_labels(container, columns):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"amount": normal(1600), "shop": rng.choice([*"abc", None], 1600)})
    frame = frame.assign(paid=rng.random(1600) < 0.5)[columns]
    training, live = map(CONTAINERS[container], (frame[:800], frame[800:]))
    assert 0.6 < CDFChangeMonitor().fit(training).score(live) < 1


def test_setting_r_joins_tied_columns_but_not_a_constant():
    X = normal((2500, 2)).round()
    assert len(CDFChangeMonitor(r=3).fit(X).groups_) == 1
    assert len(CDFChangeMonitor(r=3, calibration="paper", alpha=0.1).fit(X).groups_) == 2
    X[:, 1] = np.arange(2500) >= 1000
    assert CDFChangeMonitor(r=3, detector="cusum").fit(X[:800]).predict(X[800:]).any()
