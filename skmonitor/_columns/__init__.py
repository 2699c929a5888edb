"""Read rows from any container, and turn them into blocks of floats with a line for each series."""

from ._block import Block, Problem
from ._reader import Reader
from ._tables import batches_in, count_rows
from ._times import NO_TIME

__all__ = ["NO_TIME", "Block", "Problem", "Reader", "batches_in", "count_rows"]
