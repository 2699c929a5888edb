"""Decide, from a tally's steps, which variation is ordinary. See docs/method.md.

The constants were set on the scorecard's days that differ, and on its flights.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from .._common import Floats, cached_property
from .._engine import Tally, summary_of_steps
from .._reference import WINDOW
from .._statistics import chi_square_point
from ._allowance import BLOCKS, SCALES, Allowance, Figure

_BLOCKS = BLOCKS.tolist()

# Variation has been seen again and again at a scale with this many steps,
_FEWEST_STEPS = 8
# if it exceeds what chance gives with this p-value, and by this factor in the median step too,
# which a few real changes leave alone.
_LEVEL = 0.01
_LEAST_MEDIAN_RATIO = 1.5
# It comes and goes if the steps of the next scales are at most so many times as large. Those of a
# walk are 2, 4 and 8 times, and those of independent blocks a half, a quarter and an eighth.
_GROWTH = (1.1, 1.5, 2.0)
# What was ordinary stays so, and what the user has called normal is so, unless
# they grow beyond these.
_TOLERATED_GROWTH = (1.6, 2.2, 3.0)
# A staircase comes back now and then by chance. So unless the user has called the rows normal, a
# scale needs steps in proportion to its variance, up to this variance and this many,
_LARGE_VARIANCE, _STEPS_IF_LARGE = 0.03, 30
_WAVE_GROWTH = (0.25, 0.25, 0.25)  # or else it must cancel out as a wave does.

# From so many steps on, none counts for more than some times the third largest.
_ENOUGH_TO_CAP, _MOST_OF_THIRD = 5, 3.0
_FEWEST_TO_MEASURE = 3
# Dependence among nearby rows gives a dispersion of at most this many times the shortest blocks'.
_SHORT_RANGE = 2.0
# Fewer rows say too little. Live ones must outlast the window that the covariances see whole.
_FEWEST_FITTED_ROWS, _FEWEST_LIVE_ROWS = WINDOW // 2, WINDOW

# A handful of steps would ask for any multiple of the variance. False alarms are the lesser evil.
_LARGEST_MULTIPLE = 36.0
# A short history of a few changes can pass for variation, as a learner's errors do. Until it has
# so many blocks, its wide margin stops at this squared distance, short of an incident.
_YOUNG_BLOCKS, _YOUNG_DISTANCE = WINDOW // BLOCKS[0], 0.25
_SHARING_SCALES = 4  # Windows of about so many sizes test each slow block.
# Days that differ much are storms and outages, whose tails are heavier than a few days can show.
# From this variance on, the multiple is doubled.
_STORMY_VARIANCE = 0.07
_SKEW_OF_RATE = 1.3  # A rate varies by factors, and so has a long upper tail.

# What follows the clock is never the same two weeks running. It is taken to differ by at least this
# many standard deviations, and a rare cell by this part of its rate.
_LEAST_DEVIATION, _LEAST_CHANGE_OF_RATE = 0.04, 0.3
_LEAST_MULTIPLE = 10.0


class Inquiry(NamedTuple):
    """The circumstances in which a tally is asked."""

    level: float  # The chance that ordinary variation may ever pass its allowance.
    rows_in_doubt: int  # So many of the latest may hold a change, and have no say.
    vouched: bool  # Whether the user has called all its rows normal,
    was_vouched: bool  # and whether they varied when the user last did.


class _Scale(NamedTuple):
    """For each figure, from the steps of one scale."""

    n_steps: int
    n_unbroken: int  # Of them, those since the rows last went far away and stayed there.
    variance: list[float]  # Half the mean step: a block's variance, were blocks independent.
    median: list[float]
    unevenness: float  # The variance of the steps in all cells, over their squared mean.


def allowance_of(
    tally: Tally,
    inquiry: Inquiry,
    dispersions: Callable[[], Floats],
    known: Allowance | None,
    rows_a_week: float,
) -> Allowance | None:
    """None if the rows vary no more than their `dispersions`, one for each figure, would have it.

    `rows_a_week` is 0 unless the column has a season that follows the clock.
    """
    fewest_rows = _FEWEST_FITTED_ROWS if inquiry.vouched or known else _FEWEST_LIVE_ROWS
    if tally.longest_span < fewest_rows and not rows_a_week:
        return None
    scales = _scales_of(tally, inquiry.rows_in_doubt)
    is_long = any(s.n_steps * b >= fewest_rows for s, b in zip(scales, _BLOCKS, strict=False))
    if not (is_long or rows_a_week):
        return None
    degrees, shares = np.ones(len(Figure)), np.zeros(len(Figure))
    degrees[Figure.ALL_CELLS] = max(int(np.count_nonzero(tally.counts[:-1])) - 1, 1)
    shares[Figure.FIRST_CELL :] = tally.flag_shares
    if_independent = degrees / (1 - shares[Figure.GAPS])
    if_independent[Figure.GAPS] = 1
    short_range = _SHORT_RANGE * BLOCKS[0] * np.array(scales[0].variance) if scales else 0
    by_chance = np.maximum(np.minimum(dispersions() * if_independent, short_range), if_independent)

    is_broken = any(scale.n_unbroken < scale.n_steps for scale in scales)
    unbroken = _scales_of(tally, inquiry.rows_in_doubt, unbroken_only=True) if is_broken else scales

    variances, multiples = np.zeros((2, len(Figure), SCALES))
    for figure in Figure if is_long else ():
        chance = (by_chance[figure] / BLOCKS).tolist()
        spectrum = _Spectrum(scales, figure, chance, float(degrees[figure]))
        if not spectrum.clear:
            continue
        recent = replace(spectrum, scales=unbroken) if is_broken else spectrum
        slowest = spectrum.slowest_ordinary(recent, vouched=inquiry.vouched)
        if slowest >= 0:
            variances[figure], multiples[figure] = spectrum.allowance(slowest, inquiry.level)
        if known and spectrum.slowest_tolerated(vouched=inquiry.was_vouched) > slowest:
            _raise_to(
                variances[figure],
                multiples[figure],
                known.variances[figure],
                known.multiples[figure],
            )
    if degrees[Figure.ALL_CELLS] == 1:
        multiples *= _SKEW_OF_RATE
    if not (inquiry.vouched or inquiry.was_vouched) and tally.unbroken_blocks < _YOUNG_BLOCKS:
        most = np.maximum(_YOUNG_DISTANCE / np.maximum(variances, 1e-12), _LEAST_MULTIPLE)
        multiples = np.minimum(multiples, most)
    if rows_a_week:
        least = _least_variances(shares, rows_a_week)
        _raise_to(variances, multiples, least, np.full_like(least, _LEAST_MULTIPLE))
    if not variances.any():
        return None
    return Allowance(variances, multiples, if_independent, by_chance, shares)


def _raise_to(variances: Floats, multiples: Floats, least: Floats, its_multiples: Floats) -> None:
    raised = its_multiples * least > multiples * variances
    variances[raised], multiples[raised] = least[raised], its_multiples[raised]


def _least_variances(shares: Floats, rows_a_week: float) -> Floats:
    of_a_week = _LEAST_CHANGE_OF_RATE**2 * shares
    of_a_week[: Figure.FIRST_CELL] = _LEAST_DEVIATION**2
    of_a_week[Figure.ALL_CELLS] *= 2  # Those of location and spread together.
    return of_a_week[:, None] * np.minimum(rows_a_week / BLOCKS, 1)


def _scales_of(tally: Tally, rows_in_doubt: int, *, unbroken_only: bool = False) -> list[_Scale]:
    scales: list[_Scale] = []
    for steps, block in zip(tally.recent_steps(), _BLOCKS, strict=False):
        n_steps = len(steps) - min(round(rows_in_doubt / block), len(steps) // 4)
        n_unbroken = min(n_steps, (tally.unbroken_blocks >> len(scales)) - 1)
        steps = steps[n_steps - n_unbroken if unbroken_only else 0 : n_steps]
        if len(steps) < 2:
            break
        summary = summary_of_steps(steps, _ENOUGH_TO_CAP, _MOST_OF_THIRD)
        scales.append(_Scale(len(steps), n_unbroken, *summary))
    return scales


def _mean_square_by_chance(freedom: float, chance: float) -> float:
    return chi_square_point(freedom, chance) / freedom


@dataclass
class _Spectrum:
    """One figure, at every scale. A scale is known by its number, and -1 stands for none."""

    scales: list[_Scale]
    figure: Figure
    chance: list[float]  # The variance that it gives at each scale.
    degrees: float

    def slowest_ordinary(self, recent: "_Spectrum", *, vouched: bool) -> int:
        """It must show in the `recent` steps too, since the rows last went far away."""

        def is_ordinary(number: int) -> bool:
            n_steps = self.scales[number].n_unbroken
            if vouched and self._is_tolerated(number):
                return True
            if vouched or n_steps >= self._steps_needed(number):
                return self._comes_and_goes(number, _GROWTH)
            return n_steps >= _FEWEST_STEPS and self._comes_and_goes(number, _WAVE_GROWTH)

        return max(filter(is_ordinary, set(self.clear) & set(recent.clear)), default=-1)

    def slowest_tolerated(self, *, vouched: bool) -> int:
        fewest_slower = 1 if vouched else 2
        return max((n for n in self.clear if self._is_tolerated(n, fewest_slower)), default=-1)

    def allowance(self, slowest: int, level: float) -> tuple[Floats, Floats]:
        """For each scale, a block's variance and the multiple of it that is allowed."""
        excess = self._excess(slowest)
        # A block's variance is the sum of half those of its own scale and of all slower ones.
        variances = np.array(excess[::-1]).cumsum()[::-1] / 2
        caution = 1 + np.minimum(variances / (self.degrees * _STORMY_VARIANCE), 1) ** 2
        return variances, caution * self._multiples(excess, level)

    @cached_property
    def clear(self) -> list[int]:
        """The scales at which it varies by more than chance."""
        least_median = _LEAST_MEDIAN_RATIO * _mean_square_by_chance(self.degrees, 0.5)

        def is_clear(scale: _Scale, chance: float) -> bool:
            freedom = self.degrees * scale.n_steps * 2 / 3  # Adjacent steps share a block.
            return (
                scale.n_steps >= _FEWEST_STEPS
                and scale.median[self.figure] > least_median * chance
                and scale.variance[self.figure] > _mean_square_by_chance(freedom, _LEVEL) * chance
            )

        return [n for n, scale in enumerate(self.scales) if is_clear(scale, self.chance[n])]

    @cached_property
    def _beyond_chance(self) -> list[float]:
        return [scale.variance[self.figure] - self.chance[n] for n, scale in enumerate(self.scales)]

    @cached_property
    def _n_measured(self) -> int:
        return sum(scale.n_steps >= _FEWEST_TO_MEASURE for scale in self.scales)

    def _steps_needed(self, number: int) -> float:
        size = self._beyond_chance[number] / self.degrees**0.5 / _LARGE_VARIANCE
        return max(_STEPS_IF_LARGE * min(size, 1), _FEWEST_STEPS)

    def _is_tolerated(self, number: int, fewest_slower: int = 1) -> bool:
        """One storm among the few steps of the slowest scales must not count against it."""
        n_steady = sum(scale.n_steps >= _ENOUGH_TO_CAP for scale in self.scales)
        n_slower = n_steady - number - 1
        return n_slower >= fewest_slower and self._comes_and_goes(
            number, _TOLERATED_GROWTH[:n_slower]
        )

    def _comes_and_goes(self, number: int, growths: tuple[float, ...]) -> bool:
        own, *slower = self._beyond_chance[number:]
        pairs = zip(slower, growths, strict=False)
        return bool(slower) and all(each <= most * own for each, most in pairs)

    def _excess(self, slowest: int) -> list[float]:
        """The variances beyond chance. They are all positive."""
        excess = self._beyond_chance[: self._n_measured] + [0.0] * (SCALES - self._n_measured)
        # Slower ones may not grow, nor fall faster than those of independent blocks.
        for number in range(slowest + 1, SCALES):
            excess[number] = min(max(excess[number], excess[number - 1] / 2), excess[slowest])
        # The turn from one day to the next is rare among short blocks, and was capped away.
        for number in reversed(range(slowest)):
            excess[number] = max(excess[number], excess[number + 1] / 2)
        return excess

    def _multiples(self, excess: list[float], level: float) -> Floats:
        """From the F law, since few blocks give a rough variance."""
        last = main = self._n_measured - 1
        multiples, total, noise = np.empty(SCALES), 0.0, 0.0
        for number in reversed(range(last + 1)):
            part = excess[number] * (1 + (number == last))  # That stands for all slower ones too.
            total, noise = total + part, noise + part**2 / (self.scales[number].n_steps / 2)
            freedom = total**2 / noise  # Satterthwaite's.
            main = number if excess[number] >= excess[main] else main
            n_blocks = (self.scales[last].n_steps + 1) * 2 ** (last - main)
            directions = min(max(1 / max(self.scales[main].unevenness, 1e-9), 1), self.degrees)
            chance = level * _part_for_one_of(n_blocks) / _SHARING_SCALES
            multiples[number] = fdtri(directions, directions * freedom, 1 - chance)
        multiples[last:] = multiples[last]
        return np.minimum(multiples, _LARGEST_MULTIPLE)


def _part_for_one_of(n_blocks: int) -> float:
    """Of the level, for the next block. Over all blocks from the eighth on, these add up to 1."""
    age = 1 + math.log(max(n_blocks / 8, 1)) / 3
    return 1 / (3 * n_blocks * age**2)
