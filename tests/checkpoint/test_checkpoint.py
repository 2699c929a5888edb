import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from sklearn.covariance import LedoitWolf

import skmonitor
from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor._checkpoint import _values
from skmonitor._monitors import dumps, loads
from skmonitor.covariance import FixedCovariance
from skmonitor.selection import FixedPoints, QuantileGrid

from ..streams import mixed_records, normal, reading, readings, regimes
from .documents import dicts_in, document_in, packed

DATA = Path(__file__).parents[1] / "data"
ROWS = mixed_records(1200, 600)


def stages():
    """Monitors that are new, warming up, monitoring, on the alarm's row, and just restarted."""
    alarm = CDFChangeMonitor(warm_up=200).update_many(ROWS)[0].index
    for seen in 0, 100, 200, 300, 450, alarm + 1, alarm + 2:
        monitor = CDFChangeMonitor(warm_up=200, max_history=64)
        monitor.update_many(ROWS[:seen])
        assert monitor.drift_detected == (seen == alarm + 1)
        yield monitor, ROWS[seen:]


def test_another_process_goes_on_bit_for_bit(tmp_path):
    jobs, expected = [], []
    for i, (monitor, rest) in enumerate(stages()):
        monitor.save(tmp_path / str(i))
        jobs.append((tmp_path / str(i), pickle.dumps(monitor), rest))
        expected += [[reading(monitor), *readings(monitor, rest)]] * 2
    program = """
import pickle, sys, skmonitor
from tests.streams import reading, readings
jobs = pickle.load(sys.stdin.buffer)
pairs = [(m, rest) for path, blob, rest in jobs for m in (skmonitor.load(path), pickle.loads(blob))]
pickle.dump([[reading(m), *readings(m, rest)] for m, rest in pairs], sys.stdout.buffer)
"""
    output = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps(jobs), cwd=DATA.parents[1]
    )
    assert pickle.loads(output) == expected


@pytest.mark.parametrize(
    "monitor",
    [
        MeanChangeMonitor(horizon=10**6),
        CDFChangeMonitor(calibration="paper", on_drift="continue", max_history=None),
        CDFChangeMonitor(lags=1, groups=[[0]], selector=QuantileGrid(2)),
        CDFChangeMonitor(covariance=LedoitWolf(), missing="omit"),
        CDFChangeMonitor(selector=FixedPoints([0.5]), covariance=FixedCovariance(np.eye(1) / 4)),
    ],
)
def test_settings_and_components_survive(monitor):
    x = regimes(10_000, means=(0, 0.7))
    monitor.fit(x[:300]).update_many(x[300:9900])
    twin = loads(dumps(monitor))
    assert repr(twin) == repr(monitor)
    assert readings(twin, x[9900:11_500]) == readings(monitor, x[9900:11_500])
    assert monitor.events_


def test_a_users_own_component_points_to_pickle(tmp_path):
    class Grid(QuantileGrid):
        pass

    with pytest.raises(TypeError, match="cannot hold a Grid.*pickle"):
        CDFChangeMonitor(selector=Grid()).fit(normal(100)).save(tmp_path / "monitor")
    assert not list(tmp_path.iterdir())


def test_a_killed_save_leaves_the_previous_checkpoint(tmp_path):
    path = tmp_path / "monitor"
    CDFChangeMonitor(alpha=0.01).save(path)
    program = """
import os, sys, skmonitor
os.fsync = lambda descriptor: (print(flush=True), sys.stdin.read())
skmonitor.CDFChangeMonitor(alpha=0.2).save(sys.argv[1])
"""
    command = [sys.executable, "-c", program, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as saver:
        assert saver.stdout.readline()
        saver.kill()
        saver.wait()
    assert skmonitor.load(path).alpha == 0.01


@pytest.fixture(scope="module")
def saved():
    monitor = CDFChangeMonitor(warm_up=100, max_history=32)
    monitor.update_many([{"size": row["size"], "colour": row["colour"]} for row in ROWS[:160]])
    return dumps(monitor)


def test_truncated_or_altered_files(saved, tmp_path):
    for at in [*range(2, len(saved), 397), len(saved) - 1]:
        for data in saved[:at], saved[:at] + bytes([saved[at] ^ 1]) + saved[at + 1 :]:
            with pytest.raises(ValueError, match="truncated or altered"):
                loads(data)
    (tmp_path / "other").write_bytes(pickle.dumps(CDFChangeMonitor()))
    with pytest.raises(ValueError, match="other. It is not a skmonitor checkpoint"):
        skmonitor.load(tmp_path / "other")


def test_a_newer_version(saved):
    with pytest.raises(ValueError, match="version 5.*upgrade"):
        loads(packed(document_in(saved) | {"format": 5}))


@pytest.mark.parametrize("place", ["monitor", "selector", "test"])
def test_only_listed_classes_are_built(saved, place):
    document, alien = (
        document_in(saved),
        {"class": "collections.Counter", "params": {}, "state": {}},
    )
    if place == "test":
        document["working"]["watches"][0]["probes"][0] = [alien]
    else:
        (document if place == "monitor" else document["monitor"]["params"])[place] = alien
    with pytest.raises(ValueError, match="damaged"):
        loads(packed(document))


@pytest.mark.filterwarnings("ignore")
def test_wrong_sizes_under_a_valid_checksum_never_reach_the_engine(saved):
    document, refused = document_in(saved), []
    of_the_engine = {"window", "dormant", "limit", "alarm_level"}
    for state in [each for each in dicts_in(document) if of_the_engine & each.keys()]:
        for name, original in list(state.items()):
            wrong = [None, -1, 0, 2**62]
            if is_array := isinstance(original, np.ndarray):
                wrong = [np.zeros((*original.shape[:-1], 23)), np.zeros((2, *original.shape))]
            for state[name] in wrong:
                try:
                    monitor = loads(packed(document))
                except ValueError as error:
                    refused.append("damaged" in str(error))
                else:
                    assert not is_array
                    monitor.update_many([{"size": 0.1, "colour": "c1"}, {"size": None}] * 2)
            state[name] = original
    assert len(refused) > 300
    assert all(refused)


@pytest.mark.parametrize("place", [[-1, "float64", 1], [0, "float64", 2**40], [0, "object", 1]])
def test_an_array_must_lie_within_the_file(place):
    with pytest.raises(ValueError, match="array"):
        _values.from_json({"$array": place}, np.zeros(4))


def test_a_loaded_monitor_does_not_keep_the_files_bytes(saved):
    holders = sys.getrefcount(saved)
    monitor = loads(saved)
    assert (sys.getrefcount(saved), monitor.status().rows) == (holders, 160)


@pytest.mark.parametrize("place", ["a new file", "an existing file", "a file object"])
@pytest.mark.parametrize("shape", [(3000, 30), (100_000, 1)], ids=["wide", "long"])
def test_saving_takes_under_twice_the_files_size(tmp_path, place, shape):
    monitor = CDFChangeMonitor(max_history=None if shape[1] == 1 else "auto")
    monitor.partial_fit(normal(shape)).save(path := tmp_path / "monitor")
    with open(tmp_path / "object", "wb") as file:
        tracemalloc.start()
        monitor.save({"a new file": tmp_path / "new", "an existing file": path}.get(place, file))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert peak < 2 * path.stat().st_size


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("cls", [CDFChangeMonitor, MeanChangeMonitor])
@pytest.mark.parametrize("seen", [0, 1200])
def test_every_pickle_protocol(protocol, cls, seen):
    x = regimes(700)
    monitor = cls(alpha=0.01).partial_fit(x[:seen])
    twin = pickle.loads(pickle.dumps(monitor, protocol))
    assert reading(twin.partial_fit(x[seen:])) == reading(monitor.partial_fit(x[seen:]))
    assert twin.events_


def test_a_pickle_keeps_a_selector_for_many_features():
    monitor = CDFChangeMonitor(selector=FixedPoints([1.5]), groups=[list(range(12))])
    twin = pickle.loads(pickle.dumps(monitor.fit(normal((300, 12)))))
    assert readings(twin, normal((9, 12), 1)) == readings(monitor, normal((9, 12), 1))


@pytest.mark.parametrize("name", ["Mine", "CDFChangeMonitor"])
def test_a_subclass_is_refused_whatever_its_name(name):
    with pytest.raises(TypeError, match=f"subclass, {name}.*pickle"):
        dumps(type(name, (CDFChangeMonitor,), {})())
