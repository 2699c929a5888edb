"""What the status says of relations, and that no way of feeding or saving alters them."""

import json
import pickle

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._estimators import dumps, loads

from ..streams import normal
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
        ({"relations": False}, "relations=False"),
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


def pickled(monitor):
    return pickle.loads(pickle.dumps(monitor))


def eventful(seed):
    """A broken join, one feature's own change, and a shift in all."""
    X = mismatched(related(3000, 5, seed), 2, 800)
    X[1400:, 0] += 2
    X[2400:] += [0.15, -0.15, 0.15, -0.15, 0.15]
    return X


def outcome(monitor):
    """The events, and every bit of the measures."""
    events, stream = monitor.events_, monitor._stream  # Asking has the stream catch up.
    lines = [
        stream.history.line(each.line, 0, stream.position)
        for each in stream.roster.relations._series
    ]
    return [each.to_dict() for each in events], np.array(lines).tobytes()


@pytest.mark.parametrize("copy", [lambda each: each, pickled, lambda each: loads(dumps(each))])
def test_neither_chunks_nor_copies_alter_them(copy):
    X, whole, monitor = eventful(0), CDFChangeMonitor(), CDFChangeMonitor()
    whole.update_many(X)
    cuts = np.sort(np.random.default_rng(0).integers(1, len(X), 12))
    for chunk in np.split(X, [*cuts[cuts < 810], 810, 820, *cuts[cuts > 820]]):
        monitor.update_many(chunk)
        monitor = copy(monitor)
    assert outcome(monitor) == outcome(whole)
    assert whole.events_[0].changes[0].kind == "dependence"


def test_single_rows_agree_with_a_batch():
    table = shop(1700, broken_from=1500)
    monitor = CDFChangeMonitor().fit(table[:1000])
    for row in table[1000:].to_dict("records"):
        monitor.update(row)
    assert outcome(monitor) == outcome(after_fit(table))
    assert "'price' no longer goes with" in str(*monitor.events_)


def test_their_state_is_small():
    relations = CDFChangeMonitor().fit(related(d=40))._stream.roster.relations
    assert len(pickle.dumps(relations)) < 40 * 5000


@pytest.mark.parametrize("seed", [10, 24, 27])
def test_they_are_not_unwatched_after_a_change_that_is_dated_before_they_learned(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=1000)
    monitor = CDFChangeMonitor().fit(np.c_[x, x + 0.3 * random.normal(size=1000)])
    while not monitor.drift_detected:
        monitor.update([random.normal(), 1.04 * random.normal()])
    assert monitor.status().relations != "unwatched"
