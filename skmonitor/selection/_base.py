"""The base class of the selectors."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._paper._points import indicators
from .._typing import Floats


class BaseSelector(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A transformer from rows to their indicators at the points that `_select` chooses."""

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Set `points_` from a learning sample, 1-D or 2-D. Rows with a NaN are left out."""
        rows = self._read(X, reset=True)
        rows = rows[~np.isnan(rows).any(axis=1)]
        if not len(rows):
            raise ValueError("Every row of X has a NaN. Pass some complete rows.")
        self.points_ = self._select(rows)
        self._n_features_out = len(self.points_)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return 1 where a row is at most a point, and else 0. A row with a NaN gives NaN."""
        check_is_fitted(self)
        rows = self._read(X, reset=False)
        matrix = indicators(rows, self.points_).T.astype(float)
        matrix[np.isnan(rows).any(axis=1)] = np.nan
        return matrix

    def _select(self, rows: Floats) -> Floats:
        raise NotImplementedError

    def _read(self, X: Any, *, reset: bool) -> Floats:
        if isinstance(X, list | tuple):
            X = np.asarray(X)
        if len(getattr(X, "shape", ())) == 1:
            X = np.asarray(X)[:, None]
            if not reset and self.n_features_in_ != 1:
                raise ValueError(
                    f"X is 1-D, which means one feature, but {self.n_features_in_} were learned. "
                    "Reshape your data to (rows, features)."
                )
        return validate_data(self, X, reset=reset, dtype=float, ensure_all_finite=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
