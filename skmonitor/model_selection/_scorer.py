"""Score a monitor where no change is labelled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .._estimators import BUILT_IN_CHANGES, DEFAULT_CHANGES, Change, drift_score, first_changed_row
from .._validation import check_choice, check_integer, check_number


def make_drift_scorer(
    changes: str | Change | Sequence[str | Change] = DEFAULT_CHANGES,
    *,
    size: float = 1.0,
    n_repeats: int = 5,
    random_state: int = 0,
) -> Callable[..., float]:
    """Make a `scoring` argument that replays held-out rows as they are, and with changes.

    Half of the score is for raising no alarm on the rows as they are. The other half is 1 minus the
    mean delay, as a part of the changed rows. A change counts as found only if it brings the next
    alarm forward. So a blind monitor gets 0.5, and one that alarms at every row gets 0.

    Rows from a change labelled in `y` on are left out. With the defaults, this is what a monitor's
    `score(X)` computes.

    Parameters
    ----------
    changes : str, callable, or a sequence of them, default=all four built-in changes
        A built-in change acts on one numeric feature, drawn at random. "shift" moves it by half a
        standard deviation and "scale" doubles its spread. "shape" thins out its centre and tails,
        using only values that it already holds. "dependence" reorders it so that its link to
        another feature changes, or to its own past if it is alone. If no number varies, a category
        is changed: "dependence" reorders it, and the others give a quarter of the rows one value.
        A callable is called as ``change(rows, rng)`` with the rows from the change on, and returns
        them changed.
    size : float, default=1.0
        Scales the built-in changes.
    n_repeats : int, default=5
        Replays of each change, which starts between 20% and 60% of the way through.
    random_state : int, default=0
        Every candidate of a search meets the same changes.

    Examples
    --------
    >>> import numpy as np
    >>> from skmonitor import CDFChangeMonitor
    >>> x = np.random.default_rng(0).normal(size=3000)
    >>> make_drift_scorer("shift")(CDFChangeMonitor().fit(x[:800]), x[800:]) > 0.9
    True
    """
    changes = (changes,) if isinstance(changes, str) or callable(changes) else tuple(changes)
    if not changes:
        raise ValueError('changes is empty. Pass at least one, such as "shift".')
    for change in changes:
        if not callable(change):
            check_choice("A change that is not a function", change, BUILT_IN_CHANGES)
    return _DriftScorer(
        changes,
        check_number("size", size, 0, ends="()"),
        check_integer("n_repeats", n_repeats, 1),
        check_integer("random_state", random_state, 0),
    )


@dataclass(frozen=True)
class _DriftScorer:
    changes: tuple[str | Change, ...]
    size: float
    n_repeats: int
    random_state: int

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        labelled = first_changed_row(y, len(X))
        return drift_score(
            estimator,
            X if labelled is None else X[:labelled],
            self.changes,
            size=self.size,
            n_repeats=self.n_repeats,
            random_state=self.random_state,
        )
