"""One monitor for each key of a Spark data frame."""

from importlib.util import find_spec as _find_spec

if _find_spec("pyspark") is None:
    raise ImportError("skmonitor.spark needs pyspark. Install skmonitor's `spark` extra.")

from ._query import monitor_by_key

__all__ = ["monitor_by_key"]
