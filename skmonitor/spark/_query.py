"""Build the Spark query."""

from collections.abc import Sequence
from datetime import timedelta

from pyspark.sql import DataFrame, types

from .._estimators import dumps
from .._estimators._base import BaseMonitor
from ._columns import encode_feature, encode_key, encode_time, named
from ._rows import Source
from ._state import STATE_SCHEMA
from ._task import COLUMNS, Task

_RESERVED = list(COLUMNS)[:8]  # A later column gives way to a key of its name.


def monitor_by_key(
    df: DataFrame,
    monitor: BaseMonitor,
    *,
    key: str | Sequence[str],
    time: str,
    features: str | Sequence[str],
    idle_timeout: timedelta | None = None,
) -> DataFrame:
    """Run one monitor for each key of a batch or streaming frame, and return the events.

    Parameters
    ----------
    df : pyspark.sql.DataFrame
    monitor : CDFChangeMonitor or MeanChangeMonitor
        Each key gets a clone of it, or a copy if it is already fitted.
    key : str or list of str
        The columns that identify a stream.
    time : str
        A timestamp, date or numeric column. Rows are taken in its order within a key, and equal
        times in a reproducible random order. A timestamp or date also serves `period`.
    features : str or list of str
        The numeric, boolean or string columns to watch.
    idle_timeout : timedelta, optional
        Forget a streaming key that has had no row for this much processing time. Spark does not
        let a checkpointed query gain or lose a timeout. A batch frame ignores it.

    Returns
    -------
    pyspark.sql.DataFrame
        The key columns, then `alarm_time`, `change_time`, `features`, `statistic`, `threshold`,
        `kind`, `rows`, `message`, `change_kinds`, `effects`, `follows`, `recovered`, `severity` and
        `segments`. `kind` is "drift" for an event, "bad" for rows that could not be consumed,
        "warning", as for late rows, or "expired". Write a streaming result in append mode.
    """
    keys, features = ([each] if isinstance(each, str) else list(each) for each in (key, features))
    _check_arguments(df, keys, time, features, idle_timeout)
    # Plain names keep the user's out of Spark's parser. State is filed under the keys as they are,
    # so one that travels as JSON has a second column.
    grouping = {f"k{place}": named(name) for place, name in enumerate(keys)}
    parts = {f"{each.form}{i}": each for i, each in enumerate(encode_key(df, k) for k in keys)}
    times, forms = encode_time(df, time), {}
    inputs = grouping | {name: part.column for name, part in parts.items()} | {"time": times.column}
    for place, name in enumerate(features):
        forms[name], columns = encode_feature(df, name, place)
        inputs |= columns
    grouped = df.select(*(column.alias(name) for name, column in inputs.items())).groupBy(*grouping)

    is_zoned = times.form == "timestamp"
    zone = df.sparkSession.conf.get("spark.sql.session.timeZone") if is_zoned else None
    task = Task(monitor, list(parts), Source(forms, time, times.form, zone), idle_timeout)
    schema = types.StructType([types.StructField(name, part.dtype) for name, part in parts.items()])
    for name, ddl in COLUMNS.items():
        schema.add(name, types.DataType.fromDDL(ddl) if ddl else times.dtype)
    if df.isStreaming:
        try:
            dumps(task.monitor)
        except TypeError as error:
            raise TypeError(
                "Streaming state is a checkpoint, which cannot hold a component of your own. Use "
                "the built-in selectors and covariances, or a batch frame."
            ) from error
        timeout = "ProcessingTimeTimeout" if idle_timeout else "NoTimeout"
        found = grouped.applyInPandasWithState(task.resume, schema, STATE_SCHEMA, "append", timeout)
    else:  # Spark counts a function's parameters, and would count a method's `self`.
        found = grouped.applyInPandas(lambda frame: task.run(frame), schema)

    outputs = {k: part.decode(found[n]) for k, (n, part) in zip(keys, parts.items(), strict=True)}
    for name, ddl in COLUMNS.items():
        column = found[name] if ddl else times.decode(found[name])
        while name in map(str.lower, keys):
            name += "_"
        outputs[name] = column
    return found.select(*(column.alias(name) for name, column in outputs.items()))


def _check_arguments(
    df: DataFrame, keys: list[str], time: str, features: list[str], idle_timeout: object
) -> None:
    for role, names in ("key", keys), ("time", [time]), ("features", features):
        if not names or len(set(names)) < len(names) or not set(names) <= set(df.columns):
            raise ValueError(f"{role} must name distinct columns among {df.columns}; got {names}.")
    for name in keys:
        if name.lower() in _RESERVED:
            raise ValueError(f"The key {name!r} is also a column of the result. Rename it.")
    remedy = f"such as timedelta(days=7), or None; got {idle_timeout!r}."
    if not isinstance(idle_timeout, timedelta | None):
        raise TypeError(f"idle_timeout must be a timedelta, {remedy}")
    if idle_timeout is not None and idle_timeout < timedelta(milliseconds=1):
        raise ValueError(f"idle_timeout must be a millisecond or more, {remedy}")
