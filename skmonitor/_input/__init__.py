"""From what users pass to a matrix of floats: NaN for missing, a key for each category."""

from ._schema import Encoded, Schema, encode
from ._table import Table, read_batch, read_row
from ._times import MICROSECOND, Clock, stamp_of
from ._values import CATEGORY, NUMBER, TIME, UNDECIDED, encode_column, is_missing, level_key

__all__ = [
    "CATEGORY",
    "MICROSECOND",
    "NUMBER",
    "TIME",
    "UNDECIDED",
    "Clock",
    "Encoded",
    "Schema",
    "Table",
    "encode",
    "encode_column",
    "is_missing",
    "level_key",
    "read_batch",
    "read_row",
    "stamp_of",
]
