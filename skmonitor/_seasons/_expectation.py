"""Put a season back into adjusted values, to say what was expected at other moments."""

import numpy as np

from .._common import Floats
from .._engine import LevelSeason, Season, ShareSeason, between_knots
from ._cycles import places_of

# Stands for all of a category's rarer levels. No level has a negative key.
POOL = -1.0


def expected_values(season: Season, adjusted: Floats, ticks: Floats, known: Floats) -> Floats:
    """What each adjusted value would have been at its tick. `known` holds values as they came."""
    known = known[~np.isnan(known)]
    if isinstance(season, ShareSeason):
        return _of_shares(season, adjusted, ticks, known)
    state, scales = season.state(), _between_knots(season, season.state()["scales"], ticks)
    with np.errstate(over="ignore"):
        values = expected_level(season, ticks) + scales * (adjusted - state["centre"])
    # A residual from another hour could otherwise give a negative count.
    return np.clip(values, known.min(), known.max()) if len(known) else values


def expected_level(season: Season, ticks: Floats) -> Floats:
    """Of a number. For one with few values, it is their mean."""
    state = season.state()
    if isinstance(season, LevelSeason):
        return _between_knots(season, state["levels"], ticks)
    means = np.diff(state["shares"], axis=1) @ state["values"]
    return means[_nearest_knots(season, len(means), ticks)]


def _places(season: Season, n_knots: int, ticks: Floats) -> Floats:
    return np.nan_to_num(places_of(ticks - season.origin, season.period, n_knots))


def _between_knots(season: Season, knots: Floats, ticks: Floats) -> Floats:
    return between_knots(knots[None], _places(season, len(knots), ticks))


def _nearest_knots(season: Season, n_knots: int, ticks: Floats) -> np.ndarray:
    return (_places(season, n_knots, ticks) + 0.5).astype(int) % n_knots


def _of_shares(season: ShareSeason, adjusted: Floats, ticks: Floats, known: Floats) -> Floats:
    state, random = season.state(), np.random.default_rng(0)
    values, overall, last = state["values"], state["overall"], len(state["values"]) - 1
    matches = adjusted[:, None] == values
    codes = np.where(matches.any(axis=1), matches.argmax(axis=1), last)
    ranks = random.uniform(overall[codes], overall[codes + 1])
    shares = state["shares"][_nearest_knots(season, len(state["shares"]), ticks)]
    new_codes = np.sum(ranks[:, None] >= shares[:, 1:-1], axis=1)
    expected = values[new_codes]
    if not state["pools"]:
        return np.where(matches.any(axis=1), expected, adjusted)
    pool, is_pooled = known[~np.isin(known, values[:last])], new_codes == last
    expected[is_pooled] = (
        np.resize(random.permutation(pool), is_pooled.sum()) if len(pool) else POOL
    )
    return np.where(np.isnan(adjusted), np.nan, expected)
