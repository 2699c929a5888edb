"""Inject a change into rows, keeping their container."""

import copy
from collections.abc import Callable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import signal

from .._common import Floats

Change = Callable[[Any, np.random.Generator], Any]


def _shift(column: Floats, other: Floats | None, size: float, rng: np.random.Generator) -> Floats:
    return column + rng.choice([-0.5, 0.5]) * size * column.std()


def _scale(column: Floats, other: Floats | None, size: float, rng: np.random.Generator) -> Floats:
    centre = np.median(column)
    return centre + (1 + size) * (column - centre)


def _dependence(
    column: Floats, other: Floats | None, size: float, rng: np.random.Generator
) -> Floats:
    """Reorder the values, which keeps their margin, against the dependence that they have."""
    pair = (column[1:], column[:-1]) if other is None else (column, other)
    rho = np.tanh(0.7 * size) * (-1 if np.cov(*pair)[0, 1] > 0.3 * np.prod(np.std(pair, 1)) else 1)
    noise = rng.standard_normal(len(column))
    if other is None:
        guide = signal.lfilter([1], [1, -rho], noise)
    else:
        scores = np.sort(rng.standard_normal(len(column)))[other.argsort().argsort()]
        guide = rho * scores + np.sqrt(1 - rho**2) * noise
    return np.sort(column)[guide.argsort().argsort()]


BUILT_IN = {"shift": _shift, "scale": _scale, "dependence": _dependence}


def inject(X: Any, start: int, change: str | Change, size: float, rng: np.random.Generator) -> Any:
    """A copy of `X` that is changed from row `start` on."""
    data = nw.from_native(X, allow_series=True, pass_through=True)
    if isinstance(data, nw.DataFrame):
        if callable(change):
            after = _same_length(change(data[start:].clone().to_native(), rng), len(data) - start)
            if isinstance(after, np.ndarray):  # As np.where gives.
                after = _frame_like(data[start:], after)
            native = [data[:start].to_native(), after]
            if nw.dependencies.is_polars_dataframe(after):
                return nw.get_native_namespace(data).concat(native, how="vertical_relaxed")
            return nw.concat(map(nw.from_native, native)).to_native()
        numeric = [column for column in data.iter_columns() if column.dtype.is_numeric()]
        columns = [column.cast(nw.Float64).to_numpy() for column in numeric]
        chosen, values = _change_one(columns, start, change, size, rng)
        series = nw.new_series(numeric[chosen].name, values, backend=data.implementation)
        return data.with_columns(series).to_native()
    if isinstance(data, nw.Series) and (callable(change) or data.dtype.is_numeric()):
        return _inject_into_series(data, start, change, size, rng)
    rows = np.array(X)
    if callable(change):
        after = _same_length(change(rows[start:], rng), len(rows) - start)
        return np.concatenate([rows[:start], after])
    if rows.dtype.kind not in "fiub":
        raise _nothing_to_change()
    matrix = rows.astype(float).reshape(len(rows), -1)
    chosen, values = _change_one(list(matrix.T), start, change, size, rng)
    matrix[:, chosen] = values
    return matrix.reshape(rows.shape)


def _frame_like(data: nw.DataFrame[Any], values: np.ndarray) -> Any:
    columns = zip(data.columns, values.reshape(len(data), -1).T, strict=True)
    series = (nw.new_series(name, column, backend=data.implementation) for name, column in columns)
    return data.with_columns(*series).to_native()


def _inject_into_series(
    data: nw.Series[Any], start: int, change: str | Change, size: float, rng: np.random.Generator
) -> Any:
    if callable(change):
        after = np.asarray(_same_length(change(_copy(data[start:]), rng), len(data) - start))
        values = np.concatenate([data[:start].to_numpy(), after])
    else:
        _, values = _change_one([data.cast(nw.Float64).to_numpy()], start, change, size, rng)
    changed = nw.new_series(data.name, values, backend=data.implementation).to_native()
    return changed.set_axis(data.to_native().index) if data.implementation.is_pandas() else changed


def _copy(data: nw.Series[Any]) -> Any:
    return copy.deepcopy(data.to_native())


def _change_one(
    columns: list[Floats], start: int, change: str, size: float, rng: np.random.Generator
) -> tuple[int, Floats]:
    tails = [column[start:] for column in columns]
    varying = [i for i, tail in enumerate(tails) if _varies(tail[np.isfinite(tail)])]
    if not varying:
        raise _nothing_to_change()
    chosen, *others = rng.permutation(varying)
    finite = np.flatnonzero(np.isfinite(tails[chosen]))
    other = np.nan_to_num(tails[others[0]][finite], posinf=0, neginf=0) if others else None
    values = columns[chosen].copy()
    values[start + finite] = BUILT_IN[change](tails[chosen][finite], other, size, rng)
    return chosen, values


def _varies(values: Floats) -> bool:
    return len(values) > 2 and bool(np.ptp(values) > 0)


def _same_length(rows: Any, expected: int) -> Any:
    if not hasattr(rows, "__len__") or len(rows) != expected:
        raise ValueError(f"A change function must return as many rows as it is given ({expected}).")
    return rows


def _nothing_to_change() -> ValueError:
    return ValueError(
        "The built-in changes need a numeric array, or a data frame with a numeric column that "
        "varies. For other data, pass a function of your own in `changes`."
    )
