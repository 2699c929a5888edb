"""Keep an unforeseen error in one feature from stopping the others."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .._common import Name, feature_text, first_few


@dataclass(slots=True)
class Contained:
    """A context that hands an error to `recover`, and goes on.

    A lack of memory concerns the whole monitor, and a warning that is raised is the user's wish.
    """

    recover: Callable[[Exception], None]

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if not isinstance(error, Exception) or isinstance(error, MemoryError | Warning):
            return False
        self.recover(error)
        return True


def failure_warning(task: str, error: Exception, consequence: str) -> str:
    return (
        f"{task} failed unexpectedly ({type(error).__name__}: {error}). {consequence} Unless the "
        "error is from your own selector or covariance, it is a fault in skmonitor."
    )


def features_text(names: Iterable[Name]) -> str:
    return first_few([feature_text(name) for name in dict.fromkeys(names)])
