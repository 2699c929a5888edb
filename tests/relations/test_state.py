"""What the status says of relations, and that no way of feeding or saving alters them."""

import json
import pickle

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from skmonitor import CDFChangeMonitor

from ..streams import normal, reading
from .tables import after_fit, mismatched, related, shop


def test_the_status_follows_them_and_gains_no_feature():
    X, monitor = related(), CDFChangeMonitor()
    monitor.update_many(X[:100])
    assert monitor.status().relations == "learning"
    monitor.update_many(X[100:])
    status = monitor.status()
    assert (status.relations, status.relations_reason) == ("watching", None)
    assert str(status).count("\nRelations: watching.\n")
    assert json.loads(json.dumps(status.to_dict()))["relations"] == "watching"
    assert list(status.features) == [group.features[0] for group in monitor.groups_] == [*range(8)]


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"relations": False}, "relations=True"),
        ({"detector": "combined"}, "detector"),
        ({"groups": "per_feature"}, "groups"),
        ({"calibration": "paper", "groups": [[0, 1]]}, "calibration"),
    ],
)
def test_the_status_says_why_they_are_unwatched(params, cause):
    monitor = after_fit(mismatched(related(2000), 2), **params)
    assert monitor.status().relations == "unwatched"
    assert cause in monitor.status().relations_reason
    assert monitor.events_ == []


def test_too_few_features_or_too_few_that_vary():
    alone = CDFChangeMonitor().fit(normal(500)).status()
    assert (alone.relations, "Relations" in str(alone)) == ("unwatched", False)
    constant = CDFChangeMonitor().fit(np.c_[normal(500), np.ones((500, 4))]).status()
    assert (constant.relations, "vary" in constant.relations_reason) == ("unwatched", True)


def test_relations_must_be_a_flag():
    with pytest.raises(ValueError, match="relations must be True or False"):
        CDFChangeMonitor(relations="yes").fit(normal((100, 4)))


def eventful(seed):
    """A broken join, one feature's own change, and a shift in all."""
    X = mismatched(related(3000, 5, seed), 2, 800)
    X[1400:, 0] += 2
    X[2400:] += [0.15, -0.15, 0.15, -0.15, 0.15]
    return X


def test_single_rows_and_queries_agree_with_a_batch():
    table = shop(1900, broken_from=1500)
    monitor = CDFChangeMonitor().fit(table[:1000])
    before, result = pickle.dumps(monitor), monitor.scan(table[1000:])
    assert pickle.dumps(monitor) == before
    for row in table[1000:].to_dict("records"):
        foretold = monitor.predict_one(row)
        monitor.update(row)
        assert monitor.drift_detected == foretold
    assert reading(monitor) == reading(after_fit(table))
    assert result.events == monitor.events_ != []
    assert "no longer goes with" in result.to_html()
    assert result.to_frame()["relations_ratio"].max() > 1


def test_the_number_of_blas_threads_changes_only_the_rounding():
    X, alarms, statistics = mismatched(related(1700, 150), 2), [], []
    for n_threads in 1, 2:
        with threadpool_limits(n_threads):
            events = after_fit(X).events_
        alarms.append([(each.index, each.change_point, each.features) for each in events])
        statistics.append([each.statistic for each in events])
    assert alarms[0] == alarms[1] != []
    assert statistics[0] == pytest.approx(statistics[1])


@pytest.mark.parametrize("seed", [10, 24, 27])
def test_they_are_not_unwatched_after_a_change_that_is_dated_before_they_learned(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=1000)
    monitor = CDFChangeMonitor().fit(np.c_[x, x + 0.3 * random.normal(size=1000)])
    while not monitor.drift_detected:
        monitor.update([random.normal(), 1.04 * random.normal()])
    assert monitor.status().relations != "unwatched"
