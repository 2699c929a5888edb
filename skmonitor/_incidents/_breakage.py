"""Tell whether some values are ones that a series has hardly held, or make its distribution jump.

Anything else is drift, however large: a known category or an hour of the day that takes all the
rows, a category that goes, or a trend that leaves the usual range.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import bdtrc

from .._series import Series
from .._typing import Booleans, Floats
from ._comparison import Comparison, quantiles

_SHORT_REGIME = 200  # So few values do not show what a series holds, so older ones count too.
_FEWEST = 3  # Values of a class, before it can be breakage.
_OVER_USUAL = 8  # Its share must be so many times the usual one,
_MISSING_OVER_USUAL = 2  # though more missing values are seldom meant.
_CHANCE = math.exp(-8)  # Its count must be as unlikely as this.
# Outliers lie beyond these quantiles by so many times the distance between them.
_OUTERMOST, _RANGES_OUT = (0.001, 0.999), 2
_ROUNDING = 1e-6  # A cast to float32 moves a value by less than this part of it.
_HARDLY_HELD = 0.002  # A number with no greater share is as good as new.
_LEAST_JUMP = 0.05  # The share that one number must gain.
_FEW_VALUES = 64  # Numbers with no more values than this are like categories, as hours are.
_LEAPING, _ROWS_OF_LEAP = 0.8, 5  # In a leap, this share leaves the range within so many rows.


class Breakage(NamedTuple):
    """A class of values that has come in.

    Attributes
    ----------
    sign : str
        "flood" of one number, "new" for one category, "outliers", or "whole" if the series' usual
        figures say best what happened: a leap, missing values, or new categories all round.
    bounds : tuple of float
        The class is what lies between these. For outliers, it is what does not.
    """

    sign: Literal["flood", "new", "outliers", "whole"]
    bounds: tuple[float, ...] = ()

    def flags(self, values: Floats) -> Booleans:
        """Tell which values are of the class."""
        low, high = self.bounds
        return ((low <= values) & (values <= high)) != (self.sign == "outliers")


_WHOLE = Breakage("whole")


def find_breakage(
    series: Series,
    table: Comparison,
    past: Floats,
    after: Floats,
    baseline: Floats | None,
    inflation: float,
) -> Breakage | None:
    """Return the plainest breakage in the values after a change, if they show any.

    `past` and `after` hold all the series' kept values on each side of the change, in their order.
    What was common before the change, or in the baseline, is no breakage.
    """
    samples = [table.before] if baseline is None else [table.before, baseline]
    if len(table.before) < _SHORT_REGIME:
        samples.append(np.sort(past))
    if series.role in ("missing", "repeats"):
        factor = _MISSING_OVER_USUAL if series.role == "missing" else _OVER_USUAL
        earlier = [each == 1 for each in samples]
        return _WHOLE if _has_surged(earlier, after == 1, factor, inflation=inflation) else None
    if series.is_category:
        return _new_categories(table, samples)
    if _is_leap(past, after, *_usual_range(samples)):
        return _WHOLE
    found = _flood(table, samples, past) or _outliers(table, samples)
    return _WHOLE if found and len(table.values) <= 2 else found


def outliers_of(samples: list[Floats]) -> Breakage:
    """Return the class of the values that lie far outside the range of some sorted samples."""
    low, high = _usual_range(samples)
    reach = max(_RANGES_OUT * (high - low), _ROUNDING * abs(high))
    bounds = (low - reach, high + reach) if math.isfinite(reach) else (-math.inf, math.inf)
    return Breakage("outliers", bounds)


def _usual_range(samples: list[Floats]) -> tuple[float, float]:
    lows, highs = zip(*(quantiles(each, _OUTERMOST).tolist() for each in samples), strict=True)
    return min(lows), max(highs)


def _has_surged(
    earlier: list[Booleans],
    now: Booleans,
    factor: float = _OVER_USUAL,
    n_classes: int = 1,
    inflation: float = 1.0,
) -> bool:
    """Tell whether a class, which was picked from `n_classes`, has a share that it never had.

    It must have `factor` times its highest earlier share, or else all the values.
    """
    count, usual = int(now.sum()), max(each.mean() for each in earlier)
    if count < _FEWEST or count < min(factor * usual, 1) * len(now) or usual > 0.5:
        return False
    if not usual or now.all():
        inflation = 1.0  # It comes from this very run of values, and would excuse it.
    n_earlier = sum(map(len, earlier))
    chance = bdtrc(count - 1, count + round(usual * n_earlier), len(now) / (len(now) + n_earlier))
    return bool(chance ** (1 / inflation) * n_classes < _CHANCE)


def _new_categories(table: Comparison, samples: list[Floats]) -> Breakage | None:
    """Find one category that is new, or else far more new ones than usual."""
    counts = table.counts_after * (table.counts_before == 0)
    for sample in samples[1:]:
        counts[sample[sample[:-1].searchsorted(table.values)] == table.values] = 0
    if counts.sum() < _FEWEST:
        return None
    top = Breakage("new", (float(table.values[counts.argmax()]),) * 2)
    # By Good and Turing, new categories come as often as those that have come just once.
    is_single = np.repeat(table.counts_before == 1, table.counts_before)
    are_many = _has_surged([is_single], np.repeat(counts > 0, table.counts_after))
    if are_many and counts.max() <= counts.sum() / 2:
        return _WHOLE
    stands_out = counts.max() > 2 * is_single.mean() * len(table.after)
    earlier = list(map(top.flags, samples))
    return top if stands_out and _has_surged(earlier, top.flags(table.after)) else None


def _flood(table: Comparison, samples: list[Floats], past: Floats) -> Breakage | None:
    """Find one number whose share makes the distribution function jump where it did not."""
    best = (table.deviances * (table.gains > 0)).argmax()
    found = Breakage("flood", (float(table.values[best]),) * 2)
    if table.counts_after[best] < _FEWEST:
        return None
    earlier = [found.flags(each) for each in samples]
    has_few = max(np.count_nonzero(each[1:] != each[:-1]) for each in samples) < _FEW_VALUES
    # Among a few values, a new one matters at any share. Among many, it must make a jump.
    if any(each.any() for each in earlier) if has_few else table.gains[best] < _LEAST_JUMP:
        return None
    others = np.delete(table.counts_after, best)
    are_new = np.delete(table.counts_before, best) <= _HARDLY_HELD * len(table.before)
    if 2 * others[are_new].sum() > others.sum():
        # The other values are new as well. If ties have all moved, each takes an old one's share.
        earlier.append(table.before == table.values[table.counts_before.argmax()])
    now, n_tied = found.flags(table.after), int(np.count_nonzero(table.counts_before > 1))
    if not _has_surged(earlier, now, n_classes=1 + n_tied):
        return None
    is_usual = _has_had_crowds(past[~found.flags(past)], int(now.sum()), len(now))
    return None if is_usual else found


def _has_had_crowds(values: Floats, count: int, length: int) -> bool:
    """Tell whether rare values have come `count` times within `length` rows, as in one order.

    One such value may have been an incident, so it takes two.
    """
    order = values.argsort(kind="stable")
    ordered, n_starts = values[order], max(len(values) - count + 1, 0)
    is_dense = order[count - 1 :] - order[:n_starts] < length
    crowding = ordered[:n_starts][is_dense & (ordered[count - 1 :] == ordered[:n_starts])]
    totals = ordered.searchsorted(crowding, "right") - ordered.searchsorted(crowding)
    return len(np.unique(crowding[_OVER_USUAL * totals * length <= count * len(values)])) > 1


def _outliers(table: Comparison, samples: list[Floats]) -> Breakage | None:
    """Find values that lie far outside the range of the earlier ones."""
    found = outliers_of(samples)
    now = found.flags(table.after)
    return found if now.any() and _has_surged(list(map(found.flags, samples)), now) else None


def _is_leap(before: Floats, after: Floats, low: float, high: float) -> bool:
    """Tell whether most values have left a range at once, as those of a trend do not."""
    if max((after < low).sum(), (after > high).sum()) < max(_LEAPING * len(after), _FEWEST):
        return False
    parts = before[-_ROWS_OF_LEAP:], after[:_ROWS_OF_LEAP], after
    origin, first, last = (float(quantiles(np.sort(each), 0.5)) for each in parts)
    return 2 * abs(first - origin) >= abs(last - origin)
