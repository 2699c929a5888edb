"""How far each series ordinarily strays. The arithmetic is in the engine's ladder and noise."""

from ._floors import floor_of_runs, floor_of_season, floor_of_segment, share_noise
from ._model import Figure, NoiseModel, is_restless, ladder_after, steady_noise
from ._neighbours import dispersion_of_bursts, dispersion_within

__all__ = [
    "Figure",
    "NoiseModel",
    "dispersion_of_bursts",
    "dispersion_within",
    "floor_of_runs",
    "floor_of_season",
    "floor_of_segment",
    "is_restless",
    "ladder_after",
    "share_noise",
    "steady_noise",
]
