"""Terms, predictions and derived series, against their definitions."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skmonitor._engine import column_moments, standard_terms
from skmonitor._input import NUMBER, Schema
from skmonitor._relations._predictions import learn_predictions
from skmonitor._relations._series import learn_deriver
from skmonitor._relations._terms import Kind, Term, learn_scores

from ..streams import normal
from .tables import related

SEEDS = st.integers(0, 10**6)


def numbers(width):
    return [*range(width)], Schema(tuple(range(width)), NUMBER * width, "-" * width)


@given(SEEDS)
def test_scores_are_near_the_normal_scores_of_the_ranks(seed):
    rows = np.exp(normal((1000, 2), seed))
    scores = learn_scores(rows, *numbers(2), gaps=True)
    exact = stats.norm.ppf(stats.rankdata(rows, axis=0) / 1001).clip(-2.6, 2.6)
    assert scores.of(rows)[:, scores.kinds == Kind.RANK] == pytest.approx(exact, abs=0.25)


@given(SEEDS)
def test_predictions_are_least_squares_on_the_true_partners(seed):
    X = normal((2000, 30), seed)
    X[:, 0] = 0.7 * X[:, 11] - 0.5 * X[:, 23] + 0.5 * X[:, 0]
    predictions = learn_predictions(X, np.arange(30))
    used = predictions.weights[0] != 0
    partners = predictions.partners[0, used]
    assert partners[:2].tolist() == [11, 23]
    weights, squares, *_ = np.linalg.lstsq(X[:, partners], X[:, 0], rcond=None)
    assert predictions.weights[0, used] == pytest.approx(weights, abs=0.01)
    assert predictions.spreads[0] ** 2 == pytest.approx(squares[0] / sum(X[:, 0] ** 2), abs=0.015)


@settings(max_examples=10)
@given(SEEDS)
def test_series_of_independent_rows_are_centred_and_uncorrelated(seed):
    X = np.ascontiguousarray(related(21_000, seed=seed))
    deriver = learn_deriver(X[:500], X[500:1000], *numbers(8), gaps=True)
    series = stats.zscore(values := deriver.run(X[500:], 0))
    assert series.shape[1] == 3
    assert np.abs(values.mean(axis=0) / values.std(axis=0)).max() < 0.03
    for lag in 1, 5, 20:
        assert np.abs(np.mean(series[lag:] * series[:-lag], axis=0)).max() < 0.03


def test_standard_terms_and_their_moments():
    rng = np.random.default_rng(0)
    table = np.c_[rng.normal(size=100), rng.integers(0, 3, 100), rng.integers(0, 2, 100)]
    table[rng.random(table.shape) < 0.2] = np.nan
    terms = [Term(0, kind, 0.0) for kind in (Kind.GAP, Kind.RANK, Kind.BEND)]
    terms += [Term(1, Kind.LEVEL, 2.0), Term(2, Kind.RANK, 0.0)]
    values = np.array([term.values(table) for term in terms])
    expected = np.nan_to_num(stats.zscore(values, axis=1, nan_policy="omit"))

    scaled, facts = standard_terms(table, *zip(*map(astuple, terms), strict=True))
    assert scaled == pytest.approx(expected, abs=1e-6)
    assert facts[:, 0].tolist() == np.isfinite(values).sum(axis=1).tolist()
    assert facts[:, 2].tolist() == [1, 0, 0, 1, 1]
    powers = [expected, expected**2, expected**4]
    assert column_moments(expected.T.copy()) == pytest.approx(
        np.array([p.sum(axis=1) for p in powers])
    )
