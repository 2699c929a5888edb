"""Give rows to a monitor in the form that it knows, and leave out those that it refuses."""

from datetime import timedelta

import numpy as np
import pandas as pd

from .._input import IGNORED, LENIENT, TIME, Schema
from .._monitors import BaseMonitor
from .._settings import Settings
from ._rows import Rows
from ._source import Source


def as_frame(monitor: BaseMonitor, rows: Rows, source: Source) -> pd.DataFrame:
    """The features, with the time where this monitor looks for it: in a column, or the index."""
    stream = monitor._stream
    settings, schema = (
        (stream.settings, stream.schema) if stream else (monitor._settings(), Schema())
    )
    columns: dict[str | int, object] = {
        name: rows.values[feature] for name, feature in features_by_name(schema, source).items()
    }
    if schema.names:
        # The monitor takes a time column that is not among the features from Spark's.
        for column, name in enumerate(schema.names):
            if schema.kinds[column] == TIME and name not in columns:
                counts_seconds = schema.text_rules[column] == LENIENT
                columns[name] = _time_column(rows, source, counts_seconds=counts_seconds)
        columns = {name: columns.get(name, np.full(len(rows), np.nan)) for name in schema.names}
    elif settings.feature_types.get(source.time) == "time":
        columns[source.time] = _time_column(rows, source, counts_seconds=True)
    takes_index = schema.clock if stream else uses_time(settings)
    index = source.calendar(rows.times) if takes_index and source.has_calendar else None
    return pd.DataFrame(columns, index=index, copy=False)


def uses_time(settings: Settings) -> bool:
    """Times add two columns to the rows that a monitor keeps, so it gets them only if needed."""
    has_seasons = settings.period == "auto" or isinstance(settings.period, timedelta)
    return has_seasons or bool(settings.volume)


def features_by_name(schema: Schema, source: Source) -> dict[str | int, str]:
    """The feature behind each of the monitor's names, which may be positions."""
    if not schema.positional:
        return {name: name for name in source.features}
    takes_all = len(source.features) == len(schema.names)
    return dict(zip(schema.names if takes_all else schema.watchable, source.features, strict=True))


def accepts(schema: Schema, features: list[str]) -> bool:
    """Whether these are the features that were learned, with or without those not watched."""
    if schema.positional:
        return len(features) in (len(schema.names), len(schema.watchable))
    needed = {
        n for n, kind in zip(schema.names, schema.kinds, strict=True) if kind not in (TIME, IGNORED)
    }
    return needed <= set(features) <= set(schema.names)


def feed(monitor: BaseMonitor, frame: pd.DataFrame) -> dict[int, str]:
    """Consume the good rows, and return the error for each bad one by its number."""
    try:
        monitor.update_many(frame)
        return {}
    except (TypeError, ValueError):
        errors = _refused_gaps(monitor, frame)
    rest = np.delete(np.arange(len(frame)), list(errors))
    return dict(sorted((errors | _feed_by_halves(monitor, frame, rest)).items()))


def _time_column(rows: Rows, source: Source, *, counts_seconds: bool) -> object:
    if source.has_calendar:
        return source.calendar(rows.times)
    return rows.times.astype(float) if counts_seconds else np.full(len(rows), np.nan)


def _refused_gaps(monitor: BaseMonitor, frame: pd.DataFrame) -> dict[int, str]:
    """Missing and infinite values may be many, so one row is tried for all with such a value."""
    errors: dict[int, str] = {}
    flaws = np.hstack([frame.isna(), frame.isin([np.inf, -np.inf])])
    (flawed,) = np.nonzero(flaws.any(axis=1))
    _, firsts, patterns = np.unique(flaws[flawed], axis=0, return_index=True, return_inverse=True)
    for pattern, first in enumerate(flawed[firsts]):
        try:
            monitor.predict_one(frame.iloc[[first]])
        except (TypeError, ValueError) as error:
            errors |= dict.fromkeys(flawed[patterns.ravel() == pattern].tolist(), str(error))
    return errors


def _feed_by_halves(monitor: BaseMonitor, frame: pd.DataFrame, rows: np.ndarray) -> dict[int, str]:
    """A batch with a bad row consumes nothing, so its halves can be tried in turn."""
    if not len(rows):
        return {}
    try:
        monitor.update_many(frame.iloc[rows])
        return {}
    except (TypeError, ValueError) as error:
        if len(rows) == 1:
            return {int(rows[0]): str(error)}
    first, second = np.array_split(rows, 2)
    return _feed_by_halves(monitor, frame, first) | _feed_by_halves(monitor, frame, second)
