"""Within a release a stored monitor goes on identically, and a bad file is refused."""

import copy
import datetime as dt
import hashlib
import json
import pickle
import sys
from collections import defaultdict, deque
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

from skmonitor import CDFChangeMonitor, ErrorMonitor, MeanChangeMonitor, _error_monitor, load
from skmonitor._checkpoint._container import WORKING_VERSION
from skmonitor._checkpoint._values import Arrays, Decoder, Encoder
from skmonitor._estimators import dumps, loads
from skmonitor.covariance import FixedCovariance
from skmonitor.selection import FixedPoints, QuantileGrid

from ..streams import mixed_records, normal, reading, readings, regimes
from .support import busy_table, document_in, rewritten

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
ROWS = mixed_records(800, 600)


class Grid(QuantileGrid):
    """A component of the user's own."""


def test_it_goes_on_bit_for_bit_from_every_stage():
    alarm = CDFChangeMonitor(warm_up=200).update_many(ROWS)[0].index
    for seen in 0, 100, 200, 450, alarm + 1, alarm + 2:
        monitor = CDFChangeMonitor(warm_up=200).partial_fit(ROWS[:seen])
        assert monitor.drift_detected == (seen == alarm + 1)
        twins = loads(dumps(monitor)), pickle.loads(pickle.dumps(monitor))
        first, *others = (
            [reading(each), *readings(each, ROWS[seen : seen + 120])] for each in (monitor, *twins)
        )
        assert others == [first, first]


def test_so_do_seasons_relations_segments_and_the_volume():
    X = busy_table()
    monitor = CDFChangeMonitor(by="shop", volume=True).fit(X[:2000]).partial_fit(X[2000:2600])
    twin = loads(dumps(monitor))
    assert twin.update_many(X[2600:]) == monitor.update_many(X[2600:]) != []
    assert (reading(twin), twin.status()) == (reading(monitor), monitor.status())


@pytest.mark.parametrize(
    "monitor",
    [
        MeanChangeMonitor(horizon=10**6),
        CDFChangeMonitor(calibration="paper", on_drift="continue", max_history=None),
        CDFChangeMonitor(lags=1, groups=[[0]], selector=QuantileGrid(2)),
        CDFChangeMonitor(covariance=LedoitWolf(), missing="omit", direction={0: "increase"}),
        CDFChangeMonitor(selector=FixedPoints([0.5]), covariance=FixedCovariance(np.eye(1) / 4)),
    ],
)
def test_parameters_and_components_survive(monitor):
    x = regimes(1000, means=(0, 1))
    readings(monitor.fit(x[:300]), x[300:900])  # Single numbers bypass the stream.
    twin = loads(dumps(monitor))
    assert repr(twin) == repr(monitor)
    assert readings(twin, x[900:1400]) == readings(monitor, x[900:1400])
    assert monitor.events_


def test_a_users_own_component_needs_a_pickle(tmp_path):
    monitor = CDFChangeMonitor(selector=Grid(3)).fit(normal(100))
    with pytest.raises(TypeError, match="cannot hold a Grid.*pickle"):
        monitor.save(tmp_path / "monitor")
    assert not list(tmp_path.iterdir())
    twin, x = pickle.loads(pickle.dumps(monitor)), regimes(600, means=(3, 0))
    assert twin.update_many(x) == monitor.update_many(x) != []


@pytest.mark.parametrize("name", ["Mine", "CDFChangeMonitor"])
def test_a_subclass_is_refused_whatever_its_name(name):
    with pytest.raises(TypeError, match=f"subclass, {name}.*pickle"):
        dumps(type(name, (CDFChangeMonitor,), {})())


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("seen", [0, 1200])
def test_every_pickle_protocol(protocol, seen):
    x = regimes(700)
    monitor = MeanChangeMonitor(alpha=0.01).partial_fit(x[:seen])
    twin = pickle.loads(pickle.dumps(monitor, protocol))
    assert reading(twin.partial_fit(x[seen:])) == reading(monitor.partial_fit(x[seen:]))
    assert twin.events_


def test_skops_needs_to_trust_only_the_monitor():
    skops = pytest.importorskip("skops.io")
    monitor = CDFChangeMonitor(warm_up=200).partial_fit(ROWS[:500])
    (name,) = skops.get_untrusted_types(data=(data := skops.dumps(monitor)))
    twin = skops.loads(data, trusted=[name])
    assert twin.update_many(ROWS[500:]) == monitor.update_many(ROWS[500:]) != []


def test_a_save_between_any_two_lines_of_a_batch_opens_and_disturbs_nothing():
    """That is where a signal handler runs."""
    x, files = normal(560, change=520, shift=5), []
    monitor = CDFChangeMonitor(max_history=16).partial_fit(x[:500])
    undisturbed = copy.deepcopy(monitor)

    def trace(frame, event, _):
        if event == "line":
            files.append(dumps(monitor))
        return trace if frame.f_code.co_filename.endswith("_stream.py") else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        monitor.update_many(x[500:])
    finally:
        sys.settrace(before)
    assert reading(monitor) == reading(undisturbed.partial_fit(x[500:]))
    assert monitor.events_
    for twin in map(loads, set(files)):
        twin.update_many(x[twin.status().rows :])
        assert reading(twin) == reading(monitor)


@pytest.mark.parametrize(
    "value",
    [
        {1: (2.5, float("inf")), "$same": frozenset([1, 2]), None: {3}},
        [np.float32(0.1), np.int64(2**62), np.datetime64("2024-01-01T00:00:00.000000001")],
        [deque([1], 5), defaultdict(list, a=[1]), dt.date(2024, 2, 29), dt.timedelta(1, 2, 3)],
        dt.datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Paris")),
        dt.datetime(2024, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=5.5))),
        list(
            pd.date_range("2024-10-27 00:30:00.000000001Z", periods=2, freq="h").tz_convert("CET")
        ),
    ],
    ids=str,
)
def test_values_come_back_as_they_were(value):
    text = json.dumps(Encoder(arrays := Arrays())(value), allow_nan=False)
    found = Decoder(b"".join(arrays.offsets))(json.loads(text))
    assert found == value
    assert isinstance(value, dict) or repr(found).split("tz=")[0] == repr(value).split("tz=")[0]


def test_what_was_shared_is_shared_and_equal_arrays_are_stored_once():
    shared, array = [], np.asfortranarray(normal((3, 2)))
    encoded = Encoder(arrays := Arrays())([shared, array, array.copy("F"), shared, array])
    found = Decoder(data := b"".join(arrays.offsets))(encoded)
    assert (found[0] is found[3], found[1] is found[4], found[1] is found[2]) == (True, True, False)
    assert (len(data), np.isfortran(found[1])) == (array.nbytes, True)
    np.testing.assert_array_equal(found[2], array)


@pytest.fixture(scope="module")
def saved():
    return dumps(CDFChangeMonitor(warm_up=100).partial_fit(normal(160)))


def test_truncated_or_altered_files(saved, tmp_path):
    for at in [*range(2, len(saved), 397), len(saved) - 1]:
        for data in saved[:at], saved[:at] + bytes([saved[at] ^ 1]) + saved[at + 1 :]:
            with pytest.raises(ValueError, match="truncated or altered"):
                loads(data)
    (tmp_path / "other").write_bytes(pickle.dumps(CDFChangeMonitor()))
    with pytest.raises(ValueError, match="other. It is not a skmonitor checkpoint"):
        load(tmp_path / "other")


def test_a_newer_format(saved):
    with pytest.raises(ValueError, match="version 6.*upgrade"):
        loads(rewritten(saved, format=6))


@pytest.mark.parametrize(
    "parts",
    [
        {"monitor": {"class": "Counter", "params": {}}},
        {"monitor": {"class": "CDFChangeMonitor", "params": {"unknown": 1}}},
        {"monitor": {"params": {}}},
        {"working": {"$object": ["collections.Counter", [], {}]}},
        {"working": {"$component": ["Pipeline", {}]}},
        {"working": {"$array": [0, "O", [1], "C"]}},
        {"working": {"$array": [0, "<f8", [2**40], "C"]}},
        {"working": {"$eval": "1"}},
        {"working": [1]},
    ],
    ids=str,
)
def test_only_what_a_monitor_holds_is_built(saved, parts):
    with pytest.raises(ValueError, match="damaged"):
        loads(rewritten(saved, **parts))


def test_the_working_version_changes_with_the_fields_of_a_stream():
    """If this fails, raise WORKING_VERSION unless it is still unreleased, and update both here."""
    X, fields = busy_table(), set()
    monitor = CDFChangeMonitor(by="shop", volume=True).fit(X[:2000]).partial_fit(X[2000:])

    def note(value):
        match value:
            case {"$object": [name, _, dict(state)]}:
                fields.update(f"{name}.{field}" for field in state)
            case {"$record": [name, *items]}:
                fields.add(f"{name}.{len(items)}")
        return value

    json.loads(json.dumps(document_in(dumps(monitor))["working"]), object_hook=note)
    detector = next(iter(monitor._stream.detectors.multiscale.values())).get_state()
    fields |= {f"{name}{each.shape * (each.dtype == np.uint64)}" for name, each in detector.items()}
    assert len(fields) > 150
    digest = hashlib.sha256(" ".join(sorted(fields)).encode()).hexdigest()[:8]
    assert (WORKING_VERSION, digest) == (1, "8af3e7e0")


@pytest.mark.parametrize("is_later_release", [False, True])
def test_a_pickled_error_monitor(monkeypatch, is_later_release):
    errors, monitor = np.abs(regimes(2000, means=(0, 2))), ErrorMonitor()
    for error in errors[:1990]:
        monitor.update(error)
    data = pickle.dumps(monitor)
    monkeypatch.setattr(
        _error_monitor, "STATE_VERSION", _error_monitor.STATE_VERSION + is_later_release
    )
    twin = pickle.loads(data)
    assert (twin.width, twin.estimation) == (monitor.width, monitor.estimation)
    ours, theirs = (
        [row for row, e in enumerate(errors[1990:2200]) if each.update(e) or each.drift_detected]
        for each in (monitor, twin)
    )
    assert len(ours) == 1
    assert theirs == pytest.approx(ours, abs=16 * is_later_release)
