"""A working part of another version is passed over, and rebuilt from the durable one."""

import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from ..relations.tables import mismatched, related
from ..sequences.tables import case
from ..streams import loaded, normal, readings, regimes, saved
from .documents import document_in, packed

pytestmark = pytest.mark.filterwarnings("ignore:(?!.*unexpectedly):UserWarning")


def in_a_later_release(monitor):
    return loaded(packed(document_in(saved(monitor)) | {"working": {"version": 0, "else": []}}))


def what_it_has_learned(monitor):
    status = monitor.status()
    features = [
        (f.type, f.state, f.period, f.drifted, f.variation) for f in status.features.values()
    ]
    events = [(event.to_dict(), str(event)) for event in monitor.events_]
    return status.rows, status.relations, features, events, monitor.drift_detected


@pytest.mark.parametrize("seed", range(100, 130))
def test_all_that_was_learned_and_reported_is_kept(seed):
    X, params, *_ = case(seed)
    X = X[:4000]
    if params.get("volume") and X.time[:20].isna().all():  # It would be refused.
        del params["volume"]
    monitor = CDFChangeMonitor(**params).partial_fit(X[: len(X) * 2 // 3])
    twin = in_a_later_release(monitor)
    assert what_it_has_learned(twin) == what_it_has_learned(monitor)
    assert twin.p_value_ == pytest.approx(monitor.p_value_)
    assert twin.partial_fit(X[len(X) * 2 // 3 :]).status().rows == len(X)


@pytest.mark.parametrize("seen", [100, 450, 530, 560, 800])
@pytest.mark.parametrize(
    "monitor",
    [
        CDFChangeMonitor(calibration="paper", warm_up=200),
        CDFChangeMonitor(calibration="paper", warm_up=200, period=7),
        CDFChangeMonitor(
            calibration="paper", warm_up=200, on_drift="continue", direction="decrease"
        ),
        MeanChangeMonitor(calibration="paper", warm_up=200),
    ],
    ids=["plain", "season", "direction", "mean"],
)
def test_the_papers_procedure_goes_on_bit_for_bit(monitor, seen):
    x, monitor = regimes(500, means=(0, 2, -2)), monitor.clone()
    twin = in_a_later_release(monitor.partial_fit(x[:seen]))
    assert readings(twin, x[seen:]) == readings(monitor, x[seen:])
    assert monitor.events_


@pytest.mark.parametrize("since_change", [-300, -1, 10])
@pytest.mark.parametrize("horizon", [None, 5000])
def test_the_default_goes_on_to_find_a_change(since_change, horizon):
    x, seen = normal(1600, change=1500, shift=1.0), 1500 + since_change
    monitor = in_a_later_release(CDFChangeMonitor(horizon=horizon).partial_fit(x[:seen]))
    (event,) = monitor.update_many(x[seen:])
    assert event.change_point == pytest.approx(1500, abs=15)


def test_relations_go_on_under_their_saved_model():
    X = pd.DataFrame(mismatched(related(1900, 4), 2), columns=list("abcd"))
    (event,) = in_a_later_release(CDFChangeMonitor().partial_fit(X[:1450])).update_many(X[1450:])
    assert (event.features, event.changes[0].kind) == (("c",), "dependence")
