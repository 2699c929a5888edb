"""Choose the season of one feature from a sample of its rows, and keep it in phase."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from ._clock import Period, length_of
from ._cycles import Cycles, Dial, Folding
from ._profiles import Levels, Profile, has_common_categories, learn_profile
from ._search import CLEARLY_BETTER, periods_in_rows, periods_in_time, scores_of

# What a profile must gain in log likelihood, for each row,
_WORTH_HAVING = 0.01, 0.05  # on no season, which the detectors' noise allows for if it is faint,
_WORTH_PREFERRING = 0.03  # on that of a plainer period,
_WORTH_REPLACING = 0.1  # and on the one in use.
# As noise, a long wave would hide changes for a whole cycle. So within those first bounds, this
# gain in each cycle is enough.
_WORTH_A_CYCLE = 100.0
# A period in rows goes out of phase when rows are lost, which a `fit` sample is trusted to show.
_WORTH_THE_RISK = 0.5
_FLUID = 0.05  # A feature that repeats its last value more seldom than this is stuck if it does.
_BLOCKY = 0.9  # One that does so more often labels blocks of rows, as an hour does. It is no wave.
_NOISES_OFF = 3  # Rows keep to a curve if their mean error is under so many times the earlier one.
_FEWEST_VALUES = 12
LARGEST = 1e100  # Larger values teach nothing, and their squares could overflow.
_SLIPS = 0.06 / 2.5 ** np.arange(6)  # Those that are tried, as parts of a cycle.


class Sample(NamedTuple):
    """Some rows of one feature. `times` are local ones, and NaN if the stream has none."""

    positions: Floats
    times: Floats
    values: Floats

    def where(self, rows: np.ndarray | slice) -> "Sample":
        """Return some of the rows."""
        return Sample(*(each[rows] for each in self))

    def since(self, position: int) -> "Sample":
        """Return the rows from a position on."""
        return self.where(slice(self.positions.searchsorted(position), None))

    def ticks(self, period: Period) -> Floats:
        """Return the rows' times or positions, whichever a period counts."""
        return self.times if isinstance(period, timedelta) else self.positions

    def usable(self, period: Period) -> "Sample":
        """Return the rows that have a value and a tick, in the order of the ticks."""
        is_usable = (np.abs(self.values) < LARGEST) & ~np.isnan(self.ticks(period))
        sample = self if is_usable.all() else self.where(is_usable)
        ticks = sample.ticks(period)
        is_sorted = (ticks[1:] >= ticks[:-1]).all()
        return sample if is_sorted else sample.where(ticks.argsort(kind="stable"))

    def n_cycles(self, period: Period) -> float:
        """Return how many cycles the rows cover."""
        ticks = self.usable(period).ticks(period)
        return Cycles(ticks, length_of(period)).count if len(ticks) else 0.0

    @property
    def varies(self) -> bool:
        """Whether there are enough values, and more than one, to show a season."""
        return len(self.values) >= _FEWEST_VALUES and self.values.min() < self.values.max()


@dataclass(frozen=True)
class Season:
    """A profile round a cycle. The rows before the position `learned_at` may have gone into it."""

    period: Period
    dial: Dial
    profile: Profile
    learned_at: float
    is_fluid: bool  # Whether the feature hardly ever repeats its last value.

    def adjust(self, sample: Sample, salt: int, held_out: bool = False) -> Floats:
        """Take the season out of some rows.

        Those that it was learned from must be `held_out`, or they would fit better than later ones.
        """
        ticks = sample.ticks(self.period)
        has_no_tick = np.isnan(ticks)
        phases = self.dial.phases(np.where(has_no_tick, 0, ticks), held_out)
        adjusted = self.profile.adjust(sample.values, phases, _draws(sample.positions, salt))
        return np.where(has_no_tick, np.nan, adjusted)

    def restore(self, sample: Sample) -> Floats:
        """Put the season back into rows that hold adjusted values."""
        phases = self.dial.phases(np.nan_to_num(sample.ticks(self.period)))
        return self.profile.restore(sample.values, phases, _draws(np.arange(len(phases.knots)), 0))

    def gain(self, sample: Sample, held_out: bool = False) -> float:
        """Return the mean log likelihood of a row, less that with no season."""
        sample = sample.usable(self.period)
        cycles, values = Cycles(sample.ticks(self.period), self.dial.length), sample.values
        loss = self.profile.loss(cycles, values, self.dial.phases(cycles.ticks, held_out))
        return self.profile.flat_loss(cycles, values) - loss

    def harms(self, sample: Sample) -> bool:
        """Tell whether some rows would clearly be better off with no season."""
        n_rows = len(sample.usable(self.period).values)
        return n_rows > 1 and -self.gain(sample) > max(_WORTH_REPLACING, CLEARLY_BETTER / n_rows)

    def is_scaled(self, sample: Sample, change: int) -> bool:
        """Tell whether rows keep to one multiple of the levels, where a shift sees a change."""
        sample = sample.usable(self.period)
        is_before = sample.positions < change
        if not isinstance(self.profile, Levels) or is_before.all():
            return False
        levels = self.dial.phases(sample.ticks(self.period)).read(self.profile.levels)
        if not (total := levels[is_before].sum()):
            return False
        values = sample.values
        scaled = levels * (values[is_before].sum() / total)
        shifted = levels + (values - levels)[is_before].mean()
        errors, others = np.abs(values - [scaled, shifted])
        most = min(others[~is_before].mean() / 2, _NOISES_OFF * errors[is_before].mean())
        return bool(errors[~is_before].mean() < most and errors.sum() < others.sum())

    def n_cycles_since(self, position: int, *samples: Sample) -> float:
        """Return the most cycles that any of some samples covers from a position on."""
        return max(each.since(position).n_cycles(self.period) for each in samples)

    def tracked(self, sample: Sample) -> "Season":
        """Correct a period in rows, if the latest rows have slipped out of phase."""
        sample = sample.usable(self.period)
        if isinstance(self.period, timedelta) or len(sample.values) < max(self.period, 64):
            return self
        cycles, dial = Cycles(sample.positions, self.period), self.dial

        def loss(length: float) -> float:
            phases = dial._replace(length=length).phases(cycles.ticks)
            return len(cycles.ticks) * self.profile.loss(cycles, sample.values, phases)

        steps = _SLIPS * self.period**2 / (cycles.ticks[-1] - dial.origin)
        best = min(map(float, self.period + np.append(steps, -steps)), key=loss)
        # A whole number of rows is likely to be exact, and is given up less readily.
        if loss(self.period) - loss(best) < CLEARLY_BETTER * (1 + 3 * self.period.is_integer()):
            return self
        return replace(self, period=best, dial=dial._replace(length=best))


def likely_periods(sample: Sample, thinned: Sample, is_category: bool) -> list[Period]:
    """Return the periods that some rows show, plainest first.

    A day or a week comes before any in rows. It is sought in the `thinned` rows, which go further.
    """
    timed, sample = thinned.usable(timedelta()), sample.usable(1.0)
    if is_category and not has_common_categories(sample.values):
        return []
    if timed.varies and (
        found := periods_in_time(timed.times, scores_of(timed.values, is_category))
    ):
        return found
    if sample.varies and not _is_blocky(sample.values):
        return periods_in_rows(sample.positions, scores_of(sample.values, is_category))
    return []


def choose_season(
    sample: Sample,
    periods: list[Period],
    is_category: bool,
    current: Season | None,
    is_given: bool,
    is_fit: bool,
) -> Season | None:
    """Return the season that serves these rows best: a new one, the `current` one, or none."""
    best, most = None, 0.0
    for period in periods:
        own = sample.usable(period)
        if not (own.varies and Cycles(own.ticks(period), length_of(period)).are_enough):
            continue
        cycles = Folding(own.ticks(period), length_of(period))
        profile = learn_profile(cycles, own.values, is_category)
        gain = profile.flat_loss(cycles, own.values) - profile.loss(
            cycles, own.values, cycles.phases
        )
        is_stairs = isinstance(profile, Levels) and profile.is_staircase(cycles, own.values)
        is_risky = not (is_fit or isinstance(period, timedelta) or gain > _WORTH_THE_RISK)
        rows_a_cycle = np.ptp(own.positions) / cycles.count
        worth_having = 0 if is_given else np.clip(_WORTH_A_CYCLE / rows_a_cycle, *_WORTH_HAVING)
        is_better = gain > (most + _WORTH_PREFERRING if best else worth_having)
        if is_better and (is_given or not (is_stairs or is_risky)):
            is_fluid = bool(np.mean(np.diff(own.values) == 0) < _FLUID)
            season = Season(period, cycles.dial, profile, sample.positions[-1] + 1, is_fluid)
            latest = own.where(cycles.turns >= min(cycles.count - 2, 0.75 * cycles.count))
            if season.gain(latest, held_out=True) > 0:  # Otherwise it has ended.
                best, most = season, gain
    if current is None or not sample.usable(current.period).varies:
        return best or current
    in_use = current.gain(sample, held_out=sample.positions[0] < current.learned_at)
    if best:
        return best if most > in_use + _WORTH_REPLACING else current
    own = sample.usable(current.period)
    last_quarter = own.where(slice(3 * len(own.values) // 4, None))  # It may be back by then.
    return None if in_use < -_WORTH_REPLACING and current.gain(last_quarter) < 0 else current


def _is_blocky(values: Floats) -> bool:
    """Tell whether nearly all values repeat the last, leaving aside a resting one such as 0."""
    is_repeat = values[1:] == values[:-1]
    if is_repeat.mean() < _BLOCKY:
        return False
    is_resting = values[1:] == np.median(values)
    return bool(np.sum(is_repeat & ~is_resting) > _BLOCKY * np.sum(~is_resting))


def _draws(positions: np.ndarray, salt: int) -> Floats:
    """Return a uniform number for each position, by the mixing function of SplitMix64."""
    bits = (positions.astype(np.uint64) + np.uint64(salt << 32)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return (bits >> np.uint64(11)) / 2.0**53
