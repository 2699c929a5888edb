"""The rows of the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

Result = dict[str, Any]

# The columns that follow the key, with their types in Spark. None stands for that of the time.
COLUMNS = {
    "alarm_time": None,
    "change_time": None,
    "features": "array<string>",
    "statistic": "double",
    "threshold": "double",
    "kind": "string",
    "rows": "long",
    "message": "string",
    "change_kinds": "array<string>",
    "effects": "array<double>",
    "follows": None,
    "recovered": "array<boolean>",
    "severity": "string",
    "segments": "array<string>",
}


def report(kind: str, rows: int | None, message: str) -> Result:
    return {"kind": kind, "rows": rows, "message": message}


def output_frame(key: dict[str, Any], results: Sequence[Result]) -> pd.DataFrame:
    """The results beside their key. Objects keep long integers exact next to nulls."""
    names = [*key, *COLUMNS]
    cells = np.empty((len(results), len(names)), dtype=object)
    for row, result in enumerate(results):
        for column, value in enumerate(map((key | result).get, names)):
            cells[row, column] = value
    return pd.DataFrame(cells, columns=names, dtype=object)
