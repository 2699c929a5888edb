"""With on_bad_input="report", a changed schema is an event and the other features go on."""

import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from skmonitor import CDFChangeMonitor
from skmonitor.pipeline import MonitorStep

from ..streams import normal, readings, reloaded, saved

ROWS = pd.DataFrame(normal((3000, 2)), columns=["a", "b"])
ROWS.loc[2200:, "b"] += 2
LEARNED, LIVE = ROWS[:1000], ROWS[1000:].reset_index(drop=True)


def with_cells(cell, rows=slice(500, None)):
    live = LIVE.astype(object)
    live["a"] = [cell if i in range(len(live))[rows] else x for i, x in enumerate(LIVE["a"])]
    return live


BATCHES = {
    "price": (with_cells("$2.50"), 500, "'a' has a value that cannot be read, '$2.50'"),
    "some prices": (with_cells("$2.50", slice(500, None, 5)), 500, "cannot be read, '$2.50'"),
    "one dict": (with_cells({"x": 1}, slice(7, 8)), 7, "cannot be read, {'x': 1}"),
    "a date": (with_cells(pd.Timestamp("2024-01-01")), 500, "cannot be read, Timestamp("),
    "added": (LIVE.assign(z=1), 0, "'z' is a new column, and is not watched"),
    "dropped": (LIVE[["b"]], 0, "'a' is no longer among the columns"),
}


def fitted(**params):
    return CDFChangeMonitor(on_bad_input="report", groups="per_feature", **params).fit(LEARNED)


@pytest.mark.parametrize("missing", ["category", "omit", "raise"])
@pytest.mark.parametrize("fault", BATCHES)
def test_it_is_told_once_and_the_others_go_on(fault, missing):
    batch, row, words = BATCHES[fault]
    monitor = fitted(missing=missing)
    told, shift = monitor.update_many(batch)
    assert (told.index, told.change_point, told.severity) == (row, row, "breakage")
    assert [change.kind for change in told.changes] == ["schema"]
    assert words in str(told)
    assert shift.features == ("b",)
    assert monitor.status().rows == len(batch)


@pytest.mark.parametrize("fault", BATCHES)
def test_the_default_raises_and_consumes_nothing(fault):
    monitor = CDFChangeMonitor().fit(LEARNED)
    before = saved(monitor)
    with pytest.raises((TypeError, ValueError)):
        monitor.update_many(BATCHES[fault][0])
    assert saved(monitor) == before


@pytest.mark.parametrize("fault", ["price", "some prices", "added"])
def test_dicts_chunks_scans_and_checkpoints_agree(fault):
    batch, row, _ = BATCHES[fault]
    result, records, looped = fitted().scan(batch), batch.to_dict("records"), fitted()
    readings(looped, records[:row])
    assert looped.predict_one(records[row])
    readings(looped, records[row : row + 3])
    looped = reloaded(reloaded(looped).partial_fit(records[row + 3 :]))
    assert list(map(str, looped.events_)) == list(map(str, result.events))
    assert fitted().decision_function(batch)[row] > 0
    assert "Breakage detected" in result.to_html()


def test_a_renamed_column_is_one_event_in_a_warm_up_too():
    monitor = CDFChangeMonitor(on_bad_input="report")
    monitor.update_many(ROWS[:100])
    (event,) = monitor.update_many(ROWS[100:110].rename(columns={"a": "A"}))
    assert (event.index, event.features) == (100, ("A", "a"))


def test_numbers_that_came_as_text_and_change_their_form():
    monitor = CDFChangeMonitor(on_bad_input="report").fit(LEARNED.astype(str))
    event = monitor.update_many(with_cells("2,50").astype(str))[0]
    assert (event.index, event.changes[0].kind) == (500, "schema")


def test_relearning_lets_it_be_told_again():
    monitor, batch = fitted(), BATCHES["one dict"][0][:10]
    assert [len(monitor.update_many(batch)) for _ in range(2)] == [1, 0]
    assert len(monitor.relearn("a").update_many(batch)) == 1


def test_fit_a_wrong_width_and_a_bad_setting_still_raise():
    with pytest.raises(TypeError, match="holds a dict"):
        CDFChangeMonitor(on_bad_input="report").fit(BATCHES["one dict"][0])
    with pytest.raises(ValueError, match="expecting 2 features"):
        fitted().update_many(normal((5, 3)))
    with pytest.raises(ValueError, match="on_bad_input must be one of"):
        CDFChangeMonitor(on_bad_input="ignore").fit(LEARNED)


@pytest.mark.parametrize("fault", ["price", "added", "dropped"])
def test_a_pipeline_step_tells_it_and_passes_the_rows_on(fault):
    told, batch = [], BATCHES[fault][0]
    step = MonitorStep(CDFChangeMonitor(on_bad_input="report"), on_event=told.append)
    assert make_pipeline(step).fit(LEARNED).transform(batch) is batch
    assert told[0].changes[0].kind == "schema"
