"""Watch each feature in each segment: the rows that share a category of the `by` column."""

from ._maker import MOST_SEGMENTS, POOL, SEGMENTS_PART, Segments, part_of_segment

__all__ = ["MOST_SEGMENTS", "POOL", "SEGMENTS_PART", "Segments", "part_of_segment"]
