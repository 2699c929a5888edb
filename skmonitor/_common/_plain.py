"""Values that any JSON reader takes."""

import datetime as dt
import math
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Times become ISO text, durations text, and numbers that JSON lacks None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, dt.timedelta | np.datetime64):
        return str(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
