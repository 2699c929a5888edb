"""Matrix products whose rounding does not depend on the number of BLAS threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock

from threadpoolctl import ThreadpoolController

# The limit is the process's. Two threads that overlapped could leave it in place for good.
_TURNS = RLock()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    with _TURNS, _controller().limit(limits=1, user_api="blas"):
        yield
