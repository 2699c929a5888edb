"""Recognise rows that pass through a pipeline again, from their values alone."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, Self
from zlib import crc32

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.utils import _safe_indexing

Hashes = NDArray[np.uint64]

_RECENT_BATCHES = 64  # Other threads' requests may come between predict and predict_proba.
_MAX_CALLS = 4  # A batch that comes more often than this is a stuck feed, and counts again.
_MAX_CHANCE = 1e-3  # The accepted risk of taking a new batch for a recent one.
_BLOCK_VALUES = 2**20  # Large matrices are hashed in blocks, to save memory.
_MIN_ODDS = 100  # The likelihood ratio from which rows are taken for training rows.


class Repeats:
    """Tell new rows from training rows, and from a batch that has just passed through.

    Equal rows also occur by chance, so a match counts only where chance is an unlikely cause.

    Parameters
    ----------
    chance : float, default=0.5
        The probability that two rows are equal. The default is a cautious guess.
    training : ndarray of shape (n_rows,), optional
        The sorted hashes of the training rows.
    odds : float, default=1
        How much likelier a row that the training sample holds once is to be that very row, than a
        new one that equals it.
    """

    def __init__(
        self, chance: float = 0.5, training: Hashes | None = None, odds: float = 1
    ) -> None:
        self.chance, self.odds = chance, odds
        self.training = np.empty(0, np.uint64) if training is None else training
        self._recent: deque[int] = deque(maxlen=_RECENT_BATCHES)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.chance, self.training, self.odds)

    @classmethod
    def from_training(cls, X: Any) -> Self:
        """Remember these training rows, and measure how often rows are equal."""
        hashes = row_hashes(X)
        counts, n_pairs = np.unique_counts(hashes).counts, max(len(hashes) - 1, 1)
        # In a time series, neighbours are equal more often than any two rows are.
        chance = max(counts @ (counts - 1) / len(hashes), np.sum(hashes[1:] == hashes[:-1]))
        # By the Good-Turing estimate, the rows seen twice say how often those seen once recur.
        odds = np.sum(counts == 1) / (2 * np.sum(counts == 2) + 1)
        return cls(float(chance / n_pairs), np.sort(hashes), max(float(odds), 1))

    def feed_new_rows(self, X: Any, feed: Callable[[Any], None]) -> None:
        """Call `feed` with the rows of `X` that are new, if there are any."""
        hashes = row_hashes(X)
        is_old, digest = self._is_training(hashes), hash(hashes.tobytes())
        if self._recent.count(digest) >= _MAX_CALLS:
            is_old &= is_old.sum() == len(self.training)  # A feed may stick on a training row too.
        elif self._is_recent(digest, len(hashes)):
            is_old[:] = True
        if not is_old.any():
            feed(X)
        elif not is_old.all():
            feed(_safe_indexing(X, np.flatnonzero(~is_old)))
        self._recent.append(digest)  # Only now, so that a batch which failed can be tried again.

    def _is_recent(self, digest: int, n_rows: int) -> bool:
        """Look for the batch among as many of the latest as a chance match allows."""
        if digest not in self._recent:
            return False
        age = 1 + list(reversed(self._recent)).index(digest)
        return age * self.chance**n_rows < _MAX_CHANCE

    def _is_training(self, hashes: Hashes) -> NDArray[np.bool_]:
        """Flag the training rows of a batch, each at most as often as the training held it."""
        order = np.argsort(hashes, kind="stable")
        ordered, matches = hashes[order], np.empty(len(hashes), bool)
        counts = self.training.searchsorted(ordered, "right") - self.training.searchsorted(ordered)
        matches[order] = np.arange(len(hashes)) - ordered.searchsorted(ordered) < counts
        evidence = np.sum(matches[order] & (counts == 1)) * math.log(self.odds)
        is_whole = matches.sum() == len(self.training) == len(hashes)
        # Among new rows, training rows can be picked out only if each is evidence enough.
        is_part = evidence >= math.log(_MIN_ODDS) and (matches.all() or self.odds >= _MIN_ODDS)
        return matches & (is_whole or is_part)


def row_hashes(X: Any) -> Hashes:
    """Return a hash of each row: the sum of those of its cells."""
    data = nw.from_native(X, allow_series=True, pass_through=True)
    if isinstance(data, nw.DataFrame | nw.Series):
        frame = data.to_frame() if isinstance(data, nw.Series) else data
        columns = list(map(_series_numbers, frame.iter_columns()))
        index = nw.maybe_get_index(frame)
        if index is not None and index.dtype.kind == "M":  # Rows at other times are other rows.
            columns.append(index.to_numpy("datetime64[us]").astype(float))
        X = np.column_stack(columns)
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "biuf":
        blocks = np.array_split(np.asarray(X), X.size // _BLOCK_VALUES + 1)
        return np.concatenate([_cell_hashes(range(X.shape[1]), b).sum(axis=1) for b in blocks])
    if sparse.issparse(X):
        cells = X.tocoo()
        n_rows, rows, keys, values = X.shape[0], cells.row, cells.col, cells.data
    else:
        records = [_cells(row) for row in (X if isinstance(X, Iterable) else [X])]
        n_rows, rows = len(records), np.repeat(range(len(records)), list(map(len, records)))
        keys = _numbers(key for record in records for key in record)
        values = _numbers(value for record in records for value in record.values())
    hashes = np.zeros(n_rows, np.uint64)
    np.add.at(hashes, rows.astype(int), _cell_hashes(keys, values))
    return hashes


def _cells(row: Any) -> Mapping[Any, Any]:
    if isinstance(row, Mapping):
        return row
    return dict(enumerate(row if isinstance(row, list | tuple | np.ndarray) else [row]))


def _series_numbers(series: Any) -> np.ndarray:
    dtype = series.dtype
    if dtype == nw.Float64:
        return series.to_numpy()
    if dtype in (nw.Int64, nw.UInt64):  # Arrow refuses to cast one above 2^53.
        return series.to_numpy().astype(float)
    if dtype == nw.Datetime:
        return series.dt.timestamp("us").cast(nw.Float64).to_numpy()
    return series.cast(nw.Float64).to_numpy() if dtype.is_numeric() else _numbers(series.to_list())


def _numbers(values: Iterable[Any]) -> np.ndarray:
    return np.fromiter(map(_number, values), float)


def _number(value: Any) -> float:
    """Return a number that a float can hold as it is, and otherwise a checksum of its text."""
    if isinstance(value, float) or (isinstance(value, Integral) and abs(int(value)) < 2**53):
        return float(value)
    return crc32(ascii(value).encode())


def _cell_hashes(keys: ArrayLike, values: ArrayLike) -> Hashes:
    values = np.asarray(values, float)
    bits = values.view(np.uint64)
    # A fraction loses its last 24 bits, in which a PCA's fit_transform and transform differ.
    bits = np.where(values == np.rint(values), bits, (bits + 2**23) >> 24 << 24)
    return _mix(bits + _mix(np.asarray(keys, float).view(np.uint64) + 1))


def _mix(bits: np.ndarray) -> Hashes:
    """Scramble 64 bits, with the finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
    return bits ^ bits >> 31
