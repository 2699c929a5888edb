"""The scikit-learn and river protocols, over a stream."""

import copy
import io
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, wraps
from typing import IO, Any, ClassVar, Self, SupportsIndex, TypeVar, cast, overload

import numpy as np
from river.base import DriftAndWarningDetector
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from .._checkpoint import (
    Place,
    Recipe,
    damaged,
    freeze,
    is_replaceable,
    read_checkpoint,
    replace_file,
    thaw,
    write_checkpoint,
    write_into,
)
from .._common import Floats, Integers, Name, default_parameters
from .._engine import RowMethods, Unforked
from .._estimators import ProgressBar, drift_score, first_changed_row, run_score
from .._events import DriftEvent
from .._input import Encoded, Table, read_batch, read_batches, read_row
from .._report import Scan, Timeline, alarms_text, page_of, write_page
from .._settings import VOLUME, Settings
from .._status import Status, status_of
from .._stream import Stream, Trace
from ._results import Group, MonitoringResult

Method = TypeVar("Method", bound=Callable[..., Any])


def _in_turn(method: Method) -> Method:
    """Make a method wait for any other thread that is using the monitor.

    The user's rows are read before a turn is taken, since an iterable may wait for them.
    """

    @wraps(method)
    def waiting(self: "BaseMonitor", *args: Any, **kwargs: Any) -> Any:
        with self._turns:
            return method(self, *args, **kwargs)

    return cast(Method, waiting)


@cache
def _parameter_names(cls: Any) -> list[str]:
    """`get_params` would read the signature again for every monitor."""
    return cls._get_param_names()


class BaseMonitor(RowMethods, BaseEstimator, DriftAndWarningDetector):
    _kind: ClassVar[str]
    # Settings that a subclass does not offer as parameters.
    _fixed_params: ClassVar[dict[str, Any]] = {}
    # A class default, so that __init__ only stores and an unused clone costs nothing.
    _stream: Stream | None = None
    _supervised = False  # So that a river pipeline passes no target.

    def fit(self, X: Any, y: Any = None) -> Self:
        """Forget everything, and learn the reference from `X`.

        Under robust calibration this warns if `X` seems to be sorted, to hold a change, a trend or
        a season, or to be too short for its serial dependence.

        Parameters
        ----------
        X : array, list, series or data frame
            Rows in time order, or with their times. 1-D input is one feature.
        y : ignored
        """
        self._fit(read_batch(X))
        return self

    learn_one = RowMethods.update

    def update_many(self, X: Any, *, progress: bool = False) -> list[DriftEvent]:
        """Consume rows, with the same outcome as `update` on each, and return the new events.

        A batch with a bad row consumes nothing. In an iterable of frames, each frame is a batch.
        After Ctrl-C, a note on the exception says how many rows of the batch were consumed.
        With `progress`, it shows a bar, for which tqdm must be installed.
        """
        events = []
        with ProgressBar(progress) as bar:
            for table in read_batches(X):
                bar.expect(table.n_rows)
                events += self._feed(table, advanced=bar.advance)
        return events

    def learn_many(self, X: Any) -> None:
        """`update_many`, for the end of a river pipeline that is given mini-batches."""
        self.update_many(X)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """`update_many`, returning the monitor."""
        self.update_many(X)
        return self

    @_in_turn
    def relearn(self, features: Name | Iterable[Name] | None = None) -> Self:
        """Accept a known change, such as a deployment or a retrained model, with no event.

        The features learn a new reference and a new baseline, from the next row on. Positions,
        events and periods stay. In the first warm-up, and under `calibration="paper"`, all features
        restart together.

        Parameters
        ----------
        features : a name or position, or several, optional
            By default, all.

        Examples
        --------
        >>> from skmonitor import CDFChangeMonitor
        >>> x = np.random.default_rng(0).normal(size=2000)
        >>> CDFChangeMonitor().fit(x[:800]).relearn().update_many(x[800:] + 5)
        []
        """
        if self._stream is None:
            return self
        schema, has_volume = self._stream.schema, bool(self._stream.settings.volume)
        names = _named(
            self._stream, [*schema.names, *[VOLUME] * has_volume] if features is None else features
        )
        columns = [schema.column_of(name, "features") for name in names if name in schema.names]
        self._stream.relearn(columns, volume_too=has_volume and VOLUME in names)
        return self

    @_in_turn
    def pause(self, features: Name | Iterable[Name] | None = None) -> Self:
        """Until `resume`, count rows and neither test them nor learn from them.

        It is for a holiday, a deployment's first hour or a backfill. Seasons stay in phase, and the
        time is left out of the volume. A checkpoint keeps the pause, and `fit` ends it.

        Parameters
        ----------
        features : a name or position, or several, optional
            By default, the whole monitor. Otherwise the others go on, but for any that have no
            watch apart from these, as under `calibration="paper"`.

        Examples
        --------
        >>> from skmonitor import CDFChangeMonitor
        >>> x = np.random.default_rng(0).normal(size=2000)
        >>> monitor = CDFChangeMonitor().fit(x[:800])
        >>> monitor.pause().update_many(x[800:1200] + 5), monitor.resume().update_many(x[1200:])
        ([], [])
        """
        stream = self._stream or Stream.unfitted(self._settings())
        if features is not None and not stream.schema.names:
            raise ValueError(
                "The features are not known yet. Fit first, pass a row, or pause the whole monitor."
            )
        stream.pause(None if features is None else _named(stream, features))
        self._adopt(stream)
        return self

    @_in_turn
    def resume(self) -> Self:
        """End every `pause`. The next rows are compared with those before it."""
        if self._stream is None or not (self._stream.n_rows or self._stream.schema.names):
            self._reset()  # It held only the pause, and the parameters may yet be set.
        else:
            self._stream.resume()
            self._adopt(self._stream)
        return self

    @_in_turn
    def pop_events(self) -> list[DriftEvent]:
        """Return the events and forget them, so that they do not pile up in a long service."""
        return self._stream.pop_events() if self._stream else []

    @_in_turn
    def predict_one(self, x: Any) -> bool:
        """What `drift_detected` would be after `update(x)`. Changes nothing."""
        return (self._stream or Stream.unfitted(self._settings())).would_alarm(read_row(x))

    def predict(self, X: Any) -> Integers:
        """For each row, 0 or 1: what `drift_detected` would be. Changes nothing."""
        self._learned()
        table = read_batch(X)
        with self._turns:
            if table.n_rows == 1:  # That needs no copy of the state.
                return np.array([self._learned().would_alarm(table)], dtype=np.int64)
            twin = self._learned().twin()
        start = twin.n_rows
        alarms = np.zeros(len(twin.feed(table).rows), dtype=np.int64)
        if twin.settings.on_drift == "restart":
            alarms[[event.index - start for event in twin.events]] = 1
        elif twin.alarmed:
            alarms[twin.events[0].index - start if twin.events else 0 :] = 1
        return alarms

    def decision_function(self, X: Any) -> Floats:
        """For each row, the largest ratio of a test's statistic to its threshold, minus 1.

        Positive means an alarm, and -1 that no test has any evidence. Changes nothing.
        """
        self._learned()
        table = read_batch(X)
        trace, _ = _trace(self._twin(), table)
        return trace.largest_ratio() - 1

    def scan(self, X: Any, *, progress: bool = False) -> MonitoringResult:
        """The statistic, threshold and events that these rows would give. Changes nothing.

        Before `fit`, a copy learns from the first rows, as `update_many` would. With `progress`,
        it shows a bar, for which tqdm must be installed.
        """
        table, twin = read_batch(X), self._twin()
        start, first_seasons = twin.n_rows, twin.watches.seasons()
        trace, encoded = _trace(twin, table, progress=progress)
        encoded = encoded if twin.is_paused else twin.as_settled(encoded)
        ratios = dict(trace.ratios)
        if twin.settings.detector != "cusum":
            ratios.setdefault("multiscale", np.full(len(encoded.rows), np.nan))
        events = [
            replace(event, _scan_start=start, _scan_rows=len(encoded.rows))
            for event in twin.pop_events()
        ]
        scan = Scan(
            events=events,
            start=start,
            positions=start + np.arange(len(encoded.rows)),
            summary=f"Scanned {len(encoded.rows)} rows and raised {alarms_text(len(events))}.",
            is_learning=np.isnan(trace.statistic),
            rows=encoded.rows.copy(),
            schema=encoded.schema,
            level_names=encoded.level_names,
            ratios=ratios,
            index=table.index,
            final_state=twin,
            first_seasons=first_seasons,
        )
        return MonitoringResult(trace.statistic, trace.threshold, events, scan)

    def score(self, X: Any, y: Any = None, sample_weight: None = None) -> float:
        """Rate how well the monitor detects change in `X`, from 0 to 1. Changes nothing.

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

    @_in_turn
    def status(self) -> Status:
        """For each feature, whether it is watched and how keenly. Changes nothing.

        Examples
        --------
        >>> from skmonitor import CDFChangeMonitor
        >>> status = CDFChangeMonitor().fit(np.random.default_rng(0).normal(size=800)).status()
        >>> status.features[0].state, status.features[0].expected_delay < 60
        ('watching', True)
        """
        return status_of(self._stream or Stream.unfitted(self._settings()))

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | os.PathLike[str]) -> None: ...
    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The report of all its rows since `fit`, as that of a `scan`. Changes nothing.

        It is made from a sample of up to 2048 rows, which a checkpoint keeps, and from `events_`
        and the last 100 that were popped.

        Parameters
        ----------
        path : str or path, optional
            The file to write, in UTF-8. Without one, the page is returned as a string.
        """
        with self._turns:
            stream = self._stream or Stream.unfitted(self._settings())
            page = page_of(Timeline(Scan.of_running(stream), status_of(stream)))
        return page if path is None else write_page(page, path)

    def save(self, path: Place) -> None:
        """Write a checkpoint for `skmonitor.load`, to a binary file object or to a path.

        A path's file is replaced in one step, so a failed save leaves the old one whole.
        """
        if is_replaceable(path):
            with self._turns:  # So that of two threads' saves, the later state wins.
                replace_file(path, dumps(self))
        else:
            write_into(path, dumps(self))

    @property
    @_in_turn
    def events_(self) -> list[DriftEvent]:
        """Every alarm since `fit`, or since the last `pop_events`."""
        return list(self._stream.events) if self._stream else []

    @property
    @_in_turn
    def statistic_(self) -> float:
        """The paper's scaled detector, for the group nearest its threshold; NaN while learning."""
        return self._stream.cusum_reading().statistic if self._stream else math.nan

    @property
    @_in_turn
    def threshold_(self) -> float:
        """The threshold that goes with `statistic_`."""
        return self._stream.cusum_reading().threshold if self._stream else math.nan

    @property
    @_in_turn
    def p_value_(self) -> float:
        """The smallest `alpha` that would have given an alarm since `fit` or the last restart."""
        return self._stream.p_value() if self._stream else 1.0

    @property
    @_in_turn
    def groups_(self) -> list[Group]:
        """For each group, its `features`, `points_` and `covariance_`."""
        stream, groups = self._learned(), []
        for columns, _, probe in stream.watches.groups():
            points, covariance = np.empty((0, len(columns))), np.empty((0, 0))
            if probe is not None:
                points, covariance = probe.points.copy(), probe.covariances.long_run.copy()
            if self._kind == "mean":
                points = points[:0]
            groups.append(Group(tuple(stream.schema.names[c] for c in columns), points, covariance))
        return groups

    @property
    def covariance_(self) -> Floats:
        """The long-run covariance in use, if there is one group."""
        return self._only_group().covariance_

    @property
    def n_features_in_(self) -> int:
        """The number of features."""
        return len(self._names())

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The features' names, if they are all strings."""
        names = self._names()
        if not all(isinstance(name, str) for name in names):
            raise AttributeError("This monitor learned from features without string names.")
        return np.array(names, dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return self._stream is not None and bool(self._stream.watches)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.get_params(deep=False)["missing"] != "raise"
        tags.input_tags.string = self._kind == "cdf"
        return tags

    def __copy__(self) -> Self:
        # Two monitors that shared a stream would consume each other's rows.
        return copy.deepcopy(self)

    @_in_turn
    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """river's clone: a fresh monitor or, with `include_attributes`, one in the same state."""
        twin = super().clone(new_params, include_attributes)
        if twin._stream is not None:
            twin._adopt(twin._stream)
        return twin

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # Protocols 0 and 1 refuse a compiled base class, but can write what protocol 2 gives.
        return super().__reduce_ex__(max(int(protocol), 2))

    @_in_turn
    def __getstate__(self) -> dict[str, Any]:
        # As bytes the stream is of one moment, and serialisers such as skops can hold it.
        state = dict(super().__getstate__())
        return state | ({"_stream": freeze(self._stream)} if self._stream else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(default_parameters(type(self)) | state | {"_stream": None})
        if (frozen := state.get("_stream")) and (stream := thaw(*frozen)):
            self._adopt(stream)

    @_in_turn
    def _write(self, file: IO[bytes]) -> None:
        cls = type(self)
        name = cls.__name__ if BaseMonitor in cls.__bases__ else f"subclass, {cls.__name__}"
        write_checkpoint(Recipe(name, self.get_params(deep=False)), self._stream, file)

    @_in_turn
    def _reset(self) -> None:
        self._stream = self._reader = None

    def _adopt(self, stream: Stream) -> None:
        self._stream, self._reader = stream, stream.reader()

    def _update_slowly(self, x: Any, row: Floats | None) -> None:
        if row is not None and self._stream is not None and self._stream.schema.is_settled:
            self._stream.feed_encoded(row[None])
        else:
            self._feed(read_row(x))

    def _attend(self) -> None:
        assert self._stream is not None
        self._stream.attend()

    @_in_turn
    def _feed(
        self, table: Table, advanced: Callable[[int], None] | None = None
    ) -> list[DriftEvent]:
        stream = self._stream or Stream.unfitted(self._settings())
        known = len(stream.events)
        stream.feed_checked(stream.encode(table), accepted=self._adopt, advanced=advanced)
        return stream.events[known:]

    @_in_turn
    def _fit(self, table: Table) -> None:
        with Unforked():
            stream = Stream.fitted(self._settings(), table)
        self._adopt(stream)

    def _settings(self) -> Settings:
        params = {name: getattr(self, name) for name in _parameter_names(cast(Any, type(self)))}
        return Settings.from_params(self._kind, self._fixed_params | params)

    def _learned(self) -> Stream:
        if self._stream is None or not self._stream.watches:
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. "
                "Call fit, or update it with warm_up rows."
            )
        return self._stream

    def _names(self) -> tuple[Name, ...]:
        """They are known from the first row on."""
        return (self._stream or self._learned()).schema.names

    def _only_group(self) -> Group:
        groups = self.groups_
        if len(groups) > 1:
            raise AttributeError(f"This monitor has {len(groups)} groups. Use groups_.")
        return groups[0]

    @_in_turn
    def _twin(self) -> Stream:
        return self._stream.twin() if self._stream else Stream.unfitted(self._settings())


def _named(stream: Stream, features: Name | Iterable[Name]) -> list[Name]:
    """The names of some that the user has given. The volume may be one."""
    if isinstance(features, str) or not isinstance(features, Iterable):
        features = [features]
    schema, has_volume = stream.schema, bool(stream.settings.volume)
    return [
        VOLUME
        if has_volume and each == VOLUME
        else schema.names[schema.column_of(each, "features")]
        for each in features
    ]


def _trace(twin: Stream, table: Table, *, progress: bool = False) -> tuple[Trace, Encoded]:
    trace = Trace(table.n_rows)
    with ProgressBar(progress) as bar:
        bar.expect(table.n_rows)
        return trace, twin.feed_checked(twin.encode(table), trace, advanced=bar.advance)


def dumps(monitor: BaseMonitor) -> bytes:
    monitor._write(file := io.BytesIO())
    return file.getvalue()


def rebuild(data: bytes, classes: Iterable[type[BaseMonitor]]) -> BaseMonitor:
    """The monitor that `dumps` was given, which was of one of these classes."""
    recipe, stream = read_checkpoint(data)
    try:
        monitor = {cls.__name__: cls for cls in classes}[recipe.name](**recipe.params)
        if stream is not None:
            monitor._adopt(stream)
    except Exception as error:  # Any parameter or setting may be of any type.
        raise damaged(f"{type(error).__name__}: {error}") from error
    return monitor
