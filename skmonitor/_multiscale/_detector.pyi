from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._detector import Detector
from ._alarm import Alarm

class MultiscaleDetector(Detector):
    alpha: float
    kind: str
    horizon: int | None
    warning_alpha: float | None
    windows_only: bool
    habituates: bool
    drift_detected: bool
    alarm: Alarm | None
    position: int
    regime_start: int
    p_value: float
    warning_detected: bool
    def __init__(
        self,
        alpha: float,
        kind: str = "number",
        horizon: int | None = None,
        warning_alpha: float | None = None,
        windows_only: bool = False,
        habituates: bool = True,
    ) -> None: ...
    def set_alpha(self, alpha: float, warning_alpha: float | None = None) -> None: ...
    def attend(self) -> bool: ...
    def fit(self, values: ArrayLike) -> Self: ...
    def update(self, value: float) -> None: ...
    def update_many(self, values: ArrayLike) -> list[Alarm]: ...
    def ratios(self) -> dict[str, float]: ...
    def variance_inflation(self, window: float, length: float | None = None) -> float: ...
    def get_state(self) -> dict[str, np.ndarray]: ...
    def set_state(self, state: Mapping[str, np.ndarray]) -> None: ...
