"""Turn monitors into checkpoints, and checkpoints into monitors."""

from .._checkpoint import Place, damaged, read_bytes, unpack
from ._base import BaseMonitor
from ._cdf import CDFChangeMonitor
from ._mean import MeanChangeMonitor


def dumps(monitor: BaseMonitor) -> bytes:
    """Return the bytes that `monitor.save` would write."""
    return monitor._checkpoint()


def loads(data: bytes) -> BaseMonitor:
    """Return the monitor in the bytes of a checkpoint, of any release."""
    saved, stream = unpack(bytes(data))
    for cls in CDFChangeMonitor, MeanChangeMonitor:
        is_its = saved is not None and saved["class"] == cls.__name__
        if saved and is_its and saved["params"].keys() <= {*cls._get_param_names()}:
            monitor = cls(**saved["params"])
            monitor._stream = stream
            return monitor
    raise damaged("it holds no monitor that this release has")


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
    data = read_bytes(path)
    try:
        return loads(data)
    except ValueError as error:
        raise ValueError(f"Cannot load {path}. {error}") from error
