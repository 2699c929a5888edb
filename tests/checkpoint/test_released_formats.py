"""Files that releases wrote, which every later release must open."""

import dataclasses
import json
import re
import zipfile
from pathlib import Path

import pytest

import skmonitor

from ..data import make_format2, make_format3, make_format4
from ..streams import normal, phase_rows, readings, reloaded, saved
from .documents import dicts_in, document_in
from .test_working_part import in_a_later_release

DATA = Path(__file__).parents[1] / "data"
MAKERS = {"format2": make_format2, "format3": make_format3, "format4": make_format4}
LATER_FORMATS = pytest.mark.parametrize(
    "path",
    sorted(path for folder in MAKERS for path in (DATA / folder).glob("*.skm")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)


def assert_alike(monitor, found, released):
    """Lists of [index, change point]. Only the paper's procedure must find the very same."""
    if monitor.calibration == "paper":
        assert found == released
        return
    assert len(found) == len(released)
    for (index, change), (old_index, old_change) in zip(found, released, strict=True):
        slack = 20 + old_index - old_change
        assert index <= old_index + 4 * slack  # A short history can look restless by chance.
        assert change == pytest.approx(old_change, abs=slack)


@pytest.mark.parametrize("name", ["mixed", "joint", "mean"])
def test_format_1_opens_and_continues(name):
    expected = json.loads((DATA / "format1" / f"{name}.json").read_text())
    monitor = skmonitor.load(DATA / "format1" / f"{name}.skm").partial_fit(expected["rows"])
    found = [[event.index, event.change_point] for event in monitor.events_]
    assert_alike(monitor, found, [each[:2] for each in expected["events"]])
    assert [list(e.features) for e in monitor.events_] == [e[2] for e in expected["events"]]
    if monitor.calibration == "paper":
        figures = [*(event.statistic for event in monitor.events_), monitor.statistic_]
        assert figures == pytest.approx(expected["statistics"], rel=1e-9)


@pytest.mark.parametrize(
    "path", sorted((DATA / "format1" / "phases").glob("*.skm")), ids=lambda path: path.stem
)
def test_format_1_in_every_phase(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    monitor = reloaded(skmonitor.load(path))
    assert [list(dataclasses.astuple(e)[:2]) for e in monitor.events_] == expected["earlier"]
    assert (monitor.drift_detected, monitor.p_value_) == pytest.approx(expected["reading"])
    later = monitor.update_many(phase_rows()[expected["seen"] :])
    assert_alike(monitor, [[event.index, event.change_point] for event in later], expected["later"])
    if monitor.calibration == "paper":
        assert monitor.statistic_ == pytest.approx(expected["statistic"], rel=1e-9)


def test_a_migrated_monitor_gains_the_later_tests():
    monitor = skmonitor.load(DATA / "format1" / "joint.skm")
    assert {"fence_ratio", "steps_ratio"} < set(monitor.scan(normal((50, 2))).to_frame())


def opened(path):
    """The monitor, what was recorded with it, and the rows that it has yet to see."""
    expected = json.loads(path.with_suffix(".json").read_text())
    rows = MAKERS[path.parent.name].STREAMS[expected["stream"]]()
    return skmonitor.load(path), expected, rows[expected["seen"] :]


def assert_same_account(found, expected):
    assert found["facts"] == expected["facts"]
    assert found["figures"] == pytest.approx(expected["figures"], nan_ok=True)


@LATER_FORMATS
def test_a_file_opens_with_all_that_it_had_learned_and_reported(path):
    monitor, expected, _ = opened(path)
    found = MAKERS[path.parent.name].account_of(monitor)
    if monitor.calibration != "paper":  # A warning may have come from a test that begins anew.
        del found["facts"]["flags"][1], expected["saved"]["facts"]["flags"][1]
    if path.parent.name == "format3":  # Its allowances have become dispersions.
        for _, period in reversed(found["facts"]["features"]):
            was, now = (each["figures"].pop() for each in (expected["saved"], found))
            assert was / 2 * (period == "None") <= now <= max(4 * was, 0.1)
    assert_same_account(found, expected["saved"])


@LATER_FORMATS
def test_it_goes_on_to_the_changes_that_its_release_found(path):
    monitor, expected, rest = opened(path)
    assert_goes_on(path, monitor, expected["at_the_end"], rest)


@pytest.mark.parametrize("path", sorted(DATA.glob("format4/*.skm")), ids=lambda path: path.stem)
def test_it_does_so_without_its_working_part(path):
    monitor, expected, rest = opened(path)
    assert_goes_on(path, in_a_later_release(monitor), expected["at_the_end"], rest)


def assert_goes_on(path, monitor, then, rest):
    found = MAKERS[path.parent.name].account_of(monitor.resume().partial_fit(rest))
    if monitor.calibration == "paper":
        assert_same_account(found, then)
    assert sorted(found["facts"]["changes"]) == sorted(then["facts"]["changes"])
    assert_alike(monitor, *([each[:2] for each in a["facts"]["events"]] for a in (found, then)))


@LATER_FORMATS
def test_it_goes_on_bit_for_bit_once_it_is_saved_again(path):
    monitor, _, rest = opened(path)
    rest = rest[:600].to_dict("records") if hasattr(rest, "to_dict") else rest[:600]
    assert readings(reloaded(monitor), rest) == readings(monitor, rest)


@pytest.mark.parametrize(
    ("folder", "absent"),
    [("format2", {"resting"}), ("format3", {"warming up"}), ("format4", {"warming up"})],
)
def test_the_files_hold_every_phase_that_a_release_could_save(folder, absent):
    texts = (zipfile.ZipFile(path).read("monitor.json") for path in (DATA / folder).glob("*.skm"))
    phases = {
        each["phase"] for text in texts for each in dicts_in(json.loads(text)) if "phase" in each
    }
    usual = {"awaiting", "watching", "alarmed", "alarmed again", "relearning", "holding"}
    assert phases == (usual | {"warming up", "resting"}) - absent


def test_the_manual_defines_every_durable_field():
    documented = set(
        re.findall(r"`(\w+)`", (DATA.parents[1] / "docs" / "checkpoints.md").read_text())
    )
    fields = set()
    for path in DATA.glob("format[34]/*.skm"):
        durable = document_in(saved(skmonitor.load(path)))["durable"]
        del durable["settings"]
        for each in dicts_in(durable):
            for users_own in "before", "after", "bad_input":
                each.pop(users_own, None)
            fields |= {key for key in each if isinstance(key, str)}
    assert len(fields) > 100
    assert fields - documented == set()


@LATER_FORMATS
def test_it_has_a_report(path):
    monitor = skmonitor.load(path)
    assert f"{monitor.status().rows:,} rows" in monitor.to_html()
