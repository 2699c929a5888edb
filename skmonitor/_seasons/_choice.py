"""Decide, for one column, whether to take out a season and which."""

from dataclasses import dataclass
from typing import NamedTuple

from .._common import Floats
from .._engine import Season, ShareSeason
from .._settings import Settings
from ._feature import Feature
from ._profiles import Profile
from ._stretch import Period, Stretch

# In log likelihood a row, what a profile must gain on that of a plainer period.
_WORTH_PREFERRING = 0.03
# A new profile waits for cycles with no change in them, unless they hold this many: then it is
# the old profile that raises the alarms.
_UNSETTLED = 3


@dataclass(frozen=True)
class Choice:
    season: Season
    values: Floats  # The whole column, adjusted by it.


class _Candidate(NamedTuple):
    part: Feature  # The rows that it was learned from.
    period: Period
    profile: Profile


def must_wait(stretch: Stretch, current: Season | None, regime_starts: tuple[int, ...]) -> bool:
    """Whether the cycles that would renew this profile hold a change, and not yet several."""
    if current is None:
        return False
    return _holds_changes(stretch.latest(Period.of(current), regime_starts[-1]), regime_starts)


def _holds_changes(stretch: Stretch, regime_starts: tuple[int, ...]) -> bool:
    return 0 < sum(start > stretch.first for start in regime_starts) < _UNSETTLED


def choose_season(
    stretch: Stretch,
    adjusted: Floats,
    column: int,
    current: Season | None,
    regime_starts: tuple[int, ...],
    settings: Settings,
) -> Choice | None:
    """A season that serves better than `current`, which gave `adjusted`; else None.

    `regime_starts` are the latest few, and end with that of the present regime.
    """
    feature = Feature(stretch, column)
    if not feature.varies:
        return None
    given = Period.given(settings)
    periods = [given] if given else list(feature.likely_periods(current))
    if current and not periods:
        periods = [Period.of(current)]
    parts = dict.fromkeys(periods, feature)
    if current:
        # A level that changed does no harm to a first profile, but an old shape would to a new one.
        latest = {period: stretch.latest(period, regime_starts[-1]) for period in periods}
        parts = {
            p: Feature(s, column) for p, s in latest.items() if not _holds_changes(s, regime_starts)
        }
    if isinstance(current, ShareSeason) and not feature.has_many_values:
        rest = adjusted[:, column], current, regime_starts[-1]
        if not any(part.has_season_left(period, *rest) for period, part in parts.items()):
            return None
    best: _Candidate | None = None
    for period, part in parts.items():
        profile = part.profile(period)
        if profile and not (given or current) and part.is_better_without(profile, period):
            continue
        if profile and (not best or profile.loss < best.profile.loss - _WORTH_PREFERRING):
            best = _Candidate(part, period, profile)
    if best is None:
        return None
    part, period, profile = best
    skipped = part.stretch.first - stretch.first
    if current and not part.improves(
        profile, period, adjusted[:, column], current, regime_starts[-1]
    ):
        return None
    ticks = stretch.ticks(timed=period.timed)
    values = profile.season.apply(stretch.rows[:, column], ticks, stretch.first)
    values[skipped:][part.usable] = profile.adjusted
    return Choice(profile.season, values)


def choose_slow_season(
    thinned: Stretch,
    stretch: Stretch,
    column: int,
    current: Season | None,
    regime_starts: tuple[int, ...],
    settings: Settings,
) -> Choice | None:
    """The same from `thinned` rows, for a day or a week. Its values are those of `stretch`."""
    if not (thinned.is_timed and stretch.is_timed) or (current and not current.timed):
        return None
    adjusted = thinned.rows.copy()
    if current:
        adjusted[:, column] = current.apply(adjusted[:, column], thinned.times, thinned.first)
    starts = tuple(start // thinned.stride for start in regime_starts)
    choice = choose_season(thinned, adjusted, column, current, starts, settings)
    if choice is None:
        return None
    values = choice.season.apply(stretch.rows[:, column], stretch.times, stretch.first)
    return Choice(choice.season, values)
