"""From what users pass to a matrix of floats: NaN for missing, a key for each category."""

from ._clocks import least_leap
from ._columns import Column, read_stamp, text_reader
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
from ._settling import settle, with_numbers_read
from ._table import (
    MOST_FEATURES,
    RAGGED_ROW,
    Table,
    check_width,
    read_batch,
    read_batches,
    read_row,
)
from ._times import MICROSECOND, STAMP_WIDTH, Clock, Times, stamp_of
from ._values import is_missing

__all__ = [
    "CATEGORY",
    "IGNORED",
    "LENIENT",
    "MICROSECOND",
    "MOST_FEATURES",
    "NUMBER",
    "RAGGED_ROW",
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
    "check_width",
    "encode",
    "is_missing",
    "least_leap",
    "read_batch",
    "read_batches",
    "read_row",
    "read_stamp",
    "settle",
    "stamp_of",
    "text_reader",
    "with_numbers_read",
]
