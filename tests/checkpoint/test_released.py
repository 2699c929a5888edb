"""Files and pickles that releases wrote, which every later release must open."""

import gzip
import json
import pickle
import subprocess
import sys
import zipfile
from dataclasses import asdict, replace

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skmonitor import _moved, load
from skmonitor._estimators import dumps, loads

from ..data import (
    make_format2,
    make_format3,
    make_format4,
    make_format4_more,
    make_format4_relations,
    make_format5,
    make_old_modules,
    make_pickles,
    make_scans,
)
from ..streams import phase_rows
from .support import DATA, in_a_later_release, rewritten

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
MAKERS = {"format2": make_format2, "format3": make_format3, "format4": make_format4}
PATHS = sorted(path for folder in MAKERS for path in (DATA / folder).glob("*.skm"))
each_file = pytest.mark.parametrize("path", PATHS, ids=lambda p: f"{p.parent.name}-{p.stem}")
MORE = DATA / "format4" / "more"


def places(events):
    return [[event.index, event.change_point] for event in events]


def assert_alike(monitor, found, released):
    """Only the paper's procedure must raise the very same alarms. Others find the same changes."""
    if monitor.calibration == "paper":
        assert found == released
    for ours, theirs in (found, released), (released, found):
        for index, change in ours:
            assert any(abs(change - c) <= 20 + max(index - change, i - c) / 2 for i, c in theirs)


def opened(path):
    """Return the monitor, what was recorded with it, and the rows that it has had and has not."""
    expected = json.loads(path.with_suffix(".json").read_text())
    rows = MAKERS[path.parent.name].STREAMS[expected["stream"]]()
    return load(path), expected, rows[: expected["seen"]], rows[expected["seen"] :]


@each_file
def test_a_file_opens_with_what_it_had_learned_and_reported(path):
    monitor, expected, seen, _ = opened(path)
    maker = MAKERS[path.parent.name]
    assert monitor.get_params() == maker.CASES[path.stem][0].get_params()
    found, saved = maker.account_of(monitor)["facts"], expected["saved"]["facts"]
    for account in found, saved:
        account.pop("relations", None)
        del account["flags"][1]  # A warning may have come from a test that is gone.
        # A feature that has just changed is learning, where it was watching until the next row.
        for feature in account["features"]:
            feature[0] = feature[0].replace("learning", "watching")
        if path.stem == "scouting":  # It is in its warm-up: no baseline.
            del account["drifted"]
    assert found == saved
    events = monitor.events_
    figures = [e.statistic for e in events] + [c.effect for e in events for c in e.changes]
    assert figures == expected["saved"]["figures"][2 : 2 + len(figures)]

    stream, table = monitor._stream, pd.DataFrame(seen)
    assert list(stream.reader.names) == list(table.columns)
    for series in stream.roster.series:
        if (
            series.role == "value"
            and not series.is_category
            and table[series.feature].dtype == float
        ):
            kept = stream.history.values(series.source, stream.history.start, stream.position)
            np.testing.assert_array_equal(kept, table[series.feature][-8192:])


@each_file
def test_it_goes_on_to_the_changes_that_its_release_found(path):
    monitor, expected, _, rest = opened(path)
    then = expected["at_the_end"]
    # Once it has been saved again, it goes on identically.
    twin = loads(dumps(monitor)).resume().partial_fit(rest)
    assert monitor.resume().partial_fit(rest).events_ == twin.events_
    assert_alike(monitor, places(monitor.events_), [e[:2] for e in then["facts"]["events"]])
    named = {change.feature for event in monitor.events_ for change in event.changes}
    assert named == {feature for feature, _ in then["facts"]["changes"]}
    if monitor.calibration == "paper":
        assert monitor.statistic_ == pytest.approx(then["figures"][0], rel=1e-9)


@pytest.mark.parametrize("name", ["breakage", "mixed-warming-up", "segments", "silent", "archive"])
def test_it_has_a_report(name):
    monitor = load(DATA / "format4" / f"{name}.skm")
    assert f"{monitor.status().rows:,} rows" in monitor.to_html()


@pytest.mark.parametrize("folder", ["format3", "format4"])
def test_the_baseline_is_the_first_one_so_a_return_is_a_recovery(folder):
    monitor, _, _, rest = opened(DATA / folder / "phases-apart.skm")
    (event,) = monitor.update_many(rest)
    assert [(each.feature, each.recovered) for each in event.changes] == [("a", True)]
    assert [name for name, each in monitor.status().features.items() if each.drifted] == ["b"]


@pytest.mark.parametrize("is_saved_again", [False, True])
@pytest.mark.parametrize("name", ["format3/breach", "format4/broken-link"])
def test_a_broken_relation_is_not_reported_again_and_its_repair_is(name, is_saved_again):
    monitor, _, _, rest = opened(DATA / f"{name}.skm")
    monitor = in_a_later_release(monitor) if is_saved_again else monitor
    assert monitor.status().features[2].drifted
    (event,) = monitor.update_many(rest)
    assert [(each.feature, each.recovered) for each in event.changes] == [(2, True)]
    assert not monitor.status().features[2].drifted


@pytest.mark.parametrize("name", make_format4_relations.SHAPES)
def test_a_broken_relation_of_any_shape_is_reported_only_when_mended(name):
    monitor = load(DATA / "format4" / "relations" / f"{name}.skm")
    assert all(each.drifted for each in monitor.status().features.values())
    X = make_format4_relations.rows(name)
    (event,) = monitor.update_many(X[make_format4_relations.SAVED_AT :])
    assert [each.recovered for each in event.changes] == [True, True]
    assert not any(each.drifted for each in monitor.status().features.values())


def test_popped_events_stay_in_the_report():
    monitor = load(DATA / "format4" / "popped.skm")
    assert (monitor.events_, places(monitor._stream.popped)) == ([], [[508, 501]])


@pytest.mark.parametrize("name", ["mixed", "joint", "mean"])
def test_format_1(name):
    expected = json.loads((DATA / "format1" / f"{name}.json").read_text())
    monitor = load(DATA / "format1" / f"{name}.skm").partial_fit(expected["rows"])
    assert_alike(monitor, places(monitor.events_), [each[:2] for each in expected["events"]])
    assert {name for e in monitor.events_ for name in e.features} == {*expected["events"][-1][2]}
    if monitor.calibration == "paper":
        figures = [*(event.statistic for event in monitor.events_), monitor.statistic_]
        assert figures == pytest.approx(expected["statistics"], rel=1e-9)


@pytest.mark.parametrize("path", sorted(DATA.glob("format1/phases/*.skm")), ids=lambda p: p.stem)
def test_format_1_in_every_phase(path):
    expected, monitor = json.loads(path.with_suffix(".json").read_text()), load(path)
    assert places(monitor.events_) == expected["earlier"]
    assert monitor.drift_detected == expected["reading"][0]
    later = monitor.update_many(phase_rows()[expected["seen"] :])
    assert_alike(monitor, places(later), expected["later"])
    if monitor.calibration == "paper":
        assert monitor.statistic_ == pytest.approx(expected["statistic"], rel=1e-9)


@pytest.mark.parametrize("is_saved_again", [False, True])
@pytest.mark.parametrize("name", make_format4_more.CASES)
def test_more_states_of_format_4(name, is_saved_again):
    _, rows, _, seen, pause = make_format4_more.CASES[name]
    expected, X = json.loads((MORE / "events.json").read_text())[name], rows()
    monitor = load(MORE / f"{name}.skm")
    monitor = in_a_later_release(monitor) if is_saved_again else monitor
    assert places(monitor.events_) == expected["saved"]
    found = make_format4_more.feed(monitor, X, seen, len(X), pause)
    assert len(found) > len(expected["saved"])
    if name == "under-way":
        del expected["at_the_end"][1]  # Nothing changes there.
    if name == "days":  # One day lies 0.8 below the last, which a new monitor also reports.
        found = [each for each in found if abs(each[1] - 45_000) > 20]
    assert_alike(monitor, found, expected["at_the_end"])


@pytest.mark.parametrize("is_rebuilt", [False, True])
@pytest.mark.parametrize("name", make_format5.CASES)
def test_format_5(name, is_rebuilt):
    _, rows, _, seen, pause = make_format5.CASES[name]
    expected, X = json.loads((DATA / "format5" / "events.json").read_text())[name], rows()
    data = (DATA / "format5" / f"{name}.skm").read_bytes()
    monitor = loads(rewritten(data, working_version=0, working=None) if is_rebuilt else data)
    assert places(monitor.events_) == expected["saved"]
    found = make_format4_more.feed(monitor, X, seen, len(X), pause)
    assert len(found) > len(expected["saved"])
    assert_alike(monitor, found, expected["at_the_end"])


def test_a_pickled_error_monitor_goes_on():
    monitor = pickle.loads((DATA / "format5" / "errors.pickle").read_bytes())
    window = make_format5.errors()[900 - monitor.width : 900]
    assert monitor.estimation == pytest.approx(window.mean())
    flags = [monitor.update(each) or monitor.drift_detected for each in make_format5.errors()[900:]]
    assert 100 <= flags.index(True) < 200


def test_how_much_days_differ_comes_along():
    """A day's mean has up to 270 times the variance of as many independent rows."""
    stream = load(MORE / "days.skm")._stream
    assert 45 < stream.detectors.inflation(stream.roster.series[0], 4000) < 250


def test_times_and_names_of_categories_come_along():
    (event,) = load(MORE / "text-warming-up.skm").update_many(make_format4_more.as_text()[100:])
    assert event.time.isoformat() == make_format4_more.as_text()[event.index]["at"]
    X = make_format4_more.long_tails()[1500:]
    (event,) = load(MORE / "long-tails.skm").update_many(X.assign(city="c2"))[:1]
    assert "'c2'" in str(event)


def test_only_an_old_pickle_imports_the_old_readers_and_no_import_hook_is_added():
    program = """
import pickle, sys, narwhals, pandas, scipy.stats, sklearn.covariance
hooks = [*sys.meta_path, *sys.path_hooks, *sys.path]
from skmonitor import CDFChangeMonitor
from skmonitor._estimators import dumps, loads
loads(dumps(CDFChangeMonitor().fit(list(range(50)))))
assert not [name for name in sys.modules if "._old" in name.replace("._older", "")]
assert pickle.load(open(sys.argv[1], "rb"))["scan"].events
assert hooks == [*sys.meta_path, *sys.path_hooks, *sys.path]
"""
    command = [sys.executable, "-W", "ignore", "-c", program, MORE / "results.pickle"]
    subprocess.run(command, check=True)


each_release = pytest.mark.parametrize(
    "folder", sorted((DATA / "pickles").iterdir()), ids=lambda path: path.name
)


@each_release
@pytest.mark.parametrize("file", [*(f"{n}.pickle" for n in make_pickles.cases()), "step.joblib"])
def test_a_pickle_opens_whole_and_goes_on(folder, file):
    name, X = file.split(".")[0], make_pickles.rows()[make_pickles.SAVED_AT :]
    expected = json.loads((folder / "events.json").read_text())[name]
    estimator = joblib.load(folder / file)
    *earlier, later = make_pickles.feed(estimator, X)
    assert earlier == expected["saved"]
    if name == "paper":
        assert later == pytest.approx(expected["at_the_end"][-1], rel=1e-9)
    else:
        assert later[1] == pytest.approx(expected["at_the_end"][-1][1], abs=20)
    monitor = getattr(estimator, "monitor_", estimator)
    assert loads(dumps(monitor)).events_ == monitor.events_


@each_release
def test_a_steps_callback_comes_along_with_the_events_that_it_holds(folder):
    step = joblib.load(folder / "step.pickle")
    (event,), (from_checkpoint,) = step.on_event.__self__, step.monitor_.events_
    assert event == from_checkpoint == replace(event) != replace(event, changes=())
    assert hash(event) == hash(from_checkpoint)
    assert asdict(event)["changes"][0]["segment"] is None
    assert "rose from" in str(event)
    step.transform(make_pickles.rows()[make_pickles.SAVED_AT :])
    assert step.on_event.__self__ == step.monitor_.events_


@each_release
def test_parameters_that_came_later_have_their_defaults(folder):
    X = make_pickles.rows()
    for name, estimator in pickle.loads((folder / "unfitted.pickle").read_bytes()).items():
        expected = make_pickles.cases()[name]
        if name == "step" and folder.name in ("0.3.0", "0.4.0"):
            expected.set_params(on_error="raise")  # Their default, which a pickle keeps.
        assert repr(estimator).split(" at 0x")[0] == repr(expected).split(" at 0x")[0]
        fitted = clone(estimator).fit(X[:200])
        assert getattr(fitted, "monitor_", fitted).n_features_in_ == 1


@pytest.mark.parametrize("path", sorted(DATA.glob("pickles/*/scan.*")), ids=lambda p: p.parent.name)
def test_a_pickled_scan_keeps_its_frame_its_rows_and_its_report(path):
    pytest.importorskip("pandas", "3")  # It wrote their index, which earlier versions cannot read.
    scan, columns = pickle.loads(gzip.decompress(path.read_bytes()))
    X = make_scans.rows()[make_scans.N_FITTED :]
    pd.testing.assert_frame_equal(scan.to_frame(), pd.DataFrame(columns, X.index))
    assert scan.to_dict()["events"][-1]["features"] == ["c"]
    record = scan._record()
    np.testing.assert_array_equal(record.values(record.series_of("c", "value")), X.c)
    np.testing.assert_array_equal(record.instants, X.index.as_unit("ns").asi8)
    named = {name for event in scan.events for name in event.features}
    assert {name for name, each in record.status.features.items() if each.drifted} == named
    assert "north" in scan.to_html()
    assert pickle.loads(pickle.dumps(scan)).to_html() == scan.to_html()


def test_the_old_modules_hold_one_import_each():
    archive = zipfile.ZipFile(_moved._ARCHIVE)
    assert {archive.read(name).decode() for name in archive.namelist()} == {make_old_modules.SOURCE}


def test_pickled_results():
    results = pickle.loads((MORE / "results.pickle").read_bytes())
    scan, status, groups = results["scan"], results["status"], results["groups"]
    assert len(scan.statistic) == len(scan.threshold) == 150
    assert "rose from" in str(scan.events[0])
    assert str(scan.events[0]) in str(scan)
    assert (status.rows, list(status.features)) == (0, ["a", "b", "shop"])
    assert "shop" in str(status)
    assert [group.features for group in groups][:2] == [("a",), ("b",)]
