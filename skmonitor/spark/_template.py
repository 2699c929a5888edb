"""The monitor that each key starts from. Faults that every key would meet are raised here."""

import copy
import warnings
from datetime import timedelta

import numpy as np
from sklearn.base import clone

from .._input import TIME
from .._monitors import BaseMonitor, dumps
from ..selection import FrequentValues
from ._feeding import accepts, as_frame
from ._source import Source

_MOST_TRIAL_ROWS = 2000


def make_template(monitor: BaseMonitor, source: Source, *, streaming: bool) -> BaseMonitor:
    if not isinstance(monitor, BaseMonitor):
        raise TypeError(f"monitor must be a skmonitor monitor instance; got {monitor!r}.")
    if monitor._stream is not None and monitor._stream.is_paused:
        raise ValueError("The monitor is paused, so no key would be watched. Call resume() first.")
    template = copy.deepcopy(monitor) if monitor.__sklearn_is_fitted__() else clone(monitor)
    _check_features(template, source)
    _check_time(template, source)
    if streaming and not _can_be_saved(template):
        raise TypeError(
            "Streaming state is a checkpoint, which cannot hold a component of your own. "
            "Use the built-in selectors and covariances, or a batch frame."
        )
    _rehearse(template, source)
    return template


def _check_features(template: BaseMonitor, source: Source) -> None:
    features = list(source.features)
    if template._stream is not None:
        schema = template._stream.schema
        if not accepts(schema, features):
            learned = [schema.names[column] for column in schema.watchable]
            raise ValueError(
                f"The monitor learned the features {learned}, not {features}. "
                "Pass those columns, or an unfitted monitor."
            )
        return
    settings = template._settings()
    for column, name in enumerate(features):
        if settings.type_of(column, tuple(features)) == "time":
            raise ValueError(
                f"feature_types makes the feature {name!r} a time, but here the time is given by "
                f"time={source.time!r}. Leave it out of the features."
            )


def _check_time(template: BaseMonitor, source: Source) -> None:
    stream = template._stream
    settings = stream.settings if stream else template._settings()
    has_timed_season = stream and any(watch.memory.pace for watch in stream.watches)
    has_timed_period = isinstance(settings.period, timedelta) or has_timed_season
    if source.has_calendar or not (has_timed_period or (stream and settings.volume)):
        return
    if stream:
        clock = stream.schema.clock
        counts_seconds = clock and clock.counts_ticks and TIME in stream.schema.kinds
    else:
        counts_seconds = settings.feature_types.get(source.time) == "time"
    if not (counts_seconds or has_timed_period):
        raise TypeError(
            f"The monitor's volume needs a real time, but the time {source.time!r} is a plain "
            "number. Convert it, as with timestamp_seconds."
        )
    if not counts_seconds:
        raise TypeError(
            f"The monitor's period is a length of time, but the time {source.time!r} is a plain "
            "number. Convert it, as with timestamp_seconds, or give the period as a number of rows."
        )


def _can_be_saved(monitor: BaseMonitor) -> bool:
    try:
        dumps(monitor)
    except TypeError:
        return False
    return True


def _rehearse(template: BaseMonitor, source: Source) -> None:
    """Run a copy on made-up rows of the right types, so that its own checks have their say."""
    if template._stream is None:
        settings = template._settings()
        n_rows = max(min(settings.warm_up, _MOST_TRIAL_ROWS), settings.min_rows)
        understudy = clone(template).set_params(warm_up=n_rows)
        if not _can_be_saved(understudy):  # A user's component may rightly refuse made-up rows.
            understudy.set_params(covariance=None)
            if settings.selector is not None:
                understudy.set_params(selector=FrequentValues(1))
    else:
        n_rows, understudy = 1, copy.deepcopy(template)
    random = np.random.default_rng(0)
    values = {
        name: random.choice(["some text", "other text"], n_rows).tolist()
        if kind == "text"
        else random.standard_normal(n_rows).tolist()
        for name, kind in source.features.items()
    }
    rows = source.rows_of(list(range(n_rows)), values)
    try:
        with warnings.catch_warnings(action="ignore"):
            understudy.update_many(as_frame(understudy, rows, source))
    except (TypeError, ValueError) as error:
        error.add_note(f"Every key would meet this. It was found on made-up {source.features}.")
        raise
