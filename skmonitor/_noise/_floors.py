"""What is known of a series' noise before its own blocks can show it: a dispersion by scale."""

import numpy as np

from .._common import Floats
from .._engine import NOISE_SCALES, Season
from .._seasons import WEEK
from ._model import NoiseModel

_BLOCKS = 2.0 ** np.arange(NOISE_SCALES)
# What follows the clock is never the same two weeks running. This is the variance of a week, in
# those of a row.
_VARIANCE_OF_WEEK = 0.003
# With this, the least shift that such a segment shows is about half a standard deviation.
_VARIANCE_OF_SEGMENT = 0.006
_SHARED_QUANTILE = 0.25


def floor_of_runs(dispersion: float) -> Floats:
    """For values whose neighbours are alike, with this long-run dispersion."""
    return np.minimum(1 + _BLOCKS, dispersion)


def floor_of_season(season: Season) -> Floats:
    """For what is left of it. Its profile is a mean of few cycles, and has an error of its own."""
    of_weeks = _VARIANCE_OF_WEEK * np.minimum(_BLOCKS, WEEK / season.pace) * season.timed
    return 1 + 1 / season.cycles + of_weeks


def floor_of_segment() -> Floats:
    """For one segment of a restless feature. Its own level wanders, as routes or ranges change."""
    return 1 + _VARIANCE_OF_SEGMENT * _BLOCKS


def share_noise(models: list[NoiseModel]) -> None:
    """Give every feature of a table the noise that three in four of them show.

    Among many rough estimates some are far too low, and those would raise most of the alarms.
    """
    noises = [each.noise for model in models for each in model.ladders if not each.of_gaps]
    if len(noises) > 1:
        curves = [noise.of_location for noise in noises]
        shared = np.quantile(curves, _SHARED_QUANTILE, axis=0, method="lower")
        for noise, own in zip(noises, curves, strict=True):
            noise.assume(np.where(shared > own, shared, noise.least_dispersions))
