"""From what users pass to a matrix of floats: NaN for missing, a key for each category."""

from ._columns import Column, read_stamp
from ._encoding import Encoded, Opening, encode
from ._schema import (
    CATEGORY,
    IGNORED,
    LENIENT,
    NUMBER,
    TIME,
    UNDECIDED,
    UNSETTLED,
    USUAL,
    VERBATIM,
    Schema,
)
from ._settling import settle
from ._table import Table, read_batch, read_batches, read_row
from ._times import MICROSECOND, STAMP_WIDTH, Clock, Times, stamp_of
from ._values import is_missing

__all__ = [
    "CATEGORY",
    "IGNORED",
    "LENIENT",
    "MICROSECOND",
    "NUMBER",
    "STAMP_WIDTH",
    "TIME",
    "UNDECIDED",
    "UNSETTLED",
    "USUAL",
    "VERBATIM",
    "Clock",
    "Column",
    "Encoded",
    "Opening",
    "Schema",
    "Table",
    "Times",
    "encode",
    "is_missing",
    "read_batch",
    "read_batches",
    "read_row",
    "read_stamp",
    "settle",
    "stamp_of",
]
