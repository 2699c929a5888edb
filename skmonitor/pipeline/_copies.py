"""scikit-learn pickles a step behind the user's back: into a cache, and to worker processes."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any
from uuid import uuid4
from weakref import WeakValueDictionary

from .._common import calling_frames

# The functions in which joblib's process pools pickle their tasks. Results are pickled elsewhere.
_TASK_SENDERS = {
    ("joblib.externals.loky.backend.queues", "_feed"),
    ("multiprocessing.pool", "_handle_tasks"),
}
_PARALLEL_TRANSFORMS = {"ColumnTransformer.transform", "FeatureUnion.transform"}


@dataclass
class CallbackKey:
    """It names one callback in pickles, so that a step which comes back to this process calls that
    very object, and a cache does not take it for an equal one."""

    callback: Callable[..., Any]
    text: str = field(default_factory=lambda: uuid4().hex)

    def __post_init__(self) -> None:
        _KEYS[self.text] = self

    @classmethod
    def restored(cls, text: str, unpickled: Callable[..., Any]) -> "CallbackKey":
        """With the original callback, if a step in this process still has it."""
        return _KEYS.get(text) or cls(unpickled, text)


_KEYS: WeakValueDictionary[str, CallbackKey] = WeakValueDictionary()


def is_being_sent_to_transform() -> bool:
    """Whether a pool is pickling a task while a transformer with `n_jobs` waits for its parts.

    The pool does that in a thread of its own. Alone it shows nothing: a scorer, say, holds a
    pipeline that it never calls.
    """
    own = ((each.f_globals.get("__name__"), each.f_code.co_name) for each in calling_frames())
    if _TASK_SENDERS.isdisjoint(own):
        return False
    of_all_threads = chain.from_iterable(map(calling_frames, sys._current_frames().values()))
    return any(each.f_code.co_qualname in _PARALLEL_TRANSFORMS for each in of_all_threads)
