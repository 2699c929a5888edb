"""What a step hands on, given scikit-learn's `set_output`."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse
from sklearn.utils import get_tags

OUTPUTS = "default", "pandas", "polars"


def for_next_step(X: Any, library: str, names: list[str], step: Any, *, is_fit: bool) -> Any:
    """The rows as they came, unless they are no frame and that step needs one."""
    if hasattr(X, "columns"):
        return X
    if is_fit:
        return as_frame(X, library, names) if _are_dicts(X) and _refuses_dicts(step) else X
    learned = list(getattr(step, "feature_names_in_", []))
    if not learned:
        return X
    frame = as_frame(X, library, learned)
    return frame[learned] if _are_dicts(X) and set(learned) == set(frame.columns) else frame


def _are_dicts(X: Any) -> bool:
    return isinstance(X, Mapping) or (
        isinstance(X, list | tuple) and any(isinstance(row, Mapping) for row in X[:1])
    )


def _refuses_dicts(step: Any) -> bool:
    """Only scikit-learn's own estimators can be relied on to say so."""
    parameters = step.get_params().values() if hasattr(step, "get_params") else ()
    for each in step, *(value for value in parameters if hasattr(value, "fit")):
        if not type(each).__module__.startswith("sklearn."):
            return False
        if get_tags(each).input_tags.dict or get_tags(each).no_validation:
            return False
    return True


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
    if _are_dicts(X):
        return frame_class([X] if isinstance(X, Mapping) else list(X))
    if library == "pandas":
        frame = frame_class(X)
    else:
        frame = frame_class(X, orient="row" if np.ndim(X) > 1 else None)
    width = frame.shape[1]
    frame.columns = names if len(names) == width else [f"x{i}" for i in range(width)]
    return frame
