"""Measure how far two sorted samples are apart. The second may be far larger than the first."""

import numpy as np
from scipy.spatial.distance import jensenshannon

from .._incidents._comparison import SKETCH_SIZE, quantiles
from .._typing import Floats

_BINS = 10
_LEAST_SHARE = 1e-4  # In PSI, this stands for the share of an empty bin.


def distances(before: Floats, after: Floats, is_category: bool) -> dict[str, float]:
    """Return `psi` and `jensen_shannon`, and for numbers also `ks` and `wasserstein`."""
    edges = np.union1d(distinct(before), distinct(after)) if is_category else _edges(before)
    was, now = (np.diff(_cdf(each, edges, "right"), prepend=0) for each in (before, after))
    p, q = np.maximum(was, _LEAST_SHARE), np.maximum(now, _LEAST_SHARE)
    with np.errstate(invalid="ignore"):  # Rounding can leave a divergence of 0 just below it.
        divergence = float(np.nan_to_num(jensenshannon(was, now)))
    found = {"psi": float((q - p) @ np.log(q / p)), "jensen_shannon": divergence}
    if is_category:
        return found
    # Between two of the baseline's values, the difference only moves one way.
    gaps = (_cdf(before, before, side) - _cdf(after, before, side) for side in ("left", "right"))
    found["ks"] = float(max(np.abs(each).max() for each in gaps))
    if len(before) == SKETCH_SIZE:  # Its extremes stand for far fewer rows than its other values.
        n_trimmed = round(len(after) / SKETCH_SIZE)
        before, after = before[1:-1], after[n_trimmed : len(after) - n_trimmed]
    finite = [x[x.searchsorted(-np.inf, "right") : x.searchsorted(np.inf)] for x in (before, after)]
    return found | ({"wasserstein": _wasserstein(*finite)} if all(map(len, finite)) else {})


def distinct(sample: Floats) -> Floats:
    """Return the distinct values of a sorted sample."""
    return sample[np.append(True, sample[1:] != sample[:-1])]


def _edges(baseline: Floats) -> Floats:
    """Return the upper edges of the bins: the deciles, with a bin for any value that fills one."""
    values, counts = np.unique(baseline, return_counts=True)
    below_ties = np.nextafter(values[counts * _BINS >= len(baseline)], -np.inf)
    deciles = quantiles(baseline, np.arange(1, _BINS) / _BINS)
    return np.unique([*deciles, *below_ties, np.inf])


def _cdf(sample: Floats, points: Floats, side: str) -> Floats:
    return sample.searchsorted(points, "left" if side == "left" else "right") / len(sample)


@np.errstate(over="ignore", invalid="ignore")
def _wasserstein(before: Floats, after: Floats) -> float:
    """Return the integral of the distance between the two quantile functions.

    On each step of the first, the second crosses it at most once. So it only needs the second's
    integral up to each step and crossing, which takes one pass.
    """
    n, centre = len(after), before[len(before) // 2]
    steps = np.linspace(0, n, len(before) + 1)  # In rows of `after`.
    crossings = after.searchsorted(before).clip(steps[:-1], steps[1:])
    marks = np.append(np.column_stack([steps[:-1], crossings]), n)
    rows = np.minimum(marks.astype(int), n - 1)
    starts, places = np.unique(rows, return_inverse=True)
    # Taking the centre out of each short sum keeps a large offset from swamping the running one.
    sums = np.add.reduceat(after, starts) - centre * np.diff(starts, append=n)
    integrals = (sums.cumsum() - sums)[places] + (marks - rows) * (after[rows] - centre)
    areas = np.diff(integrals) - np.diff(marks) * np.repeat(before - centre, 2)
    return float(np.abs(areas).sum() / n)
