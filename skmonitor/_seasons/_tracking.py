"""Keep a season whose period was found in phase with the stream."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._common import Floats
from .._engine import LevelSeason, Season
from ._choice import LARGEST_VALUE, Stretch
from ._search import CLEARLY_BETTER, minimum_near

_TRACKED_ROWS = 2048
_REACH = 0.06  # Of a cycle: the largest slip that is looked for.

# From the rows' phases, in knots, to minus their log likelihood.
Loss = Callable[[Floats], float]


def track(season: Season, stretch: Stretch, regime_start: int) -> Season:
    """The season with its period corrected, if it has begun to slip.

    Its origin is in the middle of the rows that made it, where its phase is right.
    """
    values, ticks = stretch.rows[:, season.column], stretch.ticks(timed=False)
    (usable,) = np.nonzero(
        (np.abs(values) <= LARGEST_VALUE) & (ticks >= max(season.learned_at, regime_start))
    )
    if len(usable) < season.period / 2:
        return season
    usable = usable[-max(_TRACKED_ROWS, round(season.period)) :]
    state, elapsed = season.state(), ticks[usable] - season.origin
    is_level = isinstance(season, LevelSeason)
    knots = len(state["levels" if is_level else "shares"])

    def places(period: float) -> Floats:
        return elapsed / period % 1 * knots

    loss_at = (_level_loss if is_level else _share_loss)(
        state, values[usable], places(season.period)
    )
    loss = cache(lambda period: loss_at(places(period)))
    reach = _REACH * season.period**2 / elapsed[-1]
    nudged = (season.period + sign * reach / 27 for sign in (-1, 1))
    if loss(season.period) - min(map(loss, nudged)) < CLEARLY_BETTER / 10:
        return season  # The usual case, for a fifth of the work.
    best = minimum_near(season.period, reach, loss)
    # A whole number of rows is likely to be exact, and is given up less readily.
    if loss(season.period) - loss(best) < CLEARLY_BETTER * (1 + season.period.is_integer()):
        return season
    state["period"] = best
    return type(season)(**state)


def _between(knots: Floats, places: Floats) -> Floats:
    return np.interp(places, np.arange(len(knots) + 1), np.append(knots, knots[0]))


def _level_loss(state: dict[str, Any], values: Floats, present: Floats) -> Loss:
    def sizes_at(places: Floats) -> Floats:
        residuals = values - _between(state["levels"], places)
        return np.abs(residuals - np.median(residuals)) / _between(state["scales"], places)

    unit = 1.5 * np.median(sizes_at(present)) + state["dither"] / 3 + 1e-300

    def loss(places: Floats) -> float:
        """Huber's, so that neither spikes nor misplaced edges count without bound."""
        sizes = sizes_at(places) / unit
        capped = np.minimum(sizes, 3)
        return float(
            np.sum(capped * (sizes - capped / 2) + np.log(_between(state["scales"], places)))
        )

    return loss


def _share_loss(state: dict[str, Any], values: Floats, present: Floats) -> Loss:
    log_shares = np.log(np.maximum(np.diff(state["shares"]), 1e-6))
    rows, codes = np.nonzero(values[:, None] == state["values"])

    def loss(places: Floats) -> float:
        knots = (places[rows] + 0.5).astype(np.int64) % len(log_shares)
        return -float(log_shares[knots, codes].sum())

    return loss
