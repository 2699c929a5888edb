"""Learn a season of a given period."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from .._common import Floats
from .._engine import LevelSeason, Season, ShareSeason, levels_of
from .._statistics import median, nearest_quantiles
from ._cycles import Cycles
from ._expectation import POOL
from ._folding import Folding

MOST_VALUES = 12
# A profile of the spread or the shares must raise the held-out log likelihood by this much.
_LEAST_GAIN = 4.0
# A cycle whose residuals are this many times the usual ones is left out of the profile.
_ODD_CYCLE = 2.5
_LASTING_ROWS = 5  # What moves the median of so many is no spike.
_LEAST_SCALE = 0.1  # Of the mean scale.
_DITHER = 0.005  # Of the profile's range.


@dataclass(frozen=True)
class Profile:
    season: Season
    # The rows that it was learned from, each adjusted by the other cycles alone. By all the cycles
    # they would fit better than later rows will.
    adjusted: Floats
    loss: float  # Minus the held-out log likelihood of a row.


def spread_loss(cycles: Cycles, adjusted: Floats) -> float:
    """The `loss` of a number's adjusted values, under a Laplace law."""
    deviations = cycles.detrended(without_outliers(adjusted))
    return math.log(max(np.abs(deviations - median(deviations)).mean(), 1e-300))


def level_profile(cycles: Cycles, values: Floats, common: dict[str, Any]) -> Profile | None:
    """None if a flat profile does as well."""
    cleaned, weights = _cleaned(cycles, values)

    rough_errors = np.abs(cleaned - cycles.medians_by_knot(cleaned))
    _, rough_scales = _scale_profile(cycles, rough_errors, weights)
    precisions = weights / rough_scales**2  # So that a wild phase does not blur a calm one.

    def loss(means: Floats) -> float:
        return float(precisions @ (cleaned - cycles.held_out(means[0])) ** 2)

    best = Folding.of_values(cycles, cleaned, precisions).best(loss, np.zeros(1), prior_rows=1e-3)
    (levels,) = best.means
    expected = cycles.held_out(levels)
    errors = np.abs(cleaned - expected)
    scales, row_scales = _scale_profile(cycles, errors, weights)
    if not best.gain > 0 and np.ptp(scales) == 0:
        return None

    residuals = values - expected
    late_precisions = (cycles.turns > cycles.count - 3) / row_scales**2
    centre = float(np.quantile(residuals, 0.5, weights=late_precisions, method="inverted_cdf"))
    # Later rows meet a profile from one more cycle, so their residuals are a little smaller.
    fitted_errors = np.abs(cleaned - cycles.fitted(levels))
    own_weight = 1 - min(float(weights @ fitted_errors) / max(float(weights @ errors), 1e-300), 1)
    shrinkage = math.sqrt(1 - min(own_weight, 0.5) ** 2)
    dither = _DITHER * float(np.ptp(levels[-1]))
    noise = dither * (np.random.default_rng(common["seed"]).random(len(values)) - 0.5)
    adjusted = centre + shrinkage * (residuals - centre) / row_scales + noise
    season = LevelSeason(
        levels=centre + levels[-1], scales=scales, centre=centre, dither=dither, **common
    )
    return Profile(season, adjusted, spread_loss(cycles, adjusted) - math.log(shrinkage))


def _cleaned(cycles: Cycles, values: Floats) -> tuple[Floats, Floats]:
    """The values without their trend and their outliers, and a weight of 0 for odd cycles.

    Only what lasts makes a trend or an odd cycle. Lone spikes belong to their phase's spread.
    """
    rough = cycles.medians_by_knot(values)
    residuals = without_outliers(values - rough)
    lasting = rough + median_filter(residuals, _LASTING_ROWS)
    steady = cycles.detrended(lasting)
    sizes = np.abs(steady - cycles.medians_by_knot(steady))
    cycle = cycles.turns.astype(np.int64)
    by_cycle = np.bincount(cycle, sizes) / np.maximum(np.bincount(cycle), 1)
    usual = np.abs(residuals + rough - lasting).mean() + median(by_cycle[cycle])
    is_ordinary = by_cycle[cycle] <= _ODD_CYCLE * usual + 1e-12 * sizes.max()
    return rough + residuals - (lasting - steady), is_ordinary.astype(float)


def without_outliers(values: Floats) -> Floats:
    return values.clip(*nearest_quantiles(np.sort(values), (0.01, 0.99)))


def _scale_profile(cycles: Cycles, errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Scales at the knots, and held-out ones at the rows. Their geometric mean is 1."""
    flat = np.ones(cycles.knots), np.ones(len(errors))
    mean_error = (errors @ weights) / weights.sum()
    if not mean_error > 0:
        return flat
    errors = errors / mean_error

    def loss(means: Floats) -> float:
        scales = cycles.held_out(np.maximum(means[0], _LEAST_SCALE))
        return float(weights @ (np.log(scales) + errors / scales))

    folding = Folding.of_values(cycles, errors, weights)
    best = folding.best(loss, np.ones(1), prior_rows=1, fewest_rows=10)
    if not best.gain >= _LEAST_GAIN:
        return flat
    scales = np.maximum(best.means[0], _LEAST_SCALE)
    scales /= np.exp(np.log(cycles.held_out(scales)).mean())
    return scales[-1], cycles.held_out(scales)


def share_profile(
    cycles: Cycles, values: Floats, common: dict[str, Any], *, ordered: bool
) -> Profile | None:
    """For a category, or a number with few values. None if a flat profile does as well."""
    distinct, codes, counts = levels_of(values)
    ranked = (distinct if ordered else -counts).argsort(kind="stable")
    codes = np.minimum(ranked.argsort()[codes], MOST_VALUES - 1)
    kept = distinct[ranked][:MOST_VALUES]
    if len(distinct) > MOST_VALUES:
        kept[-1] = POOL
    overall = np.bincount(codes) / len(codes)
    folds, knots = cycles.folds, cycles.nearest_knots
    own_cells = (codes * (folds.max() + 2) + folds) * cycles.knots + knots

    def loss(shares: Floats) -> float:
        return -float(np.log(shares.take(own_cells)).sum())

    best = Folding.of_codes(cycles, codes, len(overall)).best(loss, overall, prior_rows=0.5)
    if not best.gain >= _LEAST_GAIN:
        return None
    cumulative, cumulative_overall = best.means.cumsum(axis=0), np.append(0, np.cumsum(overall))
    high = cumulative.take(own_cells)
    low = high - best.means.take(own_cells)
    ranks = low + (high - low) * np.random.default_rng(common["seed"]).random(len(codes))
    new_codes = np.searchsorted(cumulative_overall[1:-1], ranks, side="right")
    season = ShareSeason(
        values=kept,
        shares=np.column_stack([np.zeros(cycles.knots), cumulative[:, -1].T]),
        overall=cumulative_overall,
        pools=len(distinct) > MOST_VALUES,
        **common,
    )
    adjusted = np.where(new_codes == codes, values, kept[new_codes])
    return Profile(season, adjusted, best.loss / len(codes))
