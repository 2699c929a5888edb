"""Files that releases wrote, which every later release must open."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import skmonitor
from skmonitor._checkpoint import _archive, _records
from skmonitor._cycle._phase import Phase
from skmonitor._monitors import dumps, loads

from ..data import make_format3
from ..data.make_format2 import STREAMS, account_of
from ..streams import normal, phase_rows, readings

DATA = Path(__file__).parents[1] / "data"
FORMAT_2 = sorted((DATA / "format2").glob("*.skm"))
FORMAT_3 = sorted((DATA / "format3").glob("*.skm"))


@pytest.mark.parametrize("name", ["mixed", "joint", "mean"])
def test_format_1_opens_and_continues(name):
    expected = json.loads((DATA / "format1" / f"{name}.json").read_text())
    monitor = skmonitor.load(DATA / "format1" / f"{name}.skm")
    monitor.update_many(expected["rows"])
    for event, (index, change, features) in zip(monitor.events_, expected["events"], strict=True):
        assert change <= event.index <= index
        assert (event.change_point, list(event.features)) == (change, features)
    if monitor.calibration == "paper":
        assert [event.index for event in monitor.events_] == [
            each[0] for each in expected["events"]
        ]
        figures = [*(event.statistic for event in monitor.events_), monitor.statistic_]
        assert figures == pytest.approx(expected["statistics"], rel=1e-9)


@pytest.mark.parametrize(
    "path", sorted((DATA / "format1" / "phases").glob("*.skm")), ids=lambda path: path.stem
)
def test_format_1_in_every_phase(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    monitor = loads(dumps(skmonitor.load(path)))
    assert [list(dataclasses.astuple(e)[:2]) for e in monitor.events_] == expected["earlier"]
    assert (monitor.drift_detected, monitor.p_value_) == pytest.approx(expected["reading"])
    later = [
        [e.index, e.change_point] for e in monitor.update_many(phase_rows()[expected["seen"] :])
    ]
    if monitor.calibration == "paper":
        assert later == expected["later"]
        assert monitor.statistic_ == pytest.approx(expected["statistic"], rel=1e-9)
    else:
        assert len(later) == len(expected["later"])
        if path.stem == "robust-due":  # Its next change is found under the saved reference.
            assert later[0] <= expected["later"][0]
        assert np.array(later) == pytest.approx(np.array(expected["later"]), abs=20)


def test_a_migrated_monitor_gains_the_fence():
    monitor = skmonitor.load(DATA / "format1" / "joint.skm")
    assert "fence_ratio" in monitor.scan(normal((50, 2))).to_frame()


@pytest.mark.parametrize("path", FORMAT_2, ids=lambda path: path.stem)
def test_format_2_opens_and_continues(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    monitor = skmonitor.load(path)
    assert_same_account(account_of(monitor), expected["saved"])
    monitor.update_many(STREAMS[expected["stream"]]()[expected["seen"] :])
    found, then = account_of(monitor), expected["at_the_end"]
    if len(monitor._stream.watches) == 1:
        if len(monitor.events_) == 1 or monitor.calibration == "paper":
            assert_same_account(found, then)
            return
        # A reference that is learned after the file was opened follows the present method.
        assert found["facts"]["changes"] == then["facts"]["changes"]
        assert found["figures"][2] == pytest.approx(then["figures"][2])
        now, released = (np.array([e[:2] for e in a["facts"]["events"]]) for a in (found, then))
        assert (now[0] == released[0]).all()
        assert (now[:, 0] <= released[:, 0]).all()
        assert now == pytest.approx(released, abs=20)
        return
    # In a table the other features no longer restart, and those that changed share a change point.
    # A season that follows the clock now allows for days that differ, which costs a few rows.
    assert found["facts"]["changes"] == then["facts"]["changes"]
    for event, (index, change, *_) in zip(monitor.events_, then["facts"]["events"], strict=True):
        assert event.index == pytest.approx(index, abs=8)
        assert event.change_point == pytest.approx(change, abs=10)
    has_same_rows = [event.index for event in monitor.events_] == [
        index for index, *_ in then["facts"]["events"]
    ]
    if has_same_rows and not any(each.period for each in monitor.status().features.values()):
        statistics = [event.statistic for event in monitor.events_]
        assert statistics == pytest.approx(then["figures"][2 : 2 + len(statistics)])


def assert_same_account(found, expected):
    assert found["facts"] == expected["facts"]
    assert found["figures"] == pytest.approx(expected["figures"], nan_ok=True)


@pytest.mark.parametrize("path", FORMAT_2, ids=lambda path: path.stem)
def test_format_2_goes_on_alike_once_it_is_saved_again(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    rest = STREAMS[expected["stream"]]()[expected["seen"] :]
    migrated = skmonitor.load(path)
    assert readings(loads(dumps(migrated)), rest) == readings(migrated, rest)


def records_in(paths):
    return [each for path in paths for each in _archive.unpack(path.read_bytes())[0]["objects"]]


def phases_in(paths):
    return {each["arguments"]["phase"] for each in records_in(paths) if each["type"] == "cycle"}


def test_the_files_of_format_2_hold_every_phase():
    assert phases_in(FORMAT_2) == set(Phase) - {Phase.SCOUTING, Phase.RESTING}  # These came later.


@pytest.mark.parametrize("path", FORMAT_3, ids=lambda path: path.stem)
def test_format_3_opens_and_continues(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    monitor = skmonitor.load(path)
    assert_same_account(make_format3.account_of(monitor), expected["saved"])
    monitor.update_many(make_format3.STREAMS[expected["stream"]]()[expected["seen"] :])
    assert_same_account(make_format3.account_of(monitor), expected["at_the_end"])


def test_the_files_of_format_3_hold_every_record_and_phase():
    assert {each["type"] for each in records_in(FORMAT_3)} >= set(_records.RECORDS)
    # Until the first warm-up ends there are no watches to be in these two.
    assert phases_in(FORMAT_3) == set(Phase) - {Phase.SCOUTING, Phase.WARMING_UP}
    assert len(phases_in([DATA / "format3" / "phases-apart.skm"])) == 3
