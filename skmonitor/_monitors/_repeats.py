"""Tell rows that pass through a pipeline again, as for `predict_proba`, from new rows."""

import threading
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline

from .._common import Floats, calling_methods

_MOST_CALLS = 4  # On one request's rows. Beyond that, the feed is stuck.
_UNLIKELY = 0.01
_SAMPLED_ROWS = 2000
_MOST_THREADS = 1024


@dataclass
class _Batch:
    digest: bytes
    methods: set[str]  # Those that it has come through since it was last counted.
    n_calls: int = 1


@dataclass
class Repeats:
    """Each thread's rows are compared with its last. Where new rows are often equal by chance,
    they are a repeat only if they come through another method."""

    chance: float = 1.0  # That two rows are equal.
    latest: dict[int, _Batch] = field(default_factory=dict)  # By thread.

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.chance,)

    @classmethod
    def among(cls, rows: Floats) -> Self:
        sample = rows[:: len(rows) // _SAMPLED_ROWS + 1]
        _, counts = np.unique([_digest(row) for row in sample], return_counts=True)
        return cls(float(np.sum((counts / len(sample)) ** 2)))

    def is_repeat(self, rows: Floats) -> bool:
        thread, digest, method = threading.get_ident(), _digest(rows), _outermost_method()
        last = self.latest.get(thread)
        if last is None or last.digest != digest:
            if len(self.latest) >= _MOST_THREADS:
                self.latest.clear()
            self.latest[thread] = _Batch(digest, {method})
            return False
        last.n_calls += 1
        is_no_chance = self.chance ** len(rows) < _UNLIKELY and last.n_calls <= _MOST_CALLS
        is_repeat = is_no_chance or method not in last.methods
        last.methods = last.methods | {method} if is_repeat else {method}
        return is_repeat

    def forget_latest(self) -> None:
        self.latest.pop(threading.get_ident(), None)


def _digest(rows: Floats) -> bytes:
    return blake2b(np.ascontiguousarray(rows).data, digest_size=16).digest()


def _outermost_method() -> str:
    """Of the pipelines on the stack, imbalanced-learn's among them."""
    methods = [method for caller, method in calling_methods() if isinstance(caller, Pipeline)]
    return methods[-1] if methods else ""
