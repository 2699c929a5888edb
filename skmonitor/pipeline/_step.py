"""The step: scikit-learn's and river's protocols for a transformer, over a monitor."""

import copy
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from river.base import Base, MiniBatchTransformer, Transformer
from river.base.transformer import BaseTransformer
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._common import calling_methods, check_choice, default_parameters, warn
from .._events import DriftEvent
from .._input import Table, check_width, read_batch, read_batches
from .._monitors import BaseMonitor, CDFChangeMonitor, Repeats
from ._copies import CallbackKey, is_being_sent_to_transform
from ._output import OUTPUTS, as_frame, for_next_step

# So many values of a sparse matrix are made dense at a time.
_DENSE_VALUES = 2**25


# river's own class has a `_more_tags`, which scikit-learn takes for an outdated one of its own.
@MiniBatchTransformer.register
class MonitorStep(  # type: ignore[call-arg]
    TransformerMixin, BaseEstimator, Base, BaseTransformer, auto_wrap_output_keys=None
):
    """A step that passes rows on unchanged, and feeds them to a monitor.

    In a scikit-learn pipeline, `fit` learns the reference from the training rows, and every row
    that later passes through is consumed: once, even if several methods are called on it in turn.
    In a river pipeline, the rows given to `learn_one` and `learn_many` are.

    Parameters
    ----------
    monitor : CDFChangeMonitor or MeanChangeMonitor, optional
        It is cloned. By default a `CDFChangeMonitor`.
    on_event : callable, optional
        Called with each `DriftEvent`, before the rows go on. Clones and copies share it.
    on_error : {"raise", "warn"}, default="raise"
        With "warn", a failure in the monitor or in `on_event` is a `MonitorWarning`, and the rows
        go on.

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
    _repeats: Repeats | None = None
    _outbox: deque[DriftEvent] | None = None
    _key: CallbackKey | None = None
    __or__, __ror__ = Transformer.__or__, Transformer.__ror__

    def __init__(
        self,
        monitor: BaseMonitor | None = None,
        on_event: Callable[[DriftEvent], Any] | None = None,
        on_error: str = "raise",
    ) -> None:
        self.monitor = monitor
        self.on_event = on_event
        self.on_error = on_error

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn `monitor_` from these rows."""
        monitor, repeats = self._fresh_monitor(), Repeats()
        with self._tolerating("The monitor could not be fitted, and will learn from later rows"):
            repeats = monitor._fit_for_serving(_learning_table(X))
        self.monitor_, self._repeats, self._outbox = monitor, repeats, deque()
        return self

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Learn from these rows, and return them. They are not consumed as well."""
        X = _passed_on(X)
        return self.fit(X, y, **fit_params)._output(X, is_fit=True)

    def transform(self, X: Any) -> Any:
        """Consume these rows, and return them."""
        check_is_fitted(self)
        X = _passed_on(X)
        self._consume(partial(self.monitor_._feed, table, self._repeats) for table in _tables(X))
        return self._output(X)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Ask for frames of "pandas" or "polars". In a pipeline the next step still computes what
        it would without this one: it gets a frame only if it needs one."""
        if transform is not None:
            # scikit-learn's `clone` keeps an attribute of this name.
            self._sklearn_output_config = {
                "transform": check_choice("transform", transform, OUTPUTS)
            }
        return self

    def inverse_transform(self, X: Any) -> Any:
        """Return the rows, and consume nothing."""
        return X

    def learn_one(self, x: dict[Any, Any]) -> None:
        """Consume one row. Without `fit`, the monitor learns from the first ones."""
        self._consume([partial(self._river_monitor().update, x)])

    def learn_many(self, X: Any) -> None:
        """The same for a frame of rows."""
        monitor = self._river_monitor()
        self._consume(partial(monitor._feed, table) for table in _tables(X))

    def advance(self, time: Any) -> None:
        """Say that no row has come up to this time, so that `on_event` hears of a silence."""
        monitor = self._river_monitor()
        if not isinstance(monitor, CDFChangeMonitor):
            raise TypeError("advance needs a CDFChangeMonitor with volume=True.")
        self._consume([partial(monitor.advance, time)])

    def transform_many(self, X: Any) -> Any:
        """Return the rows, as `transform_one` does."""
        return X

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """river's clone: a fresh step or, with `include_attributes`, one in the same state."""
        params = dict(new_params or {})
        on_event = params.pop("on_event", self.on_event)
        return Base.clone(self._calling(None), params, include_attributes)._calling(on_event)

    def __sklearn_clone__(self) -> Self:
        twin = BaseEstimator.__sklearn_clone__(self._calling(None))._calling(self.on_event)
        twin._key = self._callback_key()
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = self._calling(None)
        twin.__dict__.update(copy.deepcopy(vars(twin), memo), on_event=self.on_event)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        if hasattr(self, "monitor_") and is_being_sent_to_transform():
            warn(
                "A copy of this MonitorStep is being sent to another process, as n_jobs does. The "
                "rows that the copy is fed, and its alarms, never come back to this one. Put the "
                "step before the ColumnTransformer or FeatureUnion, leave n_jobs out, or use "
                'joblib.parallel_config(backend="threading").'
            )
        key, untold = self._callback_key(), list(self._outbox or ())
        return super().__getstate__() | {"_key": key and key.text, "_outbox": untold}

    def __setstate__(self, state: dict[str, Any]) -> None:
        outbox = deque(state.get("_outbox", ()))
        super().__setstate__(default_parameters(type(self)) | state | {"_outbox": outbox})
        if text := state.get("_key"):
            self._key = CallbackKey.restored(text, state["on_event"])
            self.on_event = self._key.callback

    def _callback_key(self) -> CallbackKey | None:
        if self.on_event is None:
            return None
        if self._key is None or self._key.callback is not self.on_event:
            self._key = CallbackKey(self.on_event)
        return self._key

    def _calling(self, on_event: Callable[[DriftEvent], Any] | None) -> Self:
        """A shallow copy. A deep copy of a callback would send its alerts nowhere."""
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self), on_event=on_event, _key=None)
        return twin

    def transform_one(self, x: dict[Any, Any]) -> dict[Any, Any]:
        """Return the row. river calls this both to predict and to learn, so it consumes nothing."""
        return x

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names that came in."""
        check_is_fitted(self)
        known = getattr(self, "feature_names_in_", None)
        if input_features is not None and not hasattr(self, "n_features_in_"):
            return np.array(input_features, dtype=object)  # The monitor could not be fitted.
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
        tags.input_tags.sparse = True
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
        if self.on_error not in ("raise", "warn"):
            raise ValueError(f'on_error must be "raise" or "warn"; got {self.on_error!r}.')
        return CDFChangeMonitor() if self.monitor is None else clone(self.monitor)

    def _output(self, X: Any, *, is_fit: bool = False) -> Any:
        chosen = getattr(self, "_sklearn_output_config", {})
        library = chosen.get("transform", get_config()["transform_output"])
        if library == "default":
            return X
        names = list(getattr(self, "feature_names_in_", []))
        if (next_step := self._next_step()) is None:
            return as_frame(X, library, names)
        return for_next_step(X, library, names, next_step, is_fit=is_fit)

    def _next_step(self) -> Any:
        """That of the pipeline which is calling it; None if there is none."""
        callers = (caller for caller, _ in calling_methods() if caller is not self)
        parent = next((caller for caller in callers if isinstance(caller, BaseEstimator)), None)
        if not isinstance(parent, Pipeline):
            return None
        # While a pipeline with a cache is being fitted, it holds the step that this is a clone of.
        steps = [step for _, step in parent.steps if step not in (None, "passthrough")]
        places = [i for i, step in enumerate(steps) if step is self] or [
            i for i, step in enumerate(steps) if isinstance(step, MonitorStep)
        ]
        later = (
            step for step in steps[min(places, default=0) :] if not isinstance(step, MonitorStep)
        )
        return next(later, None)

    def _river_monitor(self) -> BaseMonitor:
        if not hasattr(self, "monitor_"):
            self.monitor_ = self._fresh_monitor()
        return self.monitor_

    def _consume(self, feeds: Iterable[Callable[[], object]]) -> None:
        """Every event is told, whatever fails. The first failure is raised after that."""
        # What a signal keeps from being told now stays here until the next rows.
        outbox = self._outbox = deque() if self._outbox is None else self._outbox
        failures: list[Exception] = []
        try:
            for feed in feeds:
                self.monitor_._feed_into(outbox, feed)
        except Exception as error:
            failures.append(error)
        finally:
            failures += self._tell(outbox)
        for failure in failures:
            with self._tolerating("The rows went on, though monitoring them failed"):
                raise failure

    def _tell(self, outbox: deque[DriftEvent]) -> list[Exception]:
        """Empty the outbox, and return what `on_event` raised."""
        failures: list[Exception] = []
        while True:
            try:
                event = outbox.popleft()
            except IndexError:  # Another thread may take the last one at any moment.
                return failures
            try:
                if self.on_event is not None:
                    self.on_event(event)
            except Exception as error:
                failures.append(error)

    @contextmanager
    def _tolerating(self, consequence: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.on_error != "warn":
                raise
            warn(f"{consequence}. {type(error).__name__}: {error}")


def _passed_on(X: Any) -> Any:
    """As it came, unless it can be read only once, or is only something that can be an array."""
    if isinstance(X, Iterator):
        return list(X)
    return np.asarray(X) if hasattr(X, "__array__") and not hasattr(X, "shape") else X


def _tables(X: Any) -> Iterator[Table]:
    if sparse.issparse(X):
        X, step = X.tocsr(), _dense_rows(X)
        yield from (read_batch(X[i : i + step].toarray()) for i in range(0, X.shape[0], step))
    else:
        tables = read_batches([X] if isinstance(X, Mapping) else X)
        yield from (replace(table, tolerant=True) for table in tables)


def _learning_table(X: Any) -> Table:
    if sparse.issparse(X):
        return read_batch(X.tocsr()[-_dense_rows(X) :].toarray())
    return read_batch([X] if isinstance(X, Mapping) else X)


def _dense_rows(matrix: Any) -> int:
    check_width(matrix.shape[-1])
    return _DENSE_VALUES // max(matrix.shape[-1], 1)
