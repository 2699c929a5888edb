"""Send columns to the workers and back, in forms that pandas and time zones cannot alter."""

from collections.abc import Callable
from typing import NamedTuple

from pyspark.sql import Column, DataFrame, functions, types

from .._series import NO_TIME

_JSON_OPTIONS = {
    "timeZone": "UTC",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}


class Encoded(NamedTuple):
    """A column as it travels, and the function that gives such a column its own type back."""

    form: str
    column: Column
    dtype: types.DataType
    decode: Callable[[Column], Column] = lambda column: column


def named(name: str) -> Column:
    """Return the column with this name, even if that has dots or backticks."""
    return functions.col("`" + name.replace("`", "``") + "`")


def encode_key(df: DataFrame, name: str) -> Encoded:
    """Leave a string, an integer or a boolean as it is, and write any other key as JSON."""
    dtype = df.schema[name].dataType
    if isinstance(dtype, types.StringType | types.IntegralType | types.BooleanType):
        return Encoded("k", named(name), dtype)
    text = functions.to_json(functions.struct(named(name).alias("key")), _JSON_OPTIONS)
    schema = types.StructType().add("key", dtype)
    return Encoded(
        "j", text, types.StringType(), lambda j: functions.from_json(j, schema, _JSON_OPTIONS).key
    )


def encode_feature(df: DataFrame, name: str, place: int) -> tuple[str, dict[str, Column]]:
    """Return a feature's form, and the columns that `Source.read` makes it from."""
    column, dtype = named(name), df.schema[name].dataType
    if isinstance(dtype, types.StringType):
        return "text", {f"f{place}": column}
    if not isinstance(dtype, types.NumericType | types.BooleanType):
        raise TypeError(
            f"Feature {name!r} is a {dtype.simpleString()}. Cast it to a number, boolean or string."
        )
    number = column.cast("double")
    columns = {f"f{place}": number}
    if isinstance(dtype, types.LongType | types.DecimalType):  # Doubles would merge large ids.
        columns[f"exact{place}"] = functions.when(
            functions.abs(number) >= 2**53, column.cast("string")
        )
    return "boolean" if isinstance(dtype, types.BooleanType) else "number", columns


def encode_time(df: DataFrame, name: str) -> Encoded:
    """Turn the time into a number: microseconds for a timestamp, and days for a date."""
    column, dtype = named(name), df.schema[name].dataType
    if isinstance(dtype, types.TimestampType):
        return _integer("timestamp", functions.unix_micros(column), functions.timestamp_micros)
    if isinstance(dtype, types.TimestampNTZType):  # timestampdiff would use the session's zone.
        epoch = functions.expr("TIMESTAMP_NTZ '1970-01-01'")
        tick = functions.expr("INTERVAL 1 MICROSECOND")
        seconds = (column - epoch).cast("decimal(20, 6)")
        return _integer("timestamp_ntz", seconds * 10**6, lambda n: epoch + tick * n)
    if isinstance(dtype, types.DateType):
        days = functions.unix_date(column)
        return _integer("date", days, lambda n: functions.date_from_unix_date(n.cast("int")))
    if isinstance(dtype, types.IntegralType):
        return _integer("integer", column, lambda n: n.cast(dtype))
    if isinstance(dtype, types.DecimalType):
        return Encoded("decimal", column, dtype)
    if isinstance(dtype, types.NumericType):
        return Encoded("float", column.cast("double"), types.DoubleType(), lambda n: n.cast(dtype))
    raise TypeError(
        f"The time {name!r} is a {dtype.simpleString()}. Cast it to a timestamp, date or number."
    )


def _integer(form: str, column: Column, decode: Callable[[Column], Column]) -> Encoded:
    """Encode whole times with no nulls, for which pandas would round them all to floats."""
    column = functions.coalesce(column.cast("long"), functions.lit(NO_TIME))
    return Encoded(form, column, types.LongType(), decode)
