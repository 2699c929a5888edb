"""What a step needs because scikit-learn pickles it, into caches and to worker processes."""

import multiprocessing
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

from joblib.externals.loky.backend import reduction  # type: ignore[import-untyped]
from joblib.parallel import get_active_backend  # type: ignore[import-untyped]

from .._warnings import MonitorWarning

StepClass = TypeVar("StepClass", bound=type)


@dataclass
class CallbackKey:
    """The name of a callback in pickles.

    A step that is unpickled in the same process finds the original callback by it, and a cache
    does not mistake one callback for an equal one.
    """

    callback: Callable[..., Any]
    text: str = field(default_factory=lambda: uuid4().hex)

    def __post_init__(self) -> None:
        _KEYS[self.text] = self

    @classmethod
    def restored(cls, text: str, unpickled: Callable[..., Any]) -> "CallbackKey":
        """Return the key, with the original callback if a step in this process still has it."""
        return _KEYS.get(text) or cls(unpickled, text)


_KEYS: WeakValueDictionary[str, CallbackKey] = WeakValueDictionary()


@dataclass
class WorkerWarning:
    """A part of a step that warns if it is dropped with rows that it was fed in a joblib worker."""

    is_copy: bool = False  # The step was unpickled, and has not been fitted since.
    is_template: bool = False  # It has been cloned, and has not been fed since.
    has_unsaved_rows: bool = False

    def note_rows(self) -> None:
        self.is_template = False
        if self.is_copy and multiprocessing.parent_process():
            backend, _ = get_active_backend()
            self.has_unsaved_rows |= bool(backend.nesting_level)

    def __del__(self) -> None:
        if self.has_unsaved_rows:
            _warn("was fed in a worker process and then dropped")


def warn_when_sent_to_a_worker(cls: StepClass) -> StepClass:
    """Also warn in the calling process, since a worker's warnings reach only its own stderr.

    This covers joblib's default backend, whose pickler lets a class register a reducer.
    """

    def reduce(step: Any) -> Any:
        # Cross-validation feeds clones, and the step itself only travels along in the scorer.
        will_be_fed = hasattr(step, "monitor_") and not step._worker.is_template
        if will_be_fed and not multiprocessing.parent_process():
            _warn("is being sent to another process")
        return step.__reduce_ex__(2)

    reduction.register(cls, reduce)
    return cls


def _warn(what_happened: str) -> None:
    warnings.warn(
        f"A copy of a MonitorStep {what_happened}, because of n_jobs. The original will not see "
        "the copy's rows or alarms. Put the step before the estimator that has n_jobs, "
        'leave n_jobs out, or use joblib.parallel_config(backend="threading").',
        MonitorWarning,
        stacklevel=2,
    )
