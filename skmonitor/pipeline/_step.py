"""A transformer that passes rows on unchanged, and feeds them to a monitor."""

import copy
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
from river.base import Base, MiniBatchTransformer, Transformer
from river.base.transformer import BaseTransformer
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._estimators import BaseMonitor, CDFChangeMonitor
from .._incidents import DriftEvent
from .._validation import check_choice
from .._warnings import MonitorWarning
from ._copies import CallbackKey, WorkerWarning, warn_when_sent_to_a_worker
from ._frames import FrameLayout, layout_of, to_frame, with_columns
from ._outbox import Outbox
from ._repeats import Repeats

logger = logging.getLogger("skmonitor")

_DENSE_VALUES = 2**25  # How many values of a sparse matrix are made dense at a time.


# Registered and not inherited: scikit-learn's checks reject the `_more_tags` of river's classes.
@warn_when_sent_to_a_worker
@MiniBatchTransformer.register
class MonitorStep(  # type: ignore[call-arg]
    OneToOneFeatureMixin,
    TransformerMixin,
    BaseEstimator,
    Base,
    BaseTransformer,
    auto_wrap_output_keys=None,
):
    """Pass rows on unchanged, and feed them to a monitor.

    In a scikit-learn pipeline, `fit` learns the reference from the training rows, and `transform`
    feeds the monitor. It skips training rows that come back, and a batch that has just passed
    through. In a river pipeline, `learn_one` and `learn_many` feed it.

    Parameters
    ----------
    monitor : CDFChangeMonitor or MeanChangeMonitor, optional
        It is cloned. By default ``CDFChangeMonitor(on_bad_input="report")``.
    on_event : callable, optional
        Called with each `DriftEvent`, before the rows go on. Clones and copies share it. By
        default each event is logged as a warning on the logger "skmonitor".
    on_error : {"warn", "raise"}, default="warn"
        With "warn", a failure in the monitor or in `on_event` is a `MonitorWarning`, and the rows
        go on.

    Attributes
    ----------
    monitor_ : CDFChangeMonitor or MeanChangeMonitor
        The monitor that is fed.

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

    # What river's pipelines and checks expect of a transformer.
    _supervised = False
    _tags: ClassVar[set[str]] = set()
    _unit_test_params = Transformer._unit_test_params
    _unit_test_skips = Transformer._unit_test_skips
    __or__, __ror__ = Transformer.__or__, Transformer.__ror__

    def __init__(
        self,
        monitor: BaseMonitor | None = None,
        on_event: Callable[[DriftEvent], Any] | None = None,
        on_error: str = "warn",
    ) -> None:
        self.monitor = monitor
        self.on_event = on_event
        self.on_error = on_error
        self._key: CallbackKey | None = None
        self._layout: FrameLayout | None = None  # Set if the training rows were a frame.
        self._outbox, self._repeats, self._worker = Outbox(), Repeats(), WorkerWarning()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn `monitor_` from these rows."""
        monitor, repeats, X = self._new_monitor(), Repeats(), _reusable(X)
        try:
            rows = _as_batch(X)
            monitor.fit(rows[-_dense_rows(rows) :].toarray() if sparse.issparse(rows) else rows)
            repeats = Repeats.from_training(rows)
        except Exception as error:
            self._fail(error, "The monitor could not be fitted, and will learn from later rows")
        self.monitor_, self._layout = monitor, layout_of(X)
        self._outbox, self._repeats, self._worker = Outbox(), repeats, WorkerWarning()
        return self

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Learn `monitor_` from these rows, and return them."""
        X = _reusable(X)
        self.fit(X, y, **fit_params)
        return X

    def transform(self, X: Any) -> Any:
        """Feed the monitor those of these rows that are new, and return them all."""
        check_is_fitted(self)
        X = _reusable(X)
        with self._reporting():
            self._repeats.feed_new_rows(_as_batch(X), self._update_many)
        config = getattr(self, "_sklearn_output_config", {})
        library = config.get("transform", get_config()["transform_output"])
        if self._layout and library != "default":
            try:
                return to_frame(X, self._layout, library)
            except Exception as error:  # A later step may not need the value that is at fault.
                self._fail(error, "The rows do not fit in a frame, and were passed on unchanged")
        return X

    def inverse_transform(self, X: Any) -> Any:
        """Return the rows, without feeding the monitor."""
        return X

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose whether `transform` turns rows into a frame like the one given to `fit`.

        It does so under "pandas" or "polars", so that the next step gets what it was trained on.
        Frames are never converted, and nor is anything else if the training rows were no frame.
        """
        if transform is not None:
            check_choice("transform", transform, ("default", "pandas", "polars"))
            self._sklearn_output_config = {"transform": transform}  # `clone` keeps this attribute.
        return self

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the features, which are those that came in."""
        check_is_fitted(self)
        if input_features is not None and not hasattr(self, "n_features_in_"):
            return np.array(input_features, dtype=object)  # The monitor could not be fitted.
        return super().get_feature_names_out(input_features)

    @property
    def n_features_in_(self) -> int:
        """The number of features."""
        return self.monitor_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The features' names, if they are all strings."""
        return self.monitor_.feature_names_in_

    def learn_one(self, x: dict[Any, Any]) -> None:
        """Feed the monitor one row. Without `fit`, it learns from the first ones."""
        with self._reporting():
            self.monitor_.update(x)  # It returns no events, but is far quicker than `update_many`.
            if self.monitor_.drift_detected:
                self._outbox.catch_up()

    def learn_many(self, X: Any) -> None:
        """Feed the monitor a frame of rows."""
        with self._reporting():
            self._update_many(_as_batch(X))

    def transform_one(self, x: dict[Any, Any]) -> dict[Any, Any]:
        """Return the row. river calls this both to predict and to learn, so it feeds nothing."""
        return x

    def transform_many(self, X: Any) -> Any:
        """Return the rows, as `transform_one` does."""
        return X

    def advance(self, time: Any) -> None:
        """Say that no row has come up to this time, so that a silence is reported."""
        monitor = self._started_monitor()
        if not isinstance(monitor, CDFChangeMonitor):
            raise TypeError("advance needs a CDFChangeMonitor with volume=True.")
        with self._reporting():
            self._outbox.add(monitor.advance(time))

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """Return a fresh step or, with `include_attributes`, one in the same state (for river)."""
        params = dict(new_params or {})
        on_event = params.pop("on_event", self.on_event)
        twin = Base.clone(self._with_callback(None), params)._with_callback(on_event)
        if include_attributes:
            twin.__dict__.update(vars(copy.deepcopy(self)) | twin.get_params(deep=False))
        return twin

    def __sklearn_clone__(self) -> Self:
        twin = BaseEstimator.__sklearn_clone__(self._with_callback(None))
        twin.on_event, twin._key = self.on_event, self._callback_key()
        self._worker.is_template = True
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        # The state's key brings back the original callback.
        twin.__setstate__(copy.deepcopy(self.__getstate__() | {"on_event": None}, memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        key, unreported = self._callback_key(), list(self._outbox.events)
        state = super().__getstate__() | {"_key": key and key.text, "_outbox": unreported}
        state.pop("_worker").has_unsaved_rows = False
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        MonitorStep.__init__(self)  # The pickles of earlier releases lack some attributes.
        super().__setstate__(state | {"_outbox": Outbox(state.get("_outbox", ()))})
        self._worker = WorkerWarning(is_copy=True)
        if "_layout" not in state:  # Releases up to 0.4.0 kept only the names.
            names = list(getattr(self, "feature_names_in_", []))
            self._layout = ("unknown", names) if names else None
        if text := state.get("_key"):
            self._key = CallbackKey.restored(text, state["on_event"])
            self.on_event = self._key.callback

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags = self._new_monitor().__sklearn_tags__().input_tags
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _new_monitor(self) -> BaseMonitor:
        """Check the parameters, and return an unfitted monitor."""
        if not (self.monitor is None or isinstance(self.monitor, BaseMonitor)):
            raise TypeError(f"monitor must be None or a change monitor; got {self.monitor!r}.")
        if not (self.on_event is None or callable(self.on_event)):
            raise TypeError(f"on_event must be None or a function; got {self.on_event!r}.")
        if self.on_error not in ("raise", "warn"):
            raise ValueError(f'on_error must be "raise" or "warn"; got {self.on_error!r}.')
        if self.monitor is None:
            return CDFChangeMonitor(on_bad_input="report")
        return clone(self.monitor)

    def _started_monitor(self) -> BaseMonitor:
        """Return `monitor_`, which a river pipeline needs without a `fit`."""
        if not hasattr(self, "monitor_"):
            self.monitor_ = self._new_monitor()
        return self.monitor_

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Report every event that the monitor raises in the block, and then every failure."""
        monitor, errors = self._started_monitor(), []
        self._worker.note_rows()
        try:
            with self._outbox.collecting(monitor):
                yield
        except Exception as error:
            errors.append(error)
        finally:
            errors += self._outbox.send(_log if self.on_event is None else self.on_event)
        for each in errors:
            self._fail(each, "Monitoring failed, but the rows were passed on")

    def _update_many(self, X: Any) -> None:
        monitor = self.monitor_
        if sparse.issparse(X):
            for start in range(0, X.shape[0], size := _dense_rows(X)):
                self._outbox.add(monitor.update_many(X[start : start + size].toarray()))
            return
        if getattr(monitor, "on_bad_input", None) != "report":
            X = with_columns(X, list(getattr(monitor, "feature_names_in_", [])))
        self._outbox.add(monitor.update_many(X))

    def _fail(self, error: Exception, consequence: str) -> None:
        if self.on_error == "raise":
            raise error
        message = f"{consequence}. {type(error).__name__}: {error}"
        warnings.warn(message, MonitorWarning, stacklevel=3)

    def _callback_key(self) -> CallbackKey | None:
        if self.on_event is None:
            return None
        if self._key is None or self._key.callback is not self.on_event:
            self._key = CallbackKey(self.on_event)
        return self._key

    def _with_callback(self, on_event: Callable[[DriftEvent], Any] | None) -> Self:
        """Return a shallow copy. Cloning would copy the callback, whose alerts then go nowhere."""
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self), on_event=on_event)
        return twin


def _log(event: DriftEvent) -> None:
    logger.warning("%s", event)


def _reusable(X: Any) -> Any:
    """Return `X` itself, unless it can be read only once or only through `__array__`."""
    if isinstance(X, Iterator):
        return list(X)
    return np.asarray(X) if hasattr(X, "__array__") and not hasattr(X, "shape") else X


def _as_batch(X: Any) -> Any:
    """Return one dict as a list, and a sparse matrix in the format whose rows can be sliced."""
    if sparse.issparse(X):
        return X.tocsr()
    return [X] if isinstance(X, Mapping) else X


def _dense_rows(matrix: Any) -> int:
    return max(_DENSE_VALUES // max(matrix.shape[-1], 1), 1)
