"""From what users pass to a matrix of floats: NaN for missing, a key for each category."""

from ._bad_input import BadInput
from ._clocks import least_leap, stamp_on
from ._columns import LISTS, Column, read_stamp, rule_of_declared, text_reader
from ._encoding import Encoded, Opening, encode
from ._packing import keys_in, tag_keys
from ._schema import (
    CATEGORY,
    IGNORED,
    LENIENT,
    NUMBER,
    TAGS,
    TEXT,
    TIME,
    UNDECIDED,
    USUAL,
    Schema,
)
from ._settling import settle, with_numbers_read
from ._table import (
    MOST_FEATURES,
    RAGGED_ROW,
    Table,
    read_batch,
    read_batches,
    read_row,
)
from ._times import MICROSECOND, STAMP_WIDTH, Clock, Times, stamp_of
from ._values import are_ids, is_missing, level_key, level_name

__all__ = [
    "CATEGORY",
    "IGNORED",
    "LENIENT",
    "LISTS",
    "MICROSECOND",
    "MOST_FEATURES",
    "NUMBER",
    "RAGGED_ROW",
    "STAMP_WIDTH",
    "TAGS",
    "TEXT",
    "TIME",
    "UNDECIDED",
    "USUAL",
    "BadInput",
    "Clock",
    "Column",
    "Encoded",
    "Opening",
    "Schema",
    "Table",
    "Times",
    "are_ids",
    "encode",
    "is_missing",
    "keys_in",
    "least_leap",
    "level_key",
    "level_name",
    "read_batch",
    "read_batches",
    "read_row",
    "read_stamp",
    "rule_of_declared",
    "settle",
    "stamp_of",
    "stamp_on",
    "tag_keys",
    "text_reader",
    "with_numbers_read",
]
