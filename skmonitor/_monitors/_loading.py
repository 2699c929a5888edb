"""Monitors from checkpoints."""

from .._checkpoint import Place, read
from ._base import BaseMonitor, rebuild
from ._cdf import CDFChangeMonitor
from ._mean import MeanChangeMonitor


def loads(data: bytes) -> BaseMonitor:
    return rebuild(data, classes=[CDFChangeMonitor, MeanChangeMonitor])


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
