"""Learn a season of a given period."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import Floats
from .._engine import LevelSeason, Season, ShareSeason
from ._cycles import Cycles, Folding
from ._expectation import POOL

MOST_VALUES = 12
# A profile of the spread or the shares must raise the held-out log likelihood by this much.
_LEAST_GAIN = 4.0
# A cycle whose residuals are this many times the usual ones is left out of the profile.
_ODD_CYCLE = 2.5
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
    return math.log(max(np.abs(deviations - np.median(deviations)).mean(), 1e-300))


def level_profile(cycles: Cycles, values: Floats, common: dict[str, Any]) -> Profile | None:
    """None if a flat profile does as well."""
    cleaned, weights = _cleaned(cycles, values)
    folding = Folding(cycles, cleaned, weights, prior=0)

    def loss(width: float) -> float:
        return float(weights @ (cleaned - folding.held_out(folding.means(width))) ** 2)

    level_width = min(cycles.widths(), key=loss)
    levels = folding.means(level_width)
    errors = np.abs(cleaned - folding.held_out(levels))
    scales, row_scales = _scale_profile(cycles, errors, weights)
    if level_width == math.inf and np.ptp(scales) == 0:
        return None

    residuals = values - folding.held_out(levels)
    centre = float(np.median(residuals[cycles.turns > cycles.count - 3]))
    # Later rows meet a profile from one more cycle, so their residuals are a little smaller.
    fitted_errors = np.abs(cleaned - folding.fitted(levels))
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
    """The values without their trend and their spikes, and a weight of 0 for odd cycles."""
    rough = _medians_by_knot(cycles, values)
    detrended = cycles.detrended(rough + without_outliers(values - rough))
    sizes = np.abs(detrended - _medians_by_knot(cycles, detrended))
    cycle = cycles.turns.astype(np.int64)
    by_cycle = np.bincount(cycle, sizes) / np.maximum(np.bincount(cycle), 1)
    usual = np.median(by_cycle[cycle])
    return detrended, (by_cycle[cycle] <= _ODD_CYCLE * usual + 1e-12 * sizes.max()).astype(float)


def _medians_by_knot(cycles: Cycles, values: Floats) -> Floats:
    """At each row, the median of its phase."""
    knots = cycles.nearest_knots
    ordered, counts = values[np.lexsort((values, knots))], np.bincount(knots)
    first, count = (np.cumsum(counts) - counts)[knots], counts[knots]
    return ordered[first + (count - 1) // 2] / 2 + ordered[first + count // 2] / 2


def without_outliers(values: Floats) -> Floats:
    return np.clip(values, *np.quantile(values, [0.01, 0.99], method="nearest"))


def _scale_profile(cycles: Cycles, errors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Scales at the knots, and held-out ones at the rows. Their geometric mean is 1."""
    flat = np.ones(cycles.knots), np.ones(len(errors))
    mean_error = np.average(errors, weights=weights)
    if not mean_error > 0:
        return flat
    errors = errors / mean_error
    folding = Folding(cycles, errors, weights, prior=1)

    def scales_of(width: float) -> Floats:
        return np.maximum(folding.means(width, prior_rows=1), _LEAST_SCALE)

    def loss(width: float) -> float:
        scales = folding.held_out(scales_of(width))
        return float(weights @ (np.log(scales) + errors / scales))

    losses = {width: loss(width) for width in cycles.widths(fewest_rows=10)}
    best = min(losses, key=losses.__getitem__)
    if losses[best] > losses[math.inf] - _LEAST_GAIN:
        return flat
    scales = scales_of(best)
    scales /= np.exp(np.log(folding.held_out(scales)).mean())
    return scales[-1], folding.held_out(scales)


def share_profile(
    cycles: Cycles, values: Floats, common: dict[str, Any], *, ordered: bool
) -> Profile | None:
    """For a category, or a number with few values. None if a flat profile does as well."""
    distinct, first, codes, counts = np.unique(
        values, return_index=True, return_inverse=True, return_counts=True
    )
    ranked = np.arange(len(distinct)) if ordered else np.lexsort((first, -counts))
    codes = np.minimum(ranked.argsort()[codes], MOST_VALUES - 1)
    kept = distinct[ranked][:MOST_VALUES]
    if len(distinct) > MOST_VALUES:
        kept[-1] = POOL
    overall = np.bincount(codes) / len(codes)
    foldings = [
        Folding(cycles, (codes == code).astype(float), np.ones(len(codes)), prior=share)
        for code, share in enumerate(overall)
    ]
    folds, knots = cycles.folds, cycles.nearest_knots

    def shares_of(width: float) -> Floats:
        """By fold left out, knot and code."""
        return np.stack([np.maximum(f.means(width, prior_rows=0.5), 1e-12) for f in foldings], -1)

    losses = {w: -np.log(shares_of(w)[folds, knots, codes]).sum() for w in cycles.widths()}
    best = min(losses, key=losses.__getitem__)
    if losses[best] > losses[math.inf] - _LEAST_GAIN:
        return None
    cumulative = np.insert(np.cumsum(shares_of(best), axis=-1), 0, 0, axis=-1)
    cumulative_overall = np.append(0, np.cumsum(overall))
    low, high = cumulative[folds, knots, codes], cumulative[folds, knots, codes + 1]
    ranks = np.random.default_rng(common["seed"]).uniform(low, high)
    new_codes = np.searchsorted(cumulative_overall[1:-1], ranks, side="right")
    season = ShareSeason(
        values=kept,
        shares=cumulative[-1],
        overall=cumulative_overall,
        pools=len(distinct) > MOST_VALUES,
        **common,
    )
    adjusted = np.where(new_codes == codes, values, kept[new_codes])
    return Profile(season, adjusted, losses[best] / len(codes))
