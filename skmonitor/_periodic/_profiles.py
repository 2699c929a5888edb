"""Learn what a feature is like at each phase of a cycle, take that out, and put it back.

A number has a level and a scale for each phase. A category, or a number with few values, has
shares. Losses are minus the mean log likelihood of a row.

Detectors give all values one weight. So a phase is weighed by its precision through the part of its
rows that they get: few of a thin night's or an erratic weekend's, and none while a shop is shut.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import grey_opening, median_filter

from .._typing import Booleans, Floats, Integers
from ._cycles import FEWEST_CYCLES, FOLDS, Cycles, Folding, Phases, clipped

_MOST_VALUES = 12  # So many have shares.
_COVERED = 0.9  # No season is sought unless those take this part of the rows.
_ODD_CYCLE = 2.5  # A cycle whose residuals are so many times the usual ones is left out.
_LASTING_ROWS = 5  # What moves the median of so many is no spike.
_ROWS_OF_SCALE = 8  # A scale is the mean error of at least so many rows,
_LEAST_SCALE = 0.05  # and is at least this part of the overall one.
_ROWS_OF_IDLE = 48  # A stretch of phases is idle once so many rows have all had one value.
_VAGUE = 2.5  # A phase loses weight if it is so many times vaguer than the precise quarter.
_DITHER = 0.005  # Of the levels' range. Without it, the least error in a clean wave is a change.
_LEAST_RETURN = 0.5  # Of the levels' range: how far a season must go against the trend.


@dataclass(frozen=True)
class Levels:
    """The profile of a number. Adjusted values lie round `centre`, in about the number's units."""

    levels: Floats
    scales: Floats  # Their geometric mean over the rows is 1.
    weights: Floats  # The part of each knot's rows that is used. It is 0 for an idle one.
    reach: Floats  # A row that lies further from its knot's level is always used.
    centre: float
    dither: float
    shrinkage: float  # Later rows meet a profile from more cycles than held-out ones do.

    def adjust(self, values: Floats, phases: Phases, draws: Floats) -> Floats:
        """Take the season out, given a uniform draw for each row. One that is not used is NaN."""
        is_far = np.abs(values - self.levels[FOLDS, phases.knots]) > self.reach[phases.knots]
        is_used = is_far | (draws < self.weights[phases.knots])
        noise = self.dither * (1024 * draws % 1 - 0.5)
        return np.where(is_used, self.centre + self._residuals(values, phases) + noise, np.nan)

    def restore(self, adjusted: Floats, phases: Phases, draws: Floats) -> Floats:
        """Return what some adjusted values would have been at these phases."""
        values = phases.read(self.levels) + phases.read(self.scales) * (adjusted - self.centre)
        return np.where(self.weights[phases.knots], values, self.levels[FOLDS, phases.knots])

    def loss(self, cycles: Cycles, values: Floats, phases: Phases) -> float:
        """Return the loss under a Laplace law, whose centre follows the trend."""
        log_scale = np.mean(np.log(phases.read(self.scales)) * (self.weights[phases.knots] > 0))
        return _spread(cycles, self._residuals(values, phases)) + float(log_scale)

    def flat_loss(self, cycles: Cycles, values: Floats) -> float:
        """Return the loss with no season."""
        return _spread(cycles, values)

    def is_staircase(self, cycles: Cycles, values: Floats) -> bool:
        """Tell whether it is only a staircase less its trend, which never comes back down."""
        turns, levels = cycles.turns, self.levels[FOLDS]
        rise = np.median((np.interp(turns + 1, turns, values) - values)[turns <= turns[-1] - 1])
        path = np.sign(rise) * np.tile(levels, 2) + abs(rise) * np.linspace(0, 2, 2 * len(levels))
        largest_fall = np.max(np.maximum.accumulate(path) - path)
        return bool(rise and largest_fall < _LEAST_RETURN * np.ptp(levels))

    def _residuals(self, values: Floats, phases: Phases) -> Floats:
        factor = 1.0 if isinstance(phases.lines, int) else self.shrinkage
        with np.errstate(over="ignore"):
            return factor * (values - phases.read(self.levels)) / phases.read(self.scales)


@dataclass(frozen=True)
class Shares:
    """The profile of a category. Any but its commonest values are left as they are.

    A value is placed at random in its slice of its phase's distribution, and is then read off from
    the overall one.
    """

    values: Floats  # In order.
    shares: Floats  # A table for each.
    overall: Floats

    def adjust(self, values: Floats, phases: Phases, draws: Floats) -> Floats:
        """Take the season out."""
        return self._moved(values, self._at(phases), self.overall[:, None], draws)

    def restore(self, adjusted: Floats, phases: Phases, draws: Floats) -> Floats:
        """Return what some adjusted values might have been at these phases."""
        return self._moved(adjusted, self.overall[:, None], self._at(phases), draws)

    def loss(self, cycles: Cycles, values: Floats, phases: Phases) -> float:
        """Return the loss of the values that have shares."""
        codes, is_known = _codes(self.values, values)
        return -float(np.mean(is_known * np.log(self.shares[codes, phases.lines, phases.knots])))

    def flat_loss(self, cycles: Cycles, values: Floats) -> float:
        """Return the loss with no season."""
        codes, is_known = _codes(self.values, values)
        return -float(np.mean(is_known * np.log(self.overall[codes])))

    def _at(self, phases: Phases) -> Floats:
        return self.shares[:, phases.lines, phases.knots]

    def _moved(self, values: Floats, source: Floats, target: Floats, draws: Floats) -> Floats:
        codes, is_known = _codes(self.values, values)
        high, width = (
            np.take_along_axis(each, codes[None], 0)[0] for each in (source.cumsum(axis=0), source)
        )
        new_codes = (target.cumsum(axis=0)[:-1] <= high - width * draws).sum(axis=0)
        return np.where(is_known, self.values[new_codes], values)


Profile = Levels | Shares


def has_common_categories(codes: Floats) -> bool:
    """Tell whether a profile would hold most of these rows, as it would not of ids."""
    counts = np.sort(np.unique(codes, return_counts=True)[1])
    return bool(counts[-_MOST_VALUES:].sum() >= _COVERED * len(codes))


def learn_profile(cycles: Folding, values: Floats, is_category: bool) -> Profile:
    """Return the profile of some finite values."""
    distinct, counts = np.unique(values, return_counts=True)
    resting = distinct[counts.argmax()]
    # A level and a scale would blur a few exact values. A resting one, such as 0, is left aside.
    is_discrete = has_common_categories(values[values != resting])
    if is_category or (is_discrete and 4 * len(distinct) <= len(values)):
        commonest = np.argsort(-counts, kind="stable")[:_MOST_VALUES]
        return _learn_shares(cycles, values, np.sort(distinct[commonest]))
    return _learn_levels(cycles, values, float(resting))


def _learn_shares(cycles: Folding, values: Floats, kept: Floats) -> Shares:
    (codes, is_known), phases = _codes(kept, values), cycles.phases
    sums = np.array([cycles.sums(values == each) for each in kept])

    def loss(shares: Floats) -> float:
        return -float(is_known @ np.log(shares[codes, phases.lines, phases.knots]))

    shares = cycles.smoothed(sums, sums.sum(axis=0), loss, fewest_rows=1)
    return Shares(kept, shares, sums[:, FOLDS].sum(axis=1) / is_known.sum())


def _learn_levels(cycles: Folding, values: Floats, commonest: float) -> Levels:
    phases, is_idle = cycles.phases, _idle_knots(cycles, values, commonest)
    is_active = ~is_idle[phases.knots]
    steady, weights = _steadied(cycles, values, is_active)
    rough_scales = _learn_scales(cycles, np.abs(steady - cycles.medians(steady)), weights)
    precisions = weights / phases.read(rough_scales) ** 2

    def loss(levels: Floats) -> float:
        return float(precisions @ (steady - phases.read(levels)) ** 2)

    levels = cycles.smoothed(cycles.sums(precisions * steady), cycles.sums(precisions), loss)
    errors = np.abs(steady - phases.read(levels))
    scales = _learn_scales(cycles, errors, weights)
    fitted_errors = np.abs(steady - phases._replace(lines=FOLDS).read(levels))
    own_weight = 1 - min(float(weights @ fitted_errors) / max(float(weights @ errors), 1e-300), 1)
    # The scales stretch any offset differently at each phase, so the latest cycles must have none.
    late = weights * (cycles.turns > cycles.count - FEWEST_CYCLES) / phases.read(scales) ** 2
    residuals = values - phases.read(levels)
    levels += np.quantile(residuals, 0.5, weights=late + 1e-12, method="inverted_cdf")
    centre, dither = phases.read(levels)[is_active].mean(), _DITHER * np.ptp(levels[FOLDS])
    levels[:, is_idle] = commonest
    shrinkage = math.sqrt(1 - min(own_weight, 0.5) ** 2)
    # What cannot be negative mostly changes by a factor, so its precision is relative to its level.
    vagueness = scales[FOLDS] / (np.maximum(levels[FOLDS], 1e-100) if values.min() >= 0 else 1)
    precise = np.quantile(vagueness[phases.knots][is_active], 0.25)
    parts = np.clip(_VAGUE * precise / vagueness, 0.05, 1) ** 2 * ~is_idle
    reach = 2 * np.abs(residuals)[is_active & (parts[phases.knots] < 1)].max(initial=0) * ~is_idle
    scaled = Levels(levels, scales, parts, reach, centre, dither, shrinkage)
    plain = replace(scaled, scales=np.ones_like(scales), weights=np.where(is_idle, 0.0, 1.0))
    # Where the level wanders far, as a temperature does over a year, scales turn that into a wave.
    return min(plain, scaled, key=lambda each: each.loss(cycles, values, phases))


def _idle_knots(cycles: Folding, values: Floats, commonest: float) -> Booleans:
    """Find the stretches of knots that have had the commonest value alone."""
    knots, n_knots = cycles.phases.knots, cycles.dial.n_knots
    has_no_other = np.bincount(knots, values != commonest, n_knots) == 0
    n_needed = math.ceil(_ROWS_OF_IDLE * n_knots / max(np.sum(values == commonest), 1))
    return grey_opening(has_no_other, min(n_needed, n_knots), mode="wrap")


def _steadied(cycles: Folding, values: Floats, is_active: Booleans) -> tuple[Floats, Floats]:
    """Return the values less their trend and outliers, and weights of 0 for idle and odd rows.

    Only what lasts makes a trend or an odd cycle. Lone spikes belong to their phase's scale.
    """
    rough = cycles.medians(values)
    residuals = clipped(values - rough)
    lasting = median_filter(residuals, _LASTING_ROWS)
    trend, cycle = cycles.trend(lasting), cycles.turns.astype(np.int64)
    sizes = np.abs(lasting - trend - cycles.medians(lasting - trend))
    by_cycle = (np.bincount(cycle, sizes) / np.maximum(np.bincount(cycle), 1))[cycle]
    usual = np.abs(residuals - lasting).mean() + np.median(by_cycle)
    weights = np.where(by_cycle <= _ODD_CYCLE * usual, 1.0, 1e-6) * is_active
    return rough + residuals - trend, weights


def _learn_scales(cycles: Folding, errors: Floats, weights: Floats) -> Floats:
    """Return a table of the mean error at each phase, with a geometric mean of 1."""
    if not (mean := errors @ weights / weights.sum()) > 0:
        return np.ones((FOLDS + 1, cycles.dial.n_knots))
    errors = errors / mean

    def loss(scales: Floats) -> float:
        own = cycles.phases.read(np.maximum(scales, _LEAST_SCALE))
        return float(weights @ (np.log(own) + errors / own))

    sums, counts = cycles.sums(weights * errors), cycles.sums(weights)
    scales = np.maximum(cycles.smoothed(sums, counts, loss, _ROWS_OF_SCALE), _LEAST_SCALE)
    return scales / np.exp(np.average(np.log(cycles.phases.read(scales)), weights=weights))


def _spread(cycles: Cycles, values: Floats) -> float:
    """Return the log of the mean distance of some values from their trend."""
    values = clipped(values)
    return math.log(max(np.abs(values - cycles.trend(values)).mean(), 1e-300))


def _codes(known: Floats, values: Floats) -> tuple[Integers, Booleans]:
    """Return each value's place among the known ones, and whether it is one of them."""
    codes = known[:-1].searchsorted(values)
    return codes, known[codes] == values
