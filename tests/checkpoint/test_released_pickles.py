"""Pickles that releases wrote, which every later release must open."""

import io
import json
import pickle
from dataclasses import asdict, replace
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.base import clone

import skmonitor

from ..data.make_pickles import SAVED_AT, cases, feed, rows

FOLDERS = sorted((Path(__file__).parents[1] / "data" / "pickles").iterdir())
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: path.name)


@pytest.mark.parametrize("file", [*(f"{name}.pickle" for name in cases()), "step.joblib"])
def test_it_opens_whole_and_goes_on(folder, file):
    name, form = file.split(".")
    expected = json.loads((folder / "events.json").read_text())[name]
    path = folder / file
    estimator = joblib.load(path) if form == "joblib" else pickle.loads(path.read_bytes())
    *earlier, later = feed(estimator, rows()[SAVED_AT:])
    assert earlier == expected["saved"]
    if name == "paper":
        assert later == pytest.approx(expected["at_the_end"][-1], rel=1e-9)
    else:
        assert later[:2] == pytest.approx(expected["at_the_end"][-1][:2], abs=20)
    monitor = getattr(estimator, "monitor_", estimator)
    monitor.save(saved := io.BytesIO())
    assert skmonitor.load(io.BytesIO(saved.getvalue())).events_ == monitor.events_


def test_a_steps_callback_comes_along_with_the_events_that_it_holds(folder):
    step = pickle.loads((folder / "step.pickle").read_bytes())
    step.transform(rows()[SAVED_AT:])
    told, events = step.on_event.__self__, step.monitor_.events_
    assert [each.to_dict() for each in told] == [each.to_dict() for each in events]
    assert "rose from" in str(told[0])


@pytest.mark.parametrize("name", ["step.pickle", "step.joblib"])
def test_a_pickled_event_has_every_field(folder, name):
    step = joblib.load(folder / name)
    (event,), (from_checkpoint,) = step.on_event.__self__, step.monitor_.events_
    assert event == from_checkpoint == replace(event) != replace(event, changes=())
    assert hash(event) == hash(from_checkpoint)
    assert asdict(event)["changes"][0]["kind"] == "up"
    assert asdict(event)["changes"][0]["segment"] is None
    assert f"severity={event.severity!r}" in repr(event)


def test_parameters_that_came_later_have_their_defaults(folder):
    for name, estimator in pickle.loads((folder / "unfitted.pickle").read_bytes()).items():
        expected = cases()[name]
        if name == "step" and folder.name in ("0.3.0", "0.4.0"):
            expected.set_params(on_error="raise")  # Their default, which a pickle keeps.
        assert repr(estimator).split(" at 0x")[0] == repr(expected).split(" at 0x")[0]
        assert np.size(feed(clone(estimator).fit(rows()[:200]), rows()[200:SAVED_AT]))
