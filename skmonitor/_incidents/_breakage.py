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

_FEWEST = 3  # Values of a class, before it can be breakage.
_OVER_USUAL = 8  # Its share must be so many times the usual one,
_MISSING_OVER_USUAL = 2  # though more missing values are seldom meant.
_CHANCE = math.exp(-8)  # Its count must be as unlikely as this.
# Outliers lie beyond these quantiles by so many times the distance between them.
_OUTERMOST, _RANGES_OUT = (0.001, 0.999), 2
_ROUNDING = 1e-6  # A cast to float32 moves a value by less than this part of it.
_LEAST_JUMP = 0.05  # The share that one number must gain.
_MOST_LEVELS = 64  # Numbers with no more values than this are like categories, as hours are.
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


def find_breakage(
    series: Series, table: Comparison, before: Floats, after: Floats, earlier: Floats
) -> Breakage | None:
    """Return the plainest breakage in the values after a change, if they show any.

    `table` compares `before` and `after`, which are in their order. `earlier` holds older values of
    the series, such as its baseline: what was common either there or in `before` is no breakage.
    """
    samples = [table.before, np.sort(earlier)] if len(earlier) else [table.before]
    if series.role in ("missing", "repeats"):
        factor = _MISSING_OVER_USUAL if series.role == "missing" else _OVER_USUAL
        has_surged = _has_surged([each == 1 for each in samples], after == 1, factor)
        return Breakage("whole") if has_surged else None
    if series.is_category:
        return _new_categories(table, samples)
    if _is_leap(samples, before, after):
        return Breakage("whole")
    found = _flood(table, samples) or _outliers(table, samples)
    return Breakage("whole") if found and len(table.values) <= 2 else found


def _has_surged(
    earlier: list[Booleans], now: Booleans, factor: float = _OVER_USUAL, n_classes: int = 1
) -> bool:
    """Tell whether a class, which was picked from `n_classes`, has a share that it never had."""
    count, usual = (
        np.count_nonzero(now),
        max(np.count_nonzero(each) / len(each) for each in earlier),
    )
    if count < _FEWEST or count < min(factor * usual, 1) * len(now) or factor * usual > 4:
        return False
    n_earlier = sum(map(len, earlier))
    chance = bdtrc(count - 1, count + round(usual * n_earlier), len(now) / (len(now) + n_earlier))
    return bool(chance * n_classes < _CHANCE)


def _new_categories(table: Comparison, samples: list[Floats]) -> Breakage | None:
    """Find one category that is new, or else far more new ones than usual."""
    known = np.concatenate(samples)
    is_new = ~np.isin(table.values, known)
    if not is_new.any():
        return None
    counts = table.counts_after * is_new
    top = Breakage("new", (float(table.values[counts.argmax()]),) * 2)
    # By Good and Turing, new categories come as often as those that have come just once.
    is_single = np.repeat(table.counts_before == 1, table.counts_before.astype(int))
    are_many = _has_surged([is_single], np.isin(table.after, table.values[is_new]))
    if are_many and counts.max() <= counts.sum() / 2:
        return Breakage("whole")
    n_classes = 1 + np.count_nonzero(is_single)
    is_one = _has_surged([top.flags(known)], top.flags(table.after), n_classes=n_classes)
    return top if is_one else None


def _flood(table: Comparison, samples: list[Floats]) -> Breakage | None:
    """Find one number whose share makes the distribution function jump where it did not."""
    best = table.gains.argmax()
    found = Breakage("flood", (float(table.values[best]),) * 2)
    if table.gains[best] < _LEAST_JUMP or table.counts_after[best] < _FEWEST:
        return None
    earlier = [found.flags(each) for each in samples]
    has_levels = max(np.count_nonzero(each[1:] != each[:-1]) for each in samples) < _MOST_LEVELS
    if has_levels and any(each.any() for each in earlier):
        return None
    others = np.delete(table.counts_after, best)
    if 2 * others[np.delete(table.counts_before, best) == 0].sum() > others.sum():
        # The other values are new as well. If ties have all moved, each takes an old one's share.
        earlier.append(table.before == table.values[table.counts_before.argmax()])
    n_tied = np.count_nonzero(table.counts_before > 1)
    return found if _has_surged(earlier, found.flags(table.after), n_classes=1 + n_tied) else None


def _outliers(table: Comparison, samples: list[Floats]) -> Breakage | None:
    """Find values that lie far outside all the earlier ones."""
    low, high = _range_of(samples)
    reach = max(_RANGES_OUT * (high - low), _ROUNDING * abs(high))
    if not math.isfinite(reach):
        return None
    found = Breakage("outliers", (low - reach, high + reach))
    now = found.flags(table.after)
    return found if now.any() and _has_surged(list(map(found.flags, samples)), now) else None


def _is_leap(samples: list[Floats], before: Floats, after: Floats) -> bool:
    """Tell whether most values have left the range at once, as those of a trend do not."""
    low, high = _range_of(samples)
    if max(np.count_nonzero(after < low), np.count_nonzero(after > high)) < _LEAPING * len(after):
        return False
    parts = before[-_ROWS_OF_LEAP:], after[:_ROWS_OF_LEAP], after
    origin, first, last = (float(quantiles(np.sort(each), 0.5)) for each in parts)
    return 2 * abs(first - origin) >= abs(last - origin)


def _range_of(samples: list[Floats]) -> tuple[float, float]:
    """Return the range of some sorted samples, less their rarest extremes."""
    lows, highs = zip(*(quantiles(each, _OUTERMOST).tolist() for each in samples), strict=True)
    return min(lows), max(highs)
