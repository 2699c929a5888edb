"""Shifts that no one feature shows, and tables that do not change."""

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor

from ..streams import normal
from .tables import after_fit, related, shop


def test_a_faint_shift_in_every_feature():
    X = normal((2000, 200))
    X[1500:] += np.random.default_rng(0).choice([-1, 1], 200) / np.sqrt(200)
    (event, *_) = after_fit(X).events_
    assert 500 <= event.index < 1000
    assert "many features moved together. Most of all, feature" in str(event)


def test_it_names_the_features_that_moved_and_their_way():
    X = normal((3000, 60), seed=1)
    X[1500:, :10] += 0.25
    X[1500:, 10:20] -= 0.25
    (event, *later) = after_fit(X).events_
    assert event.index < 800
    for change in event.changes:
        assert change.feature < 20
        assert change.kind == ("up" if change.feature < 10 else "down")
    assert all(each.follows == event.index for each in later)


def test_a_new_topic_among_embeddings():
    rng = np.random.default_rng(0)
    topics, chosen = rng.normal(size=(21, 100)), rng.integers(0, 20, 3000)
    chosen[1500:][rng.random(1500) < 0.15] = 20
    X = topics[chosen] + rng.normal(size=(3000, 100))
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    assert 500 <= after_fit(X).events_[0].index < 900


def test_a_shift_in_one_segment_names_it():
    rng = np.random.default_rng(0)
    segment, value = rng.integers(0, 20, 5000), rng.normal(size=5000)
    value[2500:] += 2 * (segment[2500:] == 7)
    table = pd.DataFrame({"shop": np.char.add("s", segment.astype(str)), "value": value})
    assert "where 'shop' is 's7'" in str(after_fit(table, m=2000).events_[0])


@pytest.mark.parametrize("kind", ["independent", "dependent", "heavy", "mixed", "shuffled"])
def test_a_table_that_does_not_change_raises_hardly_an_alarm(kind):
    def table(seed):
        if kind == "mixed":
            return shop(5000, seed)
        X = related(5000, seed=seed, coefficient=0.7 * (kind in ("dependent", "shuffled")))
        rng = np.random.default_rng(seed)
        if kind == "heavy":
            X += rng.standard_t(3, X.shape)
        if kind == "shuffled":
            X[:1000] = rng.permutation(X[:1000])
        return X

    assert sum(bool(after_fit(table(seed)).events_) for seed in range(8)) <= 1


@pytest.mark.parametrize("seed", range(3))
def test_the_last_bits_of_tied_values_are_no_change(seed):
    X = (5 + related(seed=seed)).round(seed % 2)
    X[1000:] *= 1 + 1e-15 * np.sign(X[1000:, :1] - 5)  # The errors even go with a feature.
    assert after_fit(X).events_ == []


@pytest.mark.parametrize("seed", [0, 7, 9])
def test_days_that_differ_a_little_in_every_feature_are_no_shift(seed):
    random = np.random.default_rng(seed)
    X = random.normal(size=(50_000, 8)) + 0.1 * random.normal(size=(50, 8)).repeat(1000, axis=0)
    assert not CDFChangeMonitor().fit(X[:28_000]).update_many(X[28_000:34_000])
