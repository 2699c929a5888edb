"""Sums of lagged cross-products, through the FFT. A series is a row, not a column."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._common import Floats
from ._windows import Kernel


class Spectrum:
    """The transform of centred series, padded so that lags up to `max_lag` do not wrap."""

    def __init__(self, series: NDArray[np.floating], max_lag: int) -> None:
        self.n = series.shape[1]
        self.max_lag = min(max_lag, self.n - 1)
        self.size = 2 * fft.next_fast_len((self.n + self.max_lag) // 2 + 1, real=True)
        # Real and imaginary parts alternate, so that real matrix products can be used.
        self.parts = np.ascontiguousarray(fft.rfft(series, self.size)).view(series.dtype)

    def kernel_estimate(self, kernel: Kernel, bandwidth: float) -> Floats:
        """The lagged cross-products up to `max_lag`, summed with the kernel's weights, over n."""
        gain = 2 * fft.rfft(kernel.weights(self.max_lag, bandwidth), self.size).real - 1
        gain[1:-1] *= 2
        total = (
            (self.parts * np.repeat(gain.astype(self.parts.dtype), 2)) @ self.parts.T / self.size
        )
        return np.add(total, total.T, dtype=float) / (2 * self.n)

    def autocovariances(self, directions: Floats, max_lag: int) -> Floats:
        """For each column of `directions`, those of the series combined with its weights."""
        squares = directions.T.astype(self.parts.dtype) @ self.parts
        squares *= squares
        # In place, the power becomes the real part of a complex array.
        squares[:, ::2] += squares[:, 1::2]
        squares[:, 1::2] = 0
        power = squares.view(np.result_type(squares, np.complex64))
        return fft.irfft(power, self.size)[:, : max_lag + 1].astype(float) / self.n
