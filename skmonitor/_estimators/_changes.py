"""Inject a change into rows, keeping their container."""

import copy
from collections.abc import Callable, Mapping
from itertools import accumulate, chain
from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Floats

Change = Callable[[Any, np.random.Generator], Any]


def _shift(column: Floats, other: Floats | None, size: float, rng: np.random.Generator) -> Floats:
    return column + rng.choice([-0.5, 0.5]) * size * column.std()


def _scale(column: Floats, other: Floats | None, size: float, rng: np.random.Generator) -> Floats:
    centre = np.median(column)
    return centre + (1 + size) * (column - centre)


def _shape(column: Floats, other: Floats | None, size: float, rng: np.random.Generator) -> Floats:
    """Thin out the centre and the tails, and use only values that the column holds.

    The normal scores are bent, and keep their mean and variance. Bending the values themselves
    would be a large shift of a skewed column, and would give fractions where there were counts.
    """
    ranks = np.lexsort((rng.random(len(column)), column)).argsort()  # Ties are broken at random.
    scores = ndtri((ranks + 0.5) / len(column))
    bent = np.sign(scores) * np.abs(scores) ** (1 / (1 + size))
    return np.quantile(column, ndtr(bent / bent.std()), method="inverted_cdf")


def _dependence(
    column: Floats, other: Floats | None, size: float, rng: np.random.Generator
) -> Floats:
    """Reorder the values, which keeps their margin, against the dependence that they have."""
    pair = (column[1:], column[:-1]) if other is None else (column, other)
    rho = np.tanh(0.7 * size) * (-1 if np.cov(*pair)[0, 1] > 0.3 * np.prod(np.std(pair, 1)) else 1)
    noise = rng.standard_normal(len(column))
    if other is None:
        guide = np.fromiter(accumulate(noise, lambda last, new: rho * last + new), float)
    else:
        scores = np.sort(rng.standard_normal(len(column)))[other.argsort().argsort()]
        guide = rho * scores + np.sqrt(1 - rho**2) * noise
    return np.sort(column)[guide.argsort().argsort()]


def _mix(codes: Floats, other: Floats | None, size: float, rng: np.random.Generator) -> Floats:
    """Move a share of the rows to one category."""
    return np.where(rng.random(len(codes)) < size / 4, rng.choice(np.unique(codes)), codes)


BUILT_IN_CHANGES = {"shift": _shift, "scale": _scale, "shape": _shape, "dependence": _dependence}


def inject(X: Any, start: int, change: str | Change, size: float, rng: np.random.Generator) -> Any:
    """Return a copy of `X` that is changed from row `start` on."""
    data = nw.from_native(X, allow_series=True, pass_through=True)
    if callable(change):
        return _inject_custom(data, start, change, rng)
    if isinstance(data, nw.Series):
        _, values = _change_one([_values_of(data)], start, change, size, rng)
        return _series_like(data, values)
    if isinstance(data, nw.DataFrame):
        columns = [_values_of(series) for series in data.iter_columns()]
        chosen, values = _change_one(columns, start, change, size, rng)
        series = nw.new_series(data.columns[chosen], values.tolist(), backend=data.implementation)
        return data.with_columns(series).to_native()
    if isinstance(X[0], Mapping):
        keys = list(dict.fromkeys(chain.from_iterable(X)))
        columns = [np.fromiter((row.get(key) for row in X), object) for key in keys]
        chosen, values = _change_one(columns, start, change, size, rng)
        return [{**row, keys[chosen]: value} for row, value in zip(X, values.tolist(), strict=True)]
    is_numeric = np.asarray(X).dtype.kind in "fiub"
    matrix = np.array(X, float if is_numeric else object).reshape(len(X), -1)
    chosen, values = _change_one(list(matrix.T), start, change, size, rng)
    matrix[:, chosen] = values
    return matrix.reshape(np.shape(X))


def _values_of(series: Any) -> np.ndarray:
    if series.dtype.is_numeric():
        return series.cast(nw.Float64).to_numpy()
    pairs = zip(series.to_list(), series.is_null().to_list(), strict=True)
    return np.fromiter((None if is_missing else value for value, is_missing in pairs), object)


def _change_one(
    columns: list[np.ndarray], start: int, change: str, size: float, rng: np.random.Generator
) -> tuple[int, np.ndarray]:
    """Change a number, or else a category. Return its position, and all its values."""
    numbers = list(map(_as_numbers, columns))
    if result := _change_varying(numbers, start, BUILT_IN_CHANGES[change], size, rng):
        return result
    codes = list(map(_as_codes, columns))
    function = _dependence if change == "dependence" else _mix
    if result := _change_varying(codes, start, function, size, rng):
        chosen, rows = result
        return chosen, columns[chosen][np.where(np.isnan(rows), range(len(rows)), rows).astype(int)]
    raise ValueError(
        "The built-in changes need a number or a category that varies. For other data, pass a "
        "function of your own in the `changes` of make_drift_scorer."
    )


def _as_numbers(column: np.ndarray) -> Floats:
    """Return the column as floats, which are all NaN if it holds anything but numbers."""
    if column.dtype != object or all(
        value is None or (isinstance(value, Real) and not isinstance(value, bool))
        for value in column
    ):
        return column.astype(float)
    return np.full(len(column), np.nan)


def _as_codes(column: np.ndarray) -> Floats:
    """Return the first row that holds each value of a category, and NaN for any other value."""
    first: dict[Any, int] = {}
    return np.array(
        [
            first.setdefault(value, row) if isinstance(value, str | bool) else np.nan
            for row, value in enumerate(column)
        ],
        float,
    )


def _change_varying(
    columns: list[Floats],
    start: int,
    function: Callable[..., Floats],
    size: float,
    rng: np.random.Generator,
) -> tuple[int, Floats] | None:
    """Apply the function to the finite values of one column that varies, if any does."""
    tails = [column[start:] for column in columns]
    varying = [i for i, tail in enumerate(tails) if _varies(tail[np.isfinite(tail)])]
    if not varying:
        return None
    chosen, *others = rng.permutation(varying)
    finite = np.flatnonzero(np.isfinite(tails[chosen]))
    other = np.nan_to_num(tails[others[0]][finite], posinf=0, neginf=0) if others else None
    values = columns[chosen].copy()
    values[start + finite] = function(tails[chosen][finite], other, size, rng)
    return chosen, values


def _varies(values: Floats) -> bool:
    return len(values) > 2 and bool(np.ptp(values) > 0)


def _inject_custom(data: Any, start: int, change: Change, rng: np.random.Generator) -> Any:
    """Apply a user's function, which gets a copy of the rows in their own container."""
    if isinstance(data, nw.Series):
        after = change(copy.deepcopy(data[start:].to_native()), rng)
        after = np.asarray(_same_length(after, len(data) - start))
        return _series_like(data, np.concatenate([data[:start].to_numpy(), after]))
    if not isinstance(data, nw.DataFrame):
        rows = np.array(data)
        after = _same_length(change(rows[start:], rng), len(rows) - start)
        return np.concatenate([rows[:start], after])
    after = _same_length(change(data[start:].clone().to_native(), rng), len(data) - start)
    if isinstance(after, np.ndarray):  # As np.where gives.
        after = _frame_like(data[start:], after)
    native = [data[:start].to_native(), after]
    if nw.dependencies.is_polars_dataframe(after):
        return nw.get_native_namespace(data).concat(native, how="vertical_relaxed")
    return nw.concat(map(nw.from_native, native)).to_native()


def _frame_like(data: nw.DataFrame[Any], values: np.ndarray) -> Any:
    columns = zip(data.columns, values.reshape(len(data), -1).T, strict=True)
    series = (nw.new_series(name, column, backend=data.implementation) for name, column in columns)
    return data.with_columns(*series).to_native()


def _series_like(data: nw.Series[Any], values: np.ndarray) -> Any:
    series = nw.new_series(data.name, values.tolist(), backend=data.implementation).to_native()
    return series.set_axis(data.to_native().index) if data.implementation.is_pandas() else series


def _same_length(rows: Any, expected: int) -> Any:
    if not hasattr(rows, "__len__") or len(rows) != expected:
        raise ValueError(f"A change function must return as many rows as it is given ({expected}).")
    return rows
