"""Decide, for one column, whether to take out a season and which."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .._common import Floats
from .._engine import Season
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
    season: Season | None  # None if the one in use has ended.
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
    """What serves better than `current`, which gave `adjusted`: another season, or none.

    `regime_starts` are the latest few, and end with that of the present regime.
    """
    feature, start = Feature(stretch, column), regime_starts[-1]
    if not feature.varies:
        return None
    given = Period.given(settings)
    # Segments that report in turn make a wave in rows, which one lost row puts out of step.
    may_be_in_rows = settings.by is None
    periods = [given] if given else list(feature.likely_periods(current, in_rows=may_be_in_rows))
    if current is None:
        return _first_season(feature, periods, start, is_given=bool(given))
    # A level that changed does no harm to a first profile, but an old shape would to a new one.
    latest = {period: stretch.latest(period, start) for period in periods or [Period.of(current)]}
    parts = {
        period: Feature(rows, column)
        for period, rows in latest.items()
        if not _holds_changes(rows, regime_starts)
    }
    return _next_season(feature, parts, adjusted[:, column], current, start)


def _first_season(
    feature: Feature, periods: list[Period], regime_start: int, *, is_given: bool
) -> Choice | None:
    def is_season(each: _Candidate) -> bool:
        wave = each.profile, each.period
        return is_given or not (feature.only_flickers(*wave) or feature.only_climbs(*wave))

    best = _best(filter(is_season, _candidates(dict.fromkeys(periods, feature))))
    if best is None:
        return None
    choice, latest = _choice_of(best, feature), feature.latest(best.period, regime_start)
    # The rows of earlier regimes may hold a season that has ended since.
    has_earlier_rows = latest.stretch.first > feature.stretch.first
    if has_earlier_rows and latest.is_better_as_it_came(best.period, choice.values, margin=0):
        return None
    return choice


def _next_season(
    feature: Feature,
    parts: dict[Period, Feature],
    adjusted: Floats,
    current: Season,
    regime_start: int,
) -> Choice | None:
    if not parts:
        return None
    in_use = adjusted, current, regime_start
    if not any(part.has_season_left(p, *in_use) for p, part in parts.items()):
        return None
    best, period = _best(_candidates(parts)), Period.of(current)
    is_clear = best and best.part.gains_by(best.profile, best.period)
    if not is_clear and feature.latest(period, regime_start).is_better_as_it_came(period, adjusted):
        return Choice(None, feature.stretch.rows[:, feature.column])
    if best and best.part.improves(best.profile, best.period, *in_use):
        return _choice_of(best, feature)
    return None


def _candidates(parts: dict[Period, Feature]) -> Iterator[_Candidate]:
    for period, part in parts.items():
        if profile := part.profile(period):
            yield _Candidate(part, period, profile)


def _best(plainest_first: Iterable[_Candidate]) -> _Candidate | None:
    best = None
    for each in plainest_first:
        if not best or each.profile.loss < best.profile.loss - _WORTH_PREFERRING:
            best = each
    return best


def _choice_of(candidate: _Candidate, whole: Feature) -> Choice:
    (part, period, profile), stretch = candidate, whole.stretch
    ticks = stretch.ticks(timed=period.timed)
    values = profile.season.apply(stretch.rows[:, whole.column], ticks, stretch.first)
    values[part.stretch.first - stretch.first :][part.usable] = profile.adjusted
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
    season, values = choice.season, stretch.rows[:, column]
    return Choice(season, season.apply(values, stretch.times, stretch.first) if season else values)
