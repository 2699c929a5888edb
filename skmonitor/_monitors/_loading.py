"""Monitors from checkpoints."""

from .._checkpoint import Place, damaged, from_bytes, read
from ._base import BaseMonitor
from ._cdf import CDFChangeMonitor
from ._mean import MeanChangeMonitor

_CLASSES: dict[str, type[BaseMonitor]] = {
    cls.__name__: cls for cls in (CDFChangeMonitor, MeanChangeMonitor)
}


def loads(data: bytes) -> BaseMonitor:
    recipe, stream = from_bytes(data)
    try:
        monitor = _CLASSES[recipe.name](**recipe.params)
        if stream is not None:
            monitor._adopt(stream)
    except Exception as error:  # Any parameter or setting may be of any type.
        raise damaged(f"{type(error).__name__}: {error}") from error
    return monitor


def load(path: Place) -> BaseMonitor:
    """Read a monitor that its `save` method wrote, from a path or a binary file object.

    No code in the file is executed.

    Raises
    ------
    ValueError
        If the file is no checkpoint, is damaged, or comes from a newer release.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     CDFChangeMonitor(alpha=0.01).save(f"{folder}/monitor.skm")
    ...     load(f"{folder}/monitor.skm")
    CDFChangeMonitor(alpha=0.01)
    """
    data = read(path)
    try:
        return loads(data)
    except ValueError as error:
        raise ValueError(f"Cannot load {path}. {error}") from error
