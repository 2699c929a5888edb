"""A program that passes on release 0.2.0, and uses what that release added to the first.

It is never edited to suit a later one.
"""

import dataclasses
import io
import json
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from river import linear_model
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skmonitor
from skmonitor import CDFChangeMonitor, DriftEvent, FeatureChange, MeanChangeMonitor, MonitorWarning
from skmonitor.pipeline import MonitorStep
from skmonitor.plotting import plot_event

rng = np.random.default_rng(0)
hours = pd.date_range("2024-01-01", periods=3000, freq="h", tz="Europe/Paris")
frame = pd.DataFrame(
    {
        "at": hours,
        "load": rng.normal(50 + 20 * (hours.hour >= 9), 2),
        "errors": rng.normal(10, 1, 3000),
        "zip": rng.choice([1010, 2020, 3030], 3000),
        "id": np.arange(3000),
    }
)
frame.loc[2000:, "load"] += 5
frame.loc[2600:, "errors"] -= 2
learn, live = frame[:1000], frame[1000:]

# The new parameters, and the status.
monitor = CDFChangeMonitor(
    period="auto",
    direction={"errors": "increase"},
    min_effect=0.05,
    feature_types={"zip": "category", "id": "ignore", "at": "time"},
    max_history="auto",
).fit(learn)
status = monitor.status()
assert (status.rows, status.learning) == (0, False)
assert [each.type for each in status.features.values()] == [
    "time",
    "number",
    "number",
    "category",
    "ignore",
]
load = status.features["load"]
assert (load.state, load.reason, load.period) == ("watching", None, timedelta(days=1))
assert load.p_value == 1
assert 0 <= load.effect < 0.2
assert 0 < load.expected_delay < 300
assert status.features["id"].state == "unwatched"
assert json.loads(json.dumps(status.to_dict()))["features"]["load"]["state"] == "watching"
assert list(status.to_frame()["feature"]) == list(frame)
assert "load" in str(status)

# Events that say what changed, and when.
result = monitor.scan(live)
(event,) = monitor.update_many(live)
assert list(result.events) == [event]
assert 1000 <= event.index < 1100
assert (event.time, event.change_time) == (
    hours[1000 + event.index],
    hours[1000 + event.change_point],
)
change = event.changes[0]
assert isinstance(change, FeatureChange)
assert (change.feature, change.kind) == ("load", "up")
assert change.effect > 0.3
assert change.p_value < 0.01
assert change.after["median"] > change.before["median"]
assert "'load' rose" in str(event)
assert json.loads(json.dumps(event.to_dict()))["changes"][0]["kind"] == "up"
built = FeatureChange("a", "up", 0.5, {"median": 1.0}, {"median": 2.0}, 0.01)
assert dataclasses.astuple(built)[:3] == ("a", "up", 0.5)
assert DriftEvent(9, 4, ("a",), 2.0, 1.0, time=None, change_time=None, changes=(built,)).changes

# The report, and the plots.
assert "load" in result.to_html()
result.to_html("report.html")
assert Path("report.html").read_text(encoding="utf-8") == result.to_html()
assert json.loads(json.dumps(result.to_dict()))["events"][0]["index"] == event.index
assert {"statistic", "threshold", "multiscale_ratio", "fence_ratio"} <= set(result.to_frame())
assert len(result.plot(times=np.arange(len(live)))) == 2
assert plot_event(event, frame, start=-len(learn)) is not None

# A given period, text, and warnings.
series = frame.set_index("at")["load"]
for period in timedelta(days=1), 24:
    assert 2000 <= CDFChangeMonitor(period=period).update_many(series)[0].index < 2100
texts = [{"errors": f"{value:.3f}"} for value in frame["errors"]]
assert CDFChangeMonitor(period=None).update_many(texts)[0].changes[0].kind == "down"
assert MeanChangeMonitor().update_many(frame["errors"])[0].index >= 2600
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    CDFChangeMonitor().fit(np.sort(frame["errors"]))
assert issubclass(caught[0].category, MonitorWarning)

# A checkpoint in a file object.
file = io.BytesIO()
monitor.save(file)
file.seek(0)
assert skmonitor.load(file).events_ == [event]

# A step in the middle of a pipeline.
X, heard = rng.normal(size=(1600, 4)), []
X[1200:, 2] += 2
model = make_pipeline(MonitorStep(CDFChangeMonitor(alpha=0.01), on_event=heard.append), Ridge())
model.fit(X[:1000], X[:1000, 0]).predict(X[1000:])
assert heard == model[0].monitor_.events_
assert heard[0].features[0] == 2
assert model[0].n_features_in_ == len(model[0].get_feature_names_out()) == 4
online = MonitorStep(on_event=heard.append) | linear_model.LinearRegression()
for row in X:
    online.learn_one(dict(zip("abcd", row, strict=True)), row[0])
assert heard[-1].features[0] == "c"

print("The program ran.")
