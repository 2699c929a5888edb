"""How each column travels to a worker and back, so that pandas and time zones cannot alter it."""

from collections.abc import Callable
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, functions, types

from ._source import NO_TIME

_EXACT_IN_PANDAS = types.StringType, types.IntegralType, types.BooleanType
_JSON_OPTIONS = {
    "timeZone": "UTC",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}


@dataclass(frozen=True)
class Carrier:
    """A column as it travels."""

    form: str
    column: Column
    dtype: types.DataType
    restore: Callable[[Column], Column] = lambda column: column


def named(name: str) -> Column:
    """Whatever its characters."""
    return functions.col("`" + name.replace("`", "``") + "`")


def key_carrier(df: DataFrame, name: str) -> Carrier:
    """Any key that pandas might alter travels as text, which Spark writes and reads itself."""
    dtype = df.schema[name].dataType
    if isinstance(dtype, _EXACT_IN_PANDAS):
        return Carrier("plain", named(name), dtype)
    schema = types.StructType().add("key", dtype)
    return Carrier(
        "json",
        functions.to_json(functions.struct(named(name).alias("key")), _JSON_OPTIONS),
        types.StringType(),
        lambda text: functions.from_json(text, schema, _JSON_OPTIONS)["key"],
    )


def feature_carrier(df: DataFrame, name: str) -> Carrier:
    dtype = df.schema[name].dataType
    if isinstance(dtype, types.NumericType | types.BooleanType):
        return Carrier("number", named(name).cast("double"), types.DoubleType())
    if isinstance(dtype, types.StringType):
        return Carrier("text", named(name), dtype)
    raise TypeError(
        f"Feature {name!r} is a {dtype.simpleString()}. Cast it to a number, boolean or string."
    )


def time_carrier(df: DataFrame, name: str) -> Carrier:
    """The time as a number, which no time zone can reorder."""
    column, dtype = named(name), df.schema[name].dataType
    if isinstance(dtype, types.TimestampType):
        return _ticks("timestamp", functions.unix_micros(column), functions.timestamp_micros)
    if isinstance(dtype, types.TimestampNTZType):
        # timestampdiff would go through the session's time zone; a plain difference does not.
        epoch = functions.expr("TIMESTAMP_NTZ '1970-01-01'")
        micros = (column - epoch).cast("decimal(20, 6)") * 10**6
        tick = functions.expr("INTERVAL 1 MICROSECOND")
        return _ticks("timestamp_ntz", micros, lambda n: epoch + tick * n)
    if isinstance(dtype, types.DateType):
        days = functions.unix_date(column)
        return _ticks("date", days, lambda n: functions.date_from_unix_date(n.cast("int")))
    if isinstance(dtype, types.IntegralType):
        return _ticks("integer", column, lambda n: n.cast(dtype))
    if isinstance(dtype, types.DecimalType):
        return Carrier("decimal", column, dtype)
    if isinstance(dtype, types.NumericType):
        return Carrier("float", column.cast("double"), types.DoubleType(), lambda n: n.cast(dtype))
    raise TypeError(
        f"The time {name!r} is a {dtype.simpleString()}. Cast it to a timestamp, date or number."
    )


def _ticks(form: str, ticks: Column, restore: Callable[[Column], Column]) -> Carrier:
    column = functions.coalesce(ticks.cast("long"), functions.lit(NO_TIME))
    return Carrier(form, column, types.LongType(), restore)
