"""Columns to whichever frame library is installed."""

from importlib.util import find_spec
from typing import Any

import narwhals.stable.v2 as nw


def frame_of(columns: dict[str, Any], index: Any = None) -> Any:
    if find_spec("pandas"):
        import pandas as pd

        return pd.DataFrame(columns, index=index)
    if find_spec("polars"):
        return nw.from_dict(columns, backend="polars").to_native()
    raise ImportError("to_frame needs pandas or polars. Install one of them.")
