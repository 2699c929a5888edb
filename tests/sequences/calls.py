"""Give a table to one monitor whole, and to another in odd chunks. They must end alike.

The chunks come by every way that there is, among queries, copies and checkpoints.
"""

import copy
import json
import pickle
import re
import traceback
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import sklearn.base

import skmonitor
from skmonitor import CDFChangeMonitor, MonitorWarning
from skmonitor.pipeline import MonitorStep

from ..streams import reloaded
from .tables import case, pick

PACKAGE = str(Path(skmonitor.__file__).parent)
# The only reasons for which a drawn table may be refused, and only before any row is consumed.
REFUSALS = (
    "The fit sample is too short",
    "the learning sample needs 3 cycles",
    "needs the rows' time",
    "no features to watch",
    "is missing in every row",
    "The long-run covariance is singular",
    "A joint grid of",
)


def same(what, first, second):
    assert first == second, f"{what} differ\n  {str(first)[:1500]}\n  {str(second)[:1500]}"


def told(events):
    return [json.dumps(event.to_dict(), allow_nan=False) + str(event) for event in events]


def as_arrow(frame):
    """Arrow knows no summer time after 2037, so such a frame stays as it is."""
    if "time" in frame and (frame.time.dt.year > 2037).any():
        return frame
    return pa.Table.from_pandas(frame, preserve_index=False)


def as_polars(frame):
    table = as_arrow(frame)
    return frame if table is frame else pl.from_arrow(table)


def as_dicts(frame):
    return frame.to_dict("records")


def as_chunks(frame):
    return [frame[: len(frame) // 2], frame[len(frame) // 2 :]]


def by_step(rng, monitor, rows):
    alerts, known = [], len(monitor.events_)
    step = MonitorStep(on_event=alerts.append, on_error="raise")
    step.monitor_ = monitor
    method = pick(rng, "learn_many", "transform", "learn_one" if len(rows) < 1000 else "transform")
    if method == "learn_one":
        for row in as_dicts(rows):
            step.learn_one(row)
    else:
        given = pick(rng, lambda frame: frame, as_polars, as_arrow, as_dicts)(rows)
        passed_on = getattr(step, method)(given)
        assert method == "learn_many" or passed_on is given, "the step altered its rows"
    same("alerts and events", told(alerts), told(monitor.events_[known:]))


def feed(rng, monitor, rows):
    """By one of the public ways, maybe after asking what the rows would raise."""
    query, is_fitted = pick(rng, *"-----sp"), monitor.__sklearn_is_fitted__()
    result = monitor.scan(rows) if query == "s" else None
    alarms = monitor.predict(rows) if query == "p" and is_fitted else None
    known, start = len(monitor.events_), monitor.status().rows if alarms is not None else 0
    way = pick(rng, "batch", "batch", "batch", "update", "step")
    if way == "update" and len(rows) < 1000:
        for row in as_dicts(rows):
            monitor.update(row)
    elif way == "step":
        by_step(rng, monitor, rows)
    else:
        form = pick(rng, lambda frame: frame, as_dicts, as_polars, as_arrow, as_chunks)
        monitor.update_many(form(rows))
    events = monitor.events_[known:]
    if result:
        same("scan and update", told(result.events), told(events))
        result.to_html(), result.to_frame(), json.dumps(result.to_dict(), allow_nan=False)
    if alarms is not None and monitor.on_drift == "restart":
        same("predict and update", list(alarms.nonzero()[0]), [e.index - start for e in events])


def looked_at(monitor):
    str(monitor.status()), monitor.p_value_, monitor.statistic_
    return monitor


BETWEEN_CHUNKS = (
    *[lambda monitor: monitor] * 3,
    reloaded,
    reloaded,
    lambda monitor: pickle.loads(pickle.dumps(monitor)),
    lambda monitor: monitor.clone(include_attributes=True),
    copy.deepcopy,
    looked_at,
)


def pause_some(monitor, features):
    """Their names are known only once a row has been consumed."""
    monitor.resume().pause(features if monitor.status().features else None)


def relearn(monitor, features):
    monitor.relearn(features if monitor.status().features else None)


COMMANDS = relearn, relearn, pause_some, pause_some, lambda monitor, _: monitor.resume()


def refusal_of(X, params, n_fit):
    """Return which of the `REFUSALS` a table meets, if any."""
    monitor = CDFChangeMonitor(**params)
    try:
        monitor.fit(X[:n_fit]) if n_fit else monitor.update_many(X[: monitor.warm_up])
    except ValueError as error:
        for reason in REFUSALS:
            if reason in str(error):
                return reason
        raise
    return None


def run(seed, X, params, n_fit, relearns):
    rng, whole, popped = np.random.default_rng([seed, 1]), CDFChangeMonitor(**params), []
    pieces = sklearn.base.clone(whole)
    if n_fit:
        whole.fit(X[:n_fit])
        pieces.fit(pick(rng, lambda frame: frame, as_polars, as_arrow, as_chunks)(X[:n_fit]))
    whole.scan(X[n_fit:]).to_html()
    for start, end in zip([n_fit, *relearns], [*relearns, len(X)], strict=True):
        whole.update_many(X[start:end])
        while start < end:
            stop = min(end, start + pick(rng, 1, 2, 7, 61, 333, 499, len(X) // 5))
            feed(rng, pieces, X[start:stop])
            start, pieces = stop, pick(rng, *BETWEEN_CHUNKS)(pieces)
            if rng.random() < 0.1:
                popped += pieces.pop_events()
        if end in relearns:
            for monitor in whole, pieces:
                COMMANDS[(seed + end) % len(COMMANDS)](monitor, relearns[end])
            if params.get("volume") and X.time[end].year < 2262:  # Not NaT, or beyond any clock.
                whole.advance(X.time[end]), pieces.advance(X.time[end])
    same("events", told(whole.events_), told(popped + pieces.events_))
    statuses = whole.status().to_dict(), reloaded(pieces).status().to_dict()
    for status in statuses:  # A dict cannot say that its column is categorical.
        for feature in status["features"].values():
            del feature["type"]
    same("statuses", *statuses)
    reloaded(pieces).to_html()
    same("figures", *(repr((each.p_value_, each.statistic_)) for each in (whole, pieces)))


def outcome(seed):
    """Return "ok", or a label that starts with "refused" or "FAULT"."""
    X, params, n_fit, relearns = case(seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            if reason := refusal_of(X, params, n_fit):
                return f"refused: {reason}"
            run(seed, X, params, n_fit, relearns)
        except Exception as error:
            return _label(error)
    for each in caught:
        if not issubclass(each.category, MonitorWarning):
            return f"FAULT: warning at {Path(each.filename).name}:{each.lineno}: {each.message}"
    return "ok"


def _label(error):
    """Name an error by its place and its first line, so that like ones are grouped."""
    frames = traceback.extract_tb(error.__traceback__)
    last = ([frame for frame in frames if frame.filename.startswith(PACKAGE)] or frames)[-1]
    text = re.sub(r"'[^']*'|\d+", "_", str(error).split("\n")[0])[:110]
    return f"FAULT: {type(error).__name__} at {Path(last.filename).name}:{last.lineno}: {text}"
