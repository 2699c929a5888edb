"""Give a stream the methods of a scikit-learn estimator and of a river drift detector."""

import copy
import inspect
import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, wraps
from os import PathLike
from typing import Any, ClassVar, Self, SupportsIndex, TypeVar, cast, overload

import numpy as np
from river.base import DriftAndWarningDetector
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from .._checkpoint import Place, pack, refusal, unpack, write_bytes
from .._columns import batches_in
from .._compare import Comparison, compare
from .._incidents import DriftEvent
from .._loop import QuickUpdates, Stream, check_settings
from .._report import deliver, report_of_stream
from .._series import Name
from .._typing import Floats, Integers
from .._validation import check_feature
from .._warnings import MonitorWarning
from ._health import status_of, weakness_warning
from ._progress import ProgressBar
from ._results import GroupReference, MonitoringResult, scan_of
from ._scoring import drift_score, first_changed_row, run_score
from ._status import Status

Method = TypeVar("Method", bound=Callable[..., Any])


def _locked(method: Method) -> Method:
    """Make a method wait for other threads, and give the stream's warnings once it is done.

    The stream first catches up with the rows that `update` has passed straight on, and with any
    that an interrupted call has left.
    """

    @wraps(method)
    def locked(self: "BaseMonitor", *args: Any, **kwargs: Any) -> Any:
        with self._lock:
            if self._is_busy:
                raise RuntimeError(
                    "This monitor is in the middle of another call. A signal handler may read, "
                    "save or pickle it, but not change it."
                )
            try:
                self._is_busy, self._lane = True, None
                if self._stream is not None:
                    self._stream.feed()
                result, messages = method(self, *args, **kwargs), []
                if self._stream is not None:
                    messages, self._stream.warnings = self._stream.warnings, []
                    self._lane = self._stream.open_lane()
            finally:
                self._is_busy = False
        for message in messages:
            warnings.warn(message, MonitorWarning, stacklevel=2)
        return result

    return cast(Method, locked)


def _reading(method: Method) -> Method:
    """Lock a method that changes nothing, which a signal handler may then call in mid-batch too."""
    locked = _locked(method)

    @wraps(method)
    def reading(self: "BaseMonitor", *args: Any, **kwargs: Any) -> Any:
        with self._lock:
            if not self._is_busy:
                return locked(self, *args, **kwargs)
            with self._between_steps():
                return method(self, *args, **kwargs)

    return cast(Method, reading)


@cache
def _parameter_names(cls: Any) -> list[str]:
    """Return a class's parameters, which `get_params` would read anew for every monitor."""
    return cls._get_param_names()


class BaseMonitor(QuickUpdates, BaseEstimator, DriftAndWarningDetector):
    """What the monitors share. A subclass only declares its parameters."""

    _of_mean: ClassVar[bool] = False
    _fixed_params: ClassVar[dict[str, Any]] = {}  # Those that the subclass does not offer.
    _stream: Stream | None = None  # A class default, so that __init__ only stores parameters.
    _supervised = False  # So that a river pipeline passes no target.

    # Feeding it.

    def fit(self, X: Any, y: Any = None) -> Self:
        """Forget everything, and learn what is normal from `X`.

        Parameters
        ----------
        X : array, list, series or data frame
            Rows in time order, or with their times. 1-D input is one feature.
        y : ignored
        """
        stream = self._new_stream()
        stream.fit(X)  # With no lock, so that an iterable that waits for rows holds up no save.
        messages = stream.warnings + ([] if stream.settings.is_paper else weakness_warning(stream))
        stream.warnings = []
        with self._lock:
            self._lane, self._stream = None, stream
        for message in messages:
            warnings.warn(message, MonitorWarning, stacklevel=2)
        return self

    learn_one = QuickUpdates.update

    def update_many(self, X: Any, *, progress: bool = False) -> list[DriftEvent]:
        """Consume rows, with the same outcome as `update` on each, and return the new events.

        A batch with a bad row consumes nothing. In an iterable of frames, each frame is a batch.
        With `progress` it shows a bar, for which tqdm must be installed.
        """
        with ProgressBar(progress) as bar:
            return [event for batch in batches_in(X) for event in self._feed(batch, bar)]

    def learn_many(self, X: Any) -> None:
        """Do as `update_many` does, at the end of a river pipeline that is given mini-batches."""
        self.update_many(X)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Do as `update_many` does, and return the monitor."""
        self.update_many(X)
        return self

    @_locked
    def _feed(self, batch: Any, bar: ProgressBar) -> list[DriftEvent]:
        stream = self._stream or self._new_stream()
        n_known = len(stream.events)
        block = stream.read(batch)
        self._stream = stream
        try:
            bar.expect(block.values.shape[1])
            stream.feed(advanced=bar.advance)
        except BaseException as error:
            error.add_note(
                f"All {block.values.shape[1]} rows of this batch were accepted. Do not pass them "
                "again: the monitor's next call finishes them, and their events go to events_."
            )
            raise
        return stream.events[n_known:]

    @_locked
    def _update(self, x: Any) -> None:
        """Consume a row that `update` could not pass straight to the detectors."""
        stream = self._stream or self._new_stream()
        stream.read(x, is_one_row=True)
        self._stream = stream
        stream.feed()

    @_locked
    def _advance(self, time: Any) -> list[DriftEvent]:
        stream = self._stream or self._new_stream()
        n_known = len(stream.events)
        stream.advance(time)
        return stream.events[n_known:]

    @_locked
    def _catch_up(self) -> None:
        """Attend to the rows that `update` has passed straight on, as every locked method does."""

    # Steering it.

    @_locked
    def relearn(self, features: Name | Iterable[Name] | None = None) -> Self:
        """Accept a known change, such as a deployment or a retrained model, with no event.

        The features learn a new reference and a new baseline, from the next row on. Positions and
        events stay. In the first warm-up, and under `calibration="paper"`, all features do.

        Parameters
        ----------
        features : a name or position, or several, optional
            By default, all.
        """
        if self._stream is not None:
            stream, names = self._stream, self._stream.names
            stream.step(stream.relearn, names if features is None else _named(features, names))
        return self

    @_locked
    def pause(self, features: Name | Iterable[Name] | None = None) -> Self:
        """Until `resume`, count rows and neither test them nor learn from them.

        It is for a holiday, a deployment's first hour or a backfill. `fit` ends the pause.

        Parameters
        ----------
        features : a name or position, or several, optional
            By default, the whole monitor. Under `calibration="paper"`, all features pause together.
        """
        stream = self._stream or self._new_stream()
        if features is not None and not stream.reader.names:
            raise ValueError(
                "The features are not known yet. Fit first, pass a row, or pause the whole monitor."
            )
        stream.pause(None if features is None else _named(features, stream.names))
        self._stream = stream
        return self

    @_locked
    def resume(self) -> Self:
        """End every `pause`. The next rows are compared with those before it."""
        if self._stream is not None and (self._stream.n_rows or self._stream.reader.names):
            self._stream.resume()
        else:
            self._stream = None  # It held only the pause, and the parameters may yet be set.
        return self

    @_locked
    def pop_events(self) -> list[DriftEvent]:
        """Return the events and forget them, so that they do not pile up in a long service."""
        return self._stream.pop_events() if self._stream else []

    # Asking what it would do. These work on a copy.

    def predict_one(self, x: Any) -> bool:
        """Return what `drift_detected` would be after `update(x)`. This changes nothing."""
        twin = self._twin()
        twin.read(x, is_one_row=True)
        twin.feed()
        return twin.alarm is not None

    def predict(self, X: Any) -> Integers:
        """Return 0 or 1 for each row: what `drift_detected` would be. This changes nothing."""
        self._learned()
        twin = self._twin()
        start, was_alarmed = twin.n_rows, twin.alarm is not None
        twin.read(X)
        twin.feed()
        alarms = np.zeros(twin.n_rows - start, np.int64)
        alarms[[event.index - start for event in twin.events]] = 1
        return alarms if twin.settings.restarts else np.maximum.accumulate(alarms | was_alarmed)

    def decision_function(self, X: Any) -> Floats:
        """Return each row's largest ratio of a test's statistic to its threshold, minus 1.

        It is positive at an alarm, and -1 if no test has any evidence. This changes nothing.
        """
        self._learned()
        return self.scan(X).largest_ratio() - 1

    def scan(self, X: Any, *, progress: bool = False) -> MonitoringResult:
        """Return the statistic, threshold and events that these rows would give.

        This changes nothing. Before `fit`, a copy learns from the first rows, as `update_many`
        would. With `progress` it shows a bar, for which tqdm must be installed.
        """
        twin = self._twin()
        with ProgressBar(progress) as bar:
            result = scan_of(twin, X, bar)
        for message in twin.warnings:
            warnings.warn(message, MonitorWarning, stacklevel=2)
        return result

    def score(self, X: Any, y: Any = None, sample_weight: None = None) -> float:
        """Rate how well the monitor detects change in `X`, from 0 to 1. This changes nothing.

        Without `y`, this is the score of `make_drift_scorer()`: the rows are replayed as they are,
        and with injected changes. A blind monitor gets 0.5.

        With a change in `y`, the score is 1 minus the delay as a part of the changed rows; no
        alarm, or one before the change, scores 0. If `y` is all 0, it is 1 for no alarm, else 0.

        Parameters
        ----------
        X : array, list, series or data frame
        y : array-like of shape (n_rows,), optional
            0 before the change and 1 from it on.
        sample_weight : None
            Rows cannot be weighted. A pipeline passes this when metadata routing is on.
        """
        if sample_weight is not None:
            raise ValueError("The score of a run has no weights. Leave sample_weight out.")
        if y is None:
            return drift_score(self, X)
        alarms = self.predict(X)
        return run_score(alarms, first_changed_row(y, len(alarms)))

    # Reading its state.

    @_reading
    def status(self) -> Status:
        """Tell for each feature whether it is watched, and how keenly. This changes nothing."""
        return status_of(self._stream or self._new_stream())

    @_reading
    def compare(self, X: Any) -> Comparison:
        """Tell how far each feature of some rows is from the baseline. This changes nothing.

        Parameters
        ----------
        X : array, list, series or data frame
            Rows in any order. Unknown and absent columns are listed in the result.
        """
        return compare(self._learned(), X)

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | PathLike[str]) -> None: ...
    @_reading
    def to_html(self, path: str | PathLike[str] | None = None) -> str | None:
        """Make the report of all the rows since `fit`, like that of a `scan`. This changes nothing.

        It shows the kept rows and a sample of the older ones, with `events_` and the last 100
        events that were popped.

        Parameters
        ----------
        path : str or path, optional
            The file to write, in UTF-8. Without one, the page is returned as a string.
        """
        stream = self._stream or self._new_stream()
        return deliver(report_of_stream(stream, status_of(stream)), path)

    @_reading
    def _is_alarmed(self) -> bool:
        return self._stream is not None and self._stream.alarm is not None

    @property
    def warning_detected(self) -> bool:
        """Whether a test is above its level for `warning_alpha`. It is false at an alarm."""
        with self._lock:
            if self._lane and self._stream:  # The detectors are up to date, so this is quick.
                return not self._lane.is_alarmed and self._stream.detectors.is_warning()
            return self._is_warned()

    @_reading
    def _is_warned(self) -> bool:
        stream = self._stream
        if stream is None or stream.alarm is not None:
            return False
        return stream.detectors.is_warning() or bool(stream.volume and stream.volume.is_warning)

    @property
    @_reading
    def events_(self) -> list[DriftEvent]:
        """Every alarm since `fit`, or since the last `pop_events`."""
        return list(self._stream.events) if self._stream else []

    @property
    def statistic_(self) -> float:
        """The paper's scaled detector, for the group nearest its threshold; NaN while learning."""
        return self._nearest_reading()[0]

    @property
    def threshold_(self) -> float:
        """The threshold that goes with `statistic_`."""
        return self._nearest_reading()[1]

    @_reading
    def _nearest_reading(self) -> tuple[float, float]:
        return self._stream.detectors.reading() if self._stream else (math.nan, math.nan)

    @property
    @_reading
    def p_value_(self) -> float:
        """The smallest `alpha` that would have given an alarm since `fit` or the last restart."""
        if (stream := self._stream) is None:
            return 1.0
        of_volume = stream.volume.p_value if stream.volume else 1.0
        return min([1.0, of_volume, *stream.detectors.p_values().values()])

    @property
    @_reading
    def groups_(self) -> list[GroupReference]:
        """The groups that the paper's detector watches, with their points and covariances."""
        return [GroupReference.of(group) for group in self._learned().detectors.groups]

    @property
    def covariance_(self) -> Floats:
        """The long-run covariance in use, if there is one group."""
        return self._only_group().covariance_

    @property
    def n_features_in_(self) -> int:
        """The number of features, which is known from the first row on."""
        return len((self._stream or self._learned()).reader.names)

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The features' names, if they are all strings."""
        names = (self._stream or self._learned()).reader.names
        if not all(isinstance(name, str) for name in names):
            raise AttributeError("This monitor learned from features without string names.")
        return np.array(names, dtype=object)

    # Storing it.

    def save(self, path: Place) -> None:
        """Write a checkpoint for `skmonitor.load`, to a path or to a binary file object.

        A path's file is replaced in one step, so a failed save leaves the old one whole.
        """
        with self._lock:  # So that of two threads' saves, the later state wins.
            write_bytes(path, self._checkpoint())

    def _checkpoint(self) -> bytes:
        cls = type(self)
        if BaseMonitor not in cls.__bases__:
            raise refusal(f"subclass, {cls.__name__}")
        with self._lock, self._between_steps():
            monitor = {"class": cls.__name__, "params": self.get_params(deep=False)}
            return pack(monitor, self._stream)

    def _between_steps(self) -> AbstractContextManager[None]:
        """Hold the stream still. Unlike a locked method, this finishes no interrupted batch."""
        self._lane = None  # Another thread's `update` must now wait for the lock.
        return self._stream.between_steps() if self._stream else nullcontext()

    # What scikit-learn, river and pickle expect.

    def __sklearn_is_fitted__(self) -> bool:
        return self._stream is not None and self._stream.is_learned

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.get_params(deep=False)["missing"] != "raise"
        tags.input_tags.string = not self._of_mean
        return tags

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # Two monitors that shared a stream would mix their rows.

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # Protocols 0 and 1 refuse a compiled base class, but can write what protocol 2 gives.
        return super().__reduce_ex__(max(int(protocol), 2))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = type(self).__new__(type(self))
        attributes = {name: value for name, value in vars(self).items() if name != "_stream"}
        twin.__dict__ = copy.deepcopy(attributes, memo) | {"_stream": self._copied_stream()}
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # As bytes, the stream is of one moment, fits in skops, and is never mapped read-only.
        with self._lock, self._between_steps():
            state = dict(super().__getstate__())
            if stream := self._stream:
                # These may be of classes that only the caller's pickler can write.
                apart = stream.settings.selector, stream.settings.covariance
                state["_stream"] = pack(None, stream, apart), *apart
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if packed := state.get("_stream"):
            state = state | {"_stream": unpack(packed[0], packed[1:])[1]}
        # An earlier release may have had fewer parameters.
        parameters = inspect.signature(type(self).__init__).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        super().__setstate__(defaults | state)

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """Return a fresh monitor or, with `include_attributes`, one in the same state."""
        twin = super().clone(new_params)
        if include_attributes:
            twin._stream = self._copied_stream()
        return twin

    @_locked
    def _reset(self) -> None:
        self._stream = None

    @_reading
    def _copied_stream(self) -> Stream | None:
        return copy.deepcopy(self._stream)

    @_reading
    def _twin(self) -> Stream:
        """Return a copy of the stream with no events, to try rows on."""
        if self._stream is None:
            return self._new_stream()
        twin = copy.deepcopy(self._stream, {id(self._stream.events): []})
        twin.feed()
        return twin

    def _new_stream(self) -> Stream:
        params = {name: getattr(self, name) for name in _parameter_names(cast(Any, type(self)))}
        return Stream(check_settings(self._fixed_params | params, self._of_mean))

    def _learned(self) -> Stream:
        if self._stream is None or not self._stream.is_learned:
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. "
                "Call fit, or update it with warm_up rows."
            )
        return self._stream

    def _only_group(self) -> GroupReference:
        groups = self.groups_
        if len(groups) != 1:
            raise AttributeError(f"This monitor has {len(groups)} groups. Use groups_.")
        return groups[0]


def _named(features: Name | Iterable[Name], names: tuple[Name, ...]) -> list[Name]:
    """Return the names of the features that the user has given, one or several."""
    if isinstance(features, str) or not isinstance(features, Iterable):
        features = [features]
    return [check_feature("features", each, names) for each in features]
