"""The rows of the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

Result = dict[str, Any]

TIME_COLUMNS = "alarm_time", "change_time"
# With their types in Spark.
FIRST_COLUMNS = {
    "features": "array<string>",
    "statistic": "double",
    "threshold": "double",
    "kind": "string",
    "rows": "long",
    "message": "string",
}
# A key could have these names before they were columns, so it still may.
ADDED_COLUMNS = {
    "change_kinds": "array<string>",
    "effects": "array<double>",
    "follows": None,  # That of the time.
    "recovered": "array<boolean>",
    "severity": "string",
    "segments": "array<string>",
}


def report(kind: str, rows: int | None, message: str) -> Result:
    return {"kind": kind, "rows": rows, "message": message}


def output_frame(key: dict[str, Any], results: Sequence[Result]) -> pd.DataFrame:
    """The results beside their key. Objects keep long integers exact next to nulls."""
    names = [*key, *TIME_COLUMNS, *FIRST_COLUMNS, *ADDED_COLUMNS]
    cells = np.empty((len(results), len(names)), dtype=object)
    for row, result in enumerate(results):
        for column, value in enumerate(map((key | result).get, names)):
            cells[row, column] = value
    return pd.DataFrame(cells, columns=names, dtype=object)
