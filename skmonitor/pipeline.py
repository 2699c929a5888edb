"""A monitor in the middle of a pipeline."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from river.base import Base, Transformer
from river.base.transformer import BaseTransformer
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from ._cycle import DriftEvent
from ._monitors import BaseMonitor, CDFChangeMonitor

__all__ = ["MonitorStep"]


# river's own class has a `_more_tags`, which scikit-learn takes for an outdated one of its own.
@Transformer.register
class MonitorStep(TransformerMixin, BaseEstimator, Base, BaseTransformer):
    """A step that passes rows on unchanged, and feeds them to a monitor.

    In a scikit-learn pipeline, `fit` learns the reference from the training rows, and every row
    that later passes through is consumed. In a river pipeline, the rows given to `learn_one` are.

    Parameters
    ----------
    monitor : CDFChangeMonitor or MeanChangeMonitor, optional
        It is cloned. By default a `CDFChangeMonitor`.
    on_event : callable, optional
        Called with each `DriftEvent`, before the rows go on.

    Attributes
    ----------
    monitor_ : CDFChangeMonitor or MeanChangeMonitor

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.pipeline import make_pipeline
    >>> X = np.random.default_rng(0).normal(size=(1000, 4))
    >>> model = make_pipeline(MonitorStep(), Ridge()).fit(X[:800], X[:800, 0])
    >>> predictions = model.predict(X[800:] + [0, 0, 3, 0])
    >>> model[0].monitor_.events_[0].features
    (2,)
    """

    _supervised = False
    __or__, __ror__ = Transformer.__or__, Transformer.__ror__

    def __init__(
        self,
        monitor: BaseMonitor | None = None,
        on_event: Callable[[DriftEvent], Any] | None = None,
    ) -> None:
        self.monitor = monitor
        self.on_event = on_event

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn `monitor_` from these rows."""
        self.monitor_ = self._fresh_monitor().fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Learn from these rows, and return them. They are not consumed as well."""
        self.fit(X, y, **fit_params)
        return _passed_on(X)

    def transform(self, X: Any) -> Any:
        """Consume these rows, and return them."""
        check_is_fitted(self)
        self._report(self.monitor_.update_many(X))
        return _passed_on(X)

    def inverse_transform(self, X: Any) -> Any:
        """Return the rows, and consume nothing."""
        return X

    def learn_one(self, x: dict[Any, Any]) -> None:
        """Consume one row. Without `fit`, the monitor learns from the first ones."""
        if not hasattr(self, "monitor_"):
            self.monitor_ = self._fresh_monitor()
        self._report(self.monitor_._events_of_update(x))

    def transform_one(self, x: dict[Any, Any]) -> dict[Any, Any]:
        """Return the row. river calls this both to predict and to learn, so it consumes nothing."""
        return x

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names that came in."""
        check_is_fitted(self)
        known = getattr(self, "feature_names_in_", None)
        if input_features is None:
            numbered = [f"x{i}" for i in range(self.n_features_in_)]
            return np.array(numbered if known is None else known, dtype=object)
        if known is not None and list(input_features) != list(known):
            raise ValueError("input_features is not equal to feature_names_in_. Leave it out.")
        if len(input_features) != self.n_features_in_:
            raise ValueError(
                "input_features should have length equal to number of features "
                f"({self.n_features_in_}), got {len(input_features)}. Leave it out."
            )
        return np.array(input_features, dtype=object)

    @property
    def n_features_in_(self) -> int:
        """The number of features."""
        return self.monitor_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The features' names, if they are all strings."""
        return self.monitor_.feature_names_in_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags = self._fresh_monitor().__sklearn_tags__().input_tags
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _fresh_monitor(self) -> BaseMonitor:
        if not (self.monitor is None or isinstance(self.monitor, BaseMonitor)):
            raise TypeError(
                f"monitor must be None or a skmonitor monitor instance; got {self.monitor!r}."
            )
        if not (self.on_event is None or callable(self.on_event)):
            raise TypeError(
                f"on_event must be None or a function of one event; got {self.on_event!r}."
            )
        return CDFChangeMonitor() if self.monitor is None else clone(self.monitor)

    def _report(self, events: list[DriftEvent]) -> None:
        for event in events:
            if self.on_event:
                self.on_event(event)


def _passed_on(X: Any) -> Any:
    """As it came, unless it is only something that can become an array."""
    return np.asarray(X) if hasattr(X, "__array__") and not hasattr(X, "shape") else X
