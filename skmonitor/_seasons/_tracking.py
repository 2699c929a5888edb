"""Keep a season whose period was found in phase with the stream."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._common import Floats
from .._engine import LevelSeason, Season, between_knots, huber_loss
from .._statistics import median
from ._cycles import places_of
from ._search import CLEARLY_BETTER
from ._stretch import LARGEST_VALUE, Stretch

_TRACKED_ROWS = 2048
_REACH = 0.06  # Of a cycle: the largest slip that is looked for.
_GRIDS, _FINER = 4, 3  # It is sought on so many grids, each so many times finer.
_LARGEST_SQUARED = 3.0  # In usual residuals.

# From a period to minus the rows' log likelihood.
Loss = Callable[[float], float]


def track(season: Season, stretch: Stretch, regime_start: int) -> Season:
    """The season with its period corrected, if it has begun to slip.

    Its origin is in the middle of the rows that made it, where its phase is right.
    """
    values, ticks = stretch.rows[:, season.column], stretch.ticks(timed=False)
    is_new = stretch.positions >= max(season.learned_at, regime_start)
    (usable,) = np.nonzero((np.abs(values) <= LARGEST_VALUE) & is_new)
    if len(usable) < season.period / 2:
        return season
    usable = usable[-max(_TRACKED_ROWS, round(season.period)) :]
    state, elapsed = season.state(), ticks[usable] - season.origin
    loss = cache(
        (_level_loss if isinstance(season, LevelSeason) else _share_loss)(
            state, values[usable], elapsed
        )
    )
    reach = _REACH * season.period**2 / elapsed[-1]
    nudged = (season.period + sign * reach / _FINER ** (_GRIDS - 1) for sign in (-1, 1))
    if loss(season.period) - min(map(loss, nudged)) < CLEARLY_BETTER / 10:
        return season  # The usual case, for a fifth of the work.
    best = _minimum_near(season.period, reach, loss)
    # A whole number of rows is likely to be exact, and is given up less readily.
    if loss(season.period) - loss(best) < CLEARLY_BETTER * (1 + season.period.is_integer()):
        return season
    state["period"] = best
    return type(season)(**state)


def _minimum_near(start: float, reach: float, loss: Loss) -> float:
    """By ever finer grids, since the loss of a profile with sharp edges is far from smooth."""
    best = start
    for _ in range(_GRIDS):
        best = min((best + reach * step for step in (0, -1, -0.5, 0.5, 1)), key=loss)
        reach /= _FINER
    return float(best)


def _level_loss(state: dict[str, Any], values: Floats, elapsed: Floats) -> Loss:
    """Huber's, so that neither spikes nor misplaced edges count without bound."""
    levels, scales = state["levels"][None], state["scales"][None]

    def fit_with(period: float) -> tuple[Floats, float, Floats]:
        places = places_of(elapsed, period, levels.size)
        residuals = values - between_knots(levels, places)
        return residuals, median(residuals), between_knots(scales, places)

    residuals, centre, row_scales = fit_with(state["period"])
    unit = 1.5 * median(np.abs(residuals - centre) / row_scales) + state["dither"] / 3 + 1e-300

    def loss(period: float) -> float:
        residuals, centre, row_scales = fit_with(period)
        return huber_loss(residuals, centre, unit * row_scales, _LARGEST_SQUARED)

    return loss


def _share_loss(state: dict[str, Any], values: Floats, elapsed: Floats) -> Loss:
    log_shares = np.log(np.maximum(np.diff(state["shares"]), 1e-6))
    rows, codes = np.nonzero(values[:, None] == state["values"])

    def loss(period: float) -> float:
        nearest = (places_of(elapsed[rows], period, len(log_shares)) + 0.5).astype(np.int64)
        return -float(log_shares[nearest % len(log_shares), codes].sum())

    return loss
