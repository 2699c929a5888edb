"""List the classes that a checkpoint may hold. A file can name no others."""

import sys
from collections import Counter
from functools import cache
from typing import Any

import sklearn.covariance

from .. import covariance, selection
from .._loop import Stream

# These are stored as their parameters, which are public and so keep their names.
COMPONENTS: dict[str, Any] = {
    **{name: getattr(selection, name) for name in selection.__all__},
    **{name: getattr(covariance, name) for name in covariance.__all__},
    **{
        f"sklearn.{name}": getattr(sklearn.covariance, name)
        for name in ("EmpiricalCovariance", "LedoitWolf", "OAS", "ShrunkCovariance")
    },
}


@cache
def stream_classes() -> dict[str, Any]:
    """Return by name the classes of the private modules that a stream's module draws on.

    Two classes of one name are told apart by the names of their files.
    """
    package = f"{__name__.partition('.')[0]}._"
    modules, classes = [Stream.__module__], set()
    for module in modules:
        for value in filter(callable, vars(sys.modules[module]).values()):
            if (home := getattr(value, "__module__", None) or "").startswith(package):
                modules += [] if home in modules else [home]
                classes |= {value} if isinstance(value, type) else set()
    counts = Counter(cls.__name__ for cls in classes)
    return {
        f"{cls.__module__.rpartition('.')[2]}." * (counts[cls.__name__] > 1) + cls.__name__: cls
        for cls in classes
    }


def refusal(class_name: str) -> TypeError:
    """Return the error for an object of any other class."""
    return TypeError(
        f"A checkpoint cannot hold a {class_name}, since loading it would run code. "
        "Use pickle for a monitor with components of your own."
    )
