"""What a step hands on, given scikit-learn's `set_output`."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

OUTPUTS = "default", "pandas", "polars"


def as_frame(X: Any, library: str, names: list[str]) -> Any:
    """The rows as a frame of that library. `names` are for columns that have none.

    `X` is not altered, and a sparse matrix stays as it is.
    """
    frame_class = import_module(library).DataFrame
    if isinstance(X, frame_class) or sparse.issparse(X):
        return X
    data = nw.from_native(X, allow_series=True, pass_through=True)
    if isinstance(data, nw.Series):
        data = data.alias(data.name or "x0").to_frame()
    if isinstance(data, nw.DataFrame):
        return data.to_pandas() if library == "pandas" else data.to_polars()
    rows: Any = [X] if isinstance(X, Mapping) else X
    if len(rows) and isinstance(rows[0], Mapping):
        return frame_class(rows)
    if library == "pandas":
        frame = frame_class(rows)
    else:
        frame = frame_class(rows, orient="row" if np.ndim(rows) > 1 else None)
    width = frame.shape[1]
    frame.columns = names if len(names) == width else [f"x{i}" for i in range(width)]
    return frame
