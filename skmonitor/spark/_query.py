"""Build the Spark query."""

from collections.abc import Sequence
from datetime import timedelta

from pyspark.sql import DataFrame, types

from .._monitors import BaseMonitor
from ._columns import feature_carrier, key_carrier, named, time_carrier
from ._output import COLUMNS
from ._source import Source
from ._state import STATE_SCHEMA
from ._task import Task
from ._template import make_template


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
        `segments`. `kind` is "drift" for any event. Rows that were dropped are counted in `rows`
        under the kinds "late" and "bad"; the other kinds are "warning" and "expired". Write a
        streaming result in append mode.
    """
    keys, features = ([v] if isinstance(v, str) else list(v) for v in (key, features))
    _check_columns(df, keys, time, features)
    _check_timeout(idle_timeout)
    clock = time_carrier(df, time)
    values = {name: feature_carrier(df, name) for name in features}
    is_zoned = clock.form == "timestamp"
    zone = df.sparkSession.conf.get("spark.sql.session.timeZone") if is_zoned else None
    source = Source({name: each.form for name, each in values.items()}, time, clock.form, zone)
    template = make_template(monitor, source, streaming=df.isStreaming)

    # Internal names keep users' names out of Spark's parser. Saved state is filed under the keys
    # as they are, so one that travels in another form has a second column.
    grouping = {f"k{i}": named(name) for i, name in enumerate(keys)}
    carriers = {
        f"k{i}" if carrier.form == "plain" else f"j{i}": carrier
        for i, carrier in enumerate(key_carrier(df, name) for name in keys)
    }
    inputs = (
        grouping
        | {name: carrier.column for name, carrier in carriers.items()}
        | {"time": clock.column}
        | {f"f{i}": carrier.column for i, carrier in enumerate(values.values())}
    )
    grouped = df.select(*(column.alias(name) for name, column in inputs.items())).groupBy(*grouping)

    schema = types.StructType()
    for name, carrier in carriers.items():
        schema.add(name, carrier.dtype)
    for name, ddl in COLUMNS.items():
        schema.add(name, types.DataType.fromDDL(ddl) if ddl else clock.dtype)
    task = Task(template, list(carriers), source, idle_timeout)
    if df.isStreaming:
        timeout = "ProcessingTimeTimeout" if idle_timeout else "NoTimeout"
        found = grouped.applyInPandasWithState(task.resume, schema, STATE_SCHEMA, "append", timeout)
    else:
        # Spark counts a function's parameters, and would count a method's `self`.
        found = grouped.applyInPandas(lambda frame: task.run(frame), schema)
    return found.select(
        *(
            carrier.restore(found[column]).alias(name)
            for name, (column, carrier) in zip(keys, carriers.items(), strict=True)
        ),
        *(name if ddl else clock.restore(found[name]).alias(name) for name, ddl in COLUMNS.items()),
    )


def _check_columns(df: DataFrame, keys: list[str], time: str, features: list[str]) -> None:
    for role, names in ("key", keys), ("time", [time]), ("features", features):
        if not names or len(set(names)) < len(names) or not set(names) <= set(df.columns):
            raise ValueError(f"{role} must name distinct columns among {df.columns}; got {names}.")
    for name in keys:
        if name.lower() in COLUMNS:
            raise ValueError(f"The key {name!r} is also a column of the result. Rename it.")


def _check_timeout(idle_timeout: object) -> None:
    remedy = f"such as timedelta(days=7), or None; got {idle_timeout!r}."
    if not isinstance(idle_timeout, timedelta | None):
        raise TypeError(f"idle_timeout must be a timedelta, {remedy}")
    if idle_timeout is not None and idle_timeout < timedelta(milliseconds=1):
        raise ValueError(f"idle_timeout must be a millisecond or more, {remedy}")
