"""Build the Spark query."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame, functions, types
from sklearn.base import clone

from .._checkpoint import dumps, loads
from .._monitors import BaseMonitor
from ._keyed import OUTPUT, KeyedMonitor, output_frame

_STATE = "checkpoint binary, positions binary, times binary"


def monitor_by_key(
    df: DataFrame,
    monitor: BaseMonitor,
    *,
    key: str | Sequence[str],
    time: str,
    features: str | Sequence[str],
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
        A timestamp, date or numeric column. Rows are taken in its order within a key.
    features : str or list of str
        The numeric, boolean or string columns to watch.

    Returns
    -------
    pyspark.sql.DataFrame
        The key columns, then `alarm_time`, `change_time`, `features`, `statistic`, `threshold`,
        `kind`, `rows` and `message`. `kind` is "drift" for an event. Rows that were dropped are
        counted in `rows` under the kinds "late" and "bad"; the monitor's warnings have the kind
        "warning". Write a streaming result in append mode.
    """
    keys, features = ([v] if isinstance(v, str) else list(v) for v in (key, features))
    _check_columns(df, keys, time, features)
    template = _template(monitor, features, streaming=df.isStreaming)
    clock, to_time, floating = _clock(time, df.schema[time].dataType)
    task = _Task(template, len(keys), features, "<f8" if floating else "<i8")

    # Internal names keep users' names, whatever their characters, out of Spark's parser.
    grouped = df.select(
        *(_column(name).alias(f"k{i}") for i, name in enumerate(keys)),
        functions.coalesce(clock, functions.lit(0)).alias("time"),
        (clock.isNotNull() & ~functions.isnan(clock)).alias("timed"),
        *(_feature(df, name).alias(f"f{i}") for i, name in enumerate(features)),
    ).groupBy(*task.key_columns)
    number = types.DoubleType() if floating else types.LongType()
    text, real = types.StringType(), types.DoubleType()
    outputs = [number, number, types.ArrayType(text), real, real, text, types.LongType(), text]
    schema = types.StructType()
    for name, dtype in zip(
        [*task.key_columns, *OUTPUT], [df.schema[k].dataType for k in keys] + outputs, strict=True
    ):
        schema.add(name, dtype)
    if df.isStreaming:
        events = grouped.applyInPandasWithState(task.resume, schema, _STATE, "append", "NoTimeout")
    else:
        # Spark counts a function's parameters, and would count a method's `self`.
        events = grouped.applyInPandas(lambda frame: task.run(frame), schema)
    return events.select(
        *(events[f"k{i}"].alias(name) for i, name in enumerate(keys)),
        *(to_time(events[name]).alias(name) for name in OUTPUT[:2]),
        *OUTPUT[2:],
    )


@dataclass(frozen=True)
class _Task:
    template: BaseMonitor
    n_keys: int
    features: list[str]
    time_dtype: str

    @property
    def key_columns(self) -> list[str]:
        return [f"k{i}" for i in range(self.n_keys)]

    def run(self, frame: pd.DataFrame) -> pd.DataFrame:
        return self._consume(self._fresh(), frame)

    def resume(
        self, key: Any, frames: Iterable[pd.DataFrame], state: Any
    ) -> Iterator[pd.DataFrame]:
        if state.exists:
            checkpoint, positions, times = map(bytes, state.get)
            keyed = KeyedMonitor(
                loads(checkpoint),
                np.frombuffer(positions, "<i8"),
                np.frombuffer(times, self.time_dtype),
            )
        else:
            keyed = self._fresh()
        # Arrow batches come in no order, so a key's rows are gathered before they are sorted.
        output = self._consume(keyed, pd.concat(list(frames), ignore_index=True))
        state.update((dumps(keyed.monitor), keyed.positions.tobytes(), keyed.times.tobytes()))
        if len(output):
            yield output

    def _fresh(self) -> KeyedMonitor:
        monitor = copy.deepcopy(self.template)
        return KeyedMonitor(monitor, np.empty(0, "<i8"), np.empty(0, self.time_dtype))

    def _consume(self, keyed: KeyedMonitor, frame: pd.DataFrame) -> pd.DataFrame:
        return output_frame(frame[self.key_columns], keyed.consume(frame, self.features))


def _template(monitor: BaseMonitor, features: list[str], *, streaming: bool) -> BaseMonitor:
    """What each key starts from. Faults that every key would meet are raised here."""
    if not isinstance(monitor, BaseMonitor):
        raise TypeError(f"monitor must be a skmonitor monitor instance; got {monitor!r}.")
    template = copy.deepcopy(monitor) if monitor.__sklearn_is_fitted__() else clone(monitor)
    if template._stream is None:
        settings = template._settings()
        if settings.groups == "joint":
            settings.check_group_size(len(features))
    else:
        schema = template._stream.schema
        if len(features) != len(schema.names) or not (
            schema.positional or set(features) == set(schema.names)
        ):
            raise ValueError(
                f"The monitor learned the features {list(schema.names)}, not {features}. "
                "Pass those columns, or an unfitted monitor."
            )
    if streaming:
        try:
            dumps(template)
        except TypeError as error:
            raise TypeError(
                "Streaming state is a checkpoint, which cannot hold a component of your own. "
                "Use the built-in selectors and covariances, or a batch frame."
            ) from error
    return template


def _check_columns(df: DataFrame, keys: list[str], time: str, features: list[str]) -> None:
    for role, names in ("key", keys), ("time", [time]), ("features", features):
        if not names or len(set(names)) < len(names) or not set(names) <= set(df.columns):
            raise ValueError(f"{role} must name distinct columns among {df.columns}; got {names}.")
    for name in keys:
        if name.lower() in OUTPUT:
            raise ValueError(f"The key {name!r} is also a column of the result. Rename it.")


def _column(name: str) -> Column:
    return functions.col("`" + name.replace("`", "``") + "`")


def _feature(df: DataFrame, name: str) -> Column:
    dtype = df.schema[name].dataType
    if isinstance(dtype, types.NumericType | types.BooleanType):
        return _column(name).cast("double")
    if isinstance(dtype, types.StringType):
        return _column(name)
    raise TypeError(
        f"Feature {name!r} is a {dtype.simpleString()}. Cast it to a number, boolean or string."
    )


def _clock(name: str, dtype: types.DataType) -> tuple[Column, Callable[[Column], Column], bool]:
    """The time as a number, which no time zone can reorder; the way back; whether it is a float."""
    column = _column(name)
    if isinstance(dtype, types.TimestampType):
        return functions.unix_micros(column), functions.timestamp_micros, False
    if isinstance(dtype, types.TimestampNTZType):
        # timestampdiff would go through the session's time zone; a plain difference does not.
        epoch = functions.expr("TIMESTAMP_NTZ '1970-01-01'")
        micros = ((column - epoch).cast("decimal(20, 6)") * 10**6).cast("long")
        tick = functions.expr("INTERVAL 1 MICROSECOND")
        return micros, lambda n: epoch + tick * n, False
    if isinstance(dtype, types.DateType):
        days = functions.unix_date(column).cast("long")
        return days, lambda n: functions.date_from_unix_date(n.cast("int")), False
    if isinstance(dtype, types.NumericType):
        floating = not isinstance(dtype, types.IntegralType)
        return column.cast("double" if floating else "long"), lambda n: n.cast(dtype), floating
    raise TypeError(
        f"The time {name!r} is a {dtype.simpleString()}. Cast it to a timestamp, date or number."
    )
