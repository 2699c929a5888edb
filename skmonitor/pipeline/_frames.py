"""Give live rows the form of the frame that a step was trained on."""

import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from itertools import chain
from numbers import Real
from types import ModuleType, NoneType
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.stable.v2.dependencies import is_into_dataframe

from .._warnings import MonitorWarning, first_few

FrameLayout = tuple[str, list[str]]  # The frame's library, and the names of its columns.


def layout_of(X: Any) -> FrameLayout | None:
    """Return the layout of `X`, if it is a frame whose columns have distinct strings as names."""
    try:
        frame = nw.from_native(X, eager_only=True)
    except (TypeError, ValueError):
        return None
    is_named = all(isinstance(name, str) for name in frame.columns)
    return (frame.implementation.value, frame.columns) if is_named else None


def to_frame(X: Any, layout: FrameLayout, asked: str) -> Any:
    """Return dicts, lists of rows or a matrix as a frame of this layout, and all else as it is.

    The library that was `asked` for serves if the layout's is neither pandas nor polars.
    """
    trained, names = layout
    library = import_module(trained if trained in ("pandas", "polars") else asked)
    rows = [X] if isinstance(X, Mapping) else X
    if isinstance(X, np.ndarray) and X.dtype != object and X.shape[1:] == (len(names),):
        return library.DataFrame(dict(zip(names, X.T, strict=True)))
    if not isinstance(rows, list | tuple | np.ndarray) or not len(rows):
        return X
    if all(isinstance(row, Mapping) for row in rows):
        keys = dict.fromkeys(chain(names, *rows))
        columns = {key: [row.get(key) for row in rows] for key in keys}
        return library.DataFrame({k: _series(library, v, {NoneType}) for k, v in columns.items()})
    if all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(names) for row in rows):
        pairs = zip(names, zip(*rows, strict=True), strict=True)
        return library.DataFrame({name: _series(library, values, set()) for name, values in pairs})
    return X


def _series(library: ModuleType, values: Sequence[Any], missing: set[type]) -> Any:
    """Return a series whose dtype holds every value. Left alone, polars goes by the first ones."""
    types = set(map(type, values)) - missing
    if len(types) == 1 and NoneType not in types:
        return library.Series(list(values))
    are_numbers = all(issubclass(each, Real) for each in types)
    return library.Series(list(values), dtype=float if are_numbers else object)


def with_columns(X: Any, names: list[str]) -> Any:
    """Return a frame with just these columns, of which the absent ones hold missing values.

    Other containers are returned as they are, and so is a frame that has none of the columns.
    """
    if not names or not is_into_dataframe(X):
        return X
    frame = nw.from_native(X, eager_only=True)
    present, known = set(frame.columns), set(names)
    if present == known or present.isdisjoint(known):
        return X
    if unknown := [name for name in frame.columns if name not in known]:
        message = f"The monitor ignores columns that it was not fitted on: {first_few(unknown)}."
        warnings.warn(message, MonitorWarning, stacklevel=2)
    absent = [nw.lit(np.nan).alias(name) for name in names if name not in present]
    return frame.with_columns(absent).select(names).to_native()
