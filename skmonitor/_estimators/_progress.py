"""A progress bar for a long batch."""

import warnings
from typing import Any

from .._warnings import MonitorWarning


class ProgressBar:
    """A context that counts rows, and shows nothing unless it is `wanted`."""

    def __init__(self, wanted: bool) -> None:
        if not isinstance(wanted, bool):
            raise TypeError(f"progress must be True or False, not {wanted!r}.")
        self._make = _tqdm() if wanted else None
        self._bar: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def expect(self, n_rows: int) -> None:
        """So many more. Of an iterable of frames, only those so far are known."""
        if self._bar is not None:
            self._bar.total += n_rows
        elif self._make:
            self._bar = self._make(total=n_rows, unit=" rows", unit_scale=True)

    def advance(self, n_rows: int) -> None:
        if self._bar is not None:
            self._bar.update(n_rows)


def _tqdm() -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        message = "progress=True needs tqdm, so no bar is shown. Run `pip install tqdm`."
        warnings.warn(message, MonitorWarning, stacklevel=4)
        return None
    return tqdm
