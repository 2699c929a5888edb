"""Tell a stray time from a pause.

Both look like a *leap*: a gap far longer than the key's usual step. Only later rows can say which
it was. After a pause they go on from the far side, and after a stray row from the near side.
All the times here are sorted.
"""

import numpy as np

from .._input import least_leap

# This many rows on one side of a leap settle it.
WITNESSES = 16
# A settled leap is reopened only by this many times the rows that settled it.
_MAJORITY = 3
# And only if the gap that they leave is this many times the time that they span.
_SPANS_LEFT = 10


def has_usual_step(times: np.ndarray) -> bool:
    """A lone step has nothing to be compared with, so it may or may not be a leap."""
    return int(np.count_nonzero(times[1:] > times[:-1])) >= 2


def count_unconfirmed(consumed: np.ndarray, new: np.ndarray) -> int:
    """How many of the last new rows lie beyond a leap that too few rows have followed."""
    times = np.concatenate([consumed, new])
    gaps = _gaps(times)
    if len(times) < WITNESSES and not has_usual_step(times):
        return len(new)  # With no usual step yet, even the first row may be the stray one.
    settled = max(len(times) - min(WITNESSES - 1, len(new)) - 1, 0)
    (leaps,) = np.nonzero(gaps[settled:] > max(least_leap(gaps), _recurring(gaps[:settled])))
    return len(gaps) - settled - int(leaps[0]) if len(leaps) else 0


def count_remote(times: np.ndarray) -> int:
    """How many of the last rows are unconfirmed, and beyond a gap longer than all before it."""
    if not has_usual_step(times):
        return 0
    gaps = _gaps(times)
    last = np.arange(len(times) - count_unconfirmed(times[:0], times) - 1, len(gaps))
    remote = last[gaps[last] > np.append(0, np.cumsum(gaps))[last]]
    return len(gaps) - int(remote[0]) if len(remote) else 0


def count_refuted(consumed: np.ndarray, new: np.ndarray, n_consumed: int, n_late: int) -> int:
    """How many of the last consumed rows were stray, since the key goes on from before them.

    `consumed` holds the latest of `n_consumed` times, and `n_late` rows have been late since.
    """
    behind = new[: np.searchsorted(new, consumed[-1])]
    if not len(behind):
        return 0
    times = np.sort(np.concatenate([consumed, behind]), kind="stable")
    gaps = _gaps(times)
    for leap in np.flatnonzero(gaps > least_leap(gaps)):
        n_before = int(np.searchsorted(consumed, times[leap], "right"))
        first = np.searchsorted(behind, consumed[n_before - 1]) if n_before else 0
        near_side = behind[first : np.searchsorted(behind, times[leap], "right")]
        far_side = consumed[n_before:]
        # A backlog that is filling the gap is late, however many rows it has.
        if not len(near_side) or gaps[leap] <= _SPANS_LEFT * _span(near_side):
            continue
        n_far = (len(far_side) if n_before else n_consumed) + len(new) - len(behind)
        if _outweighs(len(near_side) + n_late, n_far, sure_of_leap=has_usual_step(times)):
            return len(far_side)
    return 0


def _outweighs(n_near: int, n_far: int, *, sure_of_leap: bool) -> bool:
    if not sure_of_leap:
        return n_far < WITNESSES <= n_near
    return n_near >= (n_far if n_far < WITNESSES else _MAJORITY * n_far)


def _gaps(times: np.ndarray) -> np.ndarray:
    if times.dtype.kind == "i":  # Unsigned, a difference cannot overflow.
        return np.diff(times.view(np.uint64)).astype(float)
    with np.errstate(invalid="ignore", over="ignore"):  # Infinity is a time like any other.
        return np.nan_to_num(np.diff(times).astype(float), posinf=np.inf)


def _span(times: np.ndarray) -> float:
    return float(_gaps(times[[0, -1]])[0])


def _recurring(gaps: np.ndarray) -> float:
    """A bound on pauses that have come three times, such as nights: they are no leaps."""
    return 2 * float(np.partition(gaps, -3)[-3]) if len(gaps) >= 3 else 0
