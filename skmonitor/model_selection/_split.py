"""Splits that respect time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from .._estimators import first_changed_row
from .._typing import Integers
from .._validation import check_integer


class MonitoringSplit(BaseCrossValidator):
    """Learn from a window of unchanged rows, and monitor all the rows after it.

    The window slides forward from split to split. If `y` labels a change, every window ends
    before it, and leaves unchanged rows on which a false alarm can show.

    Parameters
    ----------
    n_splits : int, default=3
    learn_size : int, optional
        The rows in each window; by default half of the unchanged rows. Tuning is most faithful
        at the size that the monitor will learn from in use.

    Examples
    --------
    >>> for learn, watch in MonitoringSplit(2).split(range(10), [0] * 8 + [1] * 2):
    ...     print(learn, watch)
    [0 1 2 3] [4 5 6 7 8 9]
    [2 3 4 5] [6 7 8 9]
    """

    def __init__(self, n_splits: int = 3, *, learn_size: int | None = None) -> None:
        self.n_splits = n_splits
        self.learn_size = learn_size

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits."""
        return check_integer("n_splits", self.n_splits, 1)

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[Integers, Integers]]:
        """Yield the positions to learn from and to monitor. `y` is 1 from the change on."""
        n_splits, n = self.get_n_splits(), len(X)
        change = first_changed_row(y, n)
        unchanged = n if change is None else change
        size = max(unchanged // 2, 1)
        if self.learn_size is not None:
            size = check_integer("learn_size", self.learn_size, 1)
        if unchanged - size < n_splits:
            raise ValueError(
                f"{unchanged} unchanged rows are too few for {n_splits} splits that learn from "
                f"{size}. Lower learn_size or n_splits, or pass more rows from before the change."
            )
        for split in range(n_splits):
            end = size + (unchanged - size) * split // n_splits
            yield np.arange(end - size, end), np.arange(end, n)
