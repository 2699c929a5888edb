"""Simulated series for the tests of the multiscale detector."""

import numpy as np
from scipy.signal import lfilter

ALPHA = 0.0375  # What the monitor gives it by default.


def autoregression(rng, n, coefficient):
    """Return a stationary AR(1) series with unit variance."""
    shocks = np.sqrt(1 - coefficient**2) * rng.normal(size=n + 500)
    return lfilter([1], [1, -coefficient], shocks)[500:]


def bursts(rng, n, share, length):
    """Return flags that are raised in this share of the rows, in bursts of this mean length."""
    lengths = rng.geometric([share / (1 - share) / length, 1 / length], (n // length, 2))
    return np.repeat(np.arange(lengths.size) % 2, lengths.ravel())[:n].astype(float)


def zipf(rng, n, n_categories):
    """Return codes whose chances fall with their rank."""
    weights = 1 / np.arange(1, n_categories + 1)
    return rng.choice(n_categories, n, p=weights / weights.sum()).astype(float)


def numbers(rng):
    """Return numbers that shift a little, spread, jump, stick and go wild."""
    x = rng.normal(size=3000)
    x[700:] += 0.8
    x[1200:] *= 2.5
    x[1700:] += 40
    x[2100:2250] = x[2100]
    x[2700:][rng.random(300) < 0.1] = 1000
    return x


def slow_numbers(rng):
    """Return dependent numbers that last until the final cells, and then shift twice."""
    rows = np.arange(5500)
    return autoregression(rng, 5500, 0.8) + 2 * (rows >= 4400) - 9 * (rows >= 5100)


def wave(rng, shift=8):
    """Return a strong wave with a period of 288 rows, which shifts at row 3,000 of 5,000."""
    rows = np.arange(5000)
    return rng.normal(5 * np.sin(rows * np.pi / 144) + shift * (rows >= 3000))


def ties(rng):
    """Return rounded numbers whose common values are replaced, and then flooded by zeros."""
    x = np.round(4 * autoregression(rng, 3000, 0.3)) / 10 + 2
    x[1000:] += 1.5
    x[2200:][rng.random(800) < 0.15] = 0
    return x


def categories(rng):
    """Return codes that gain a category, stick, and are then all renamed."""
    x = zipf(rng, 3000, 100)
    x[1100:][rng.random(1900) < 0.1] = 500
    x[1700:1800] = 7
    x[2300:] += 1000
    return x


def flags(rng):
    """Return flags that are constant at first, then come in bursts, and then often."""
    return np.r_[np.zeros(600), bursts(rng, 2400, 0.05, 5), rng.random(500) < 0.3]


def hours(rng):
    """Return the hours of 700 shuffled rows, and then of rows in order."""
    return np.r_[rng.integers(24, size=700), np.arange(2000) // 40 % 24].astype(float)


def errors(rng):
    """Return a classifier's errors, whose rate rises and falls."""
    return (rng.random(4000) < np.repeat([0.1, 0.3, 0.05, 0.5], 1000)).astype(float)


def losses(rng):
    """Return a regressor's absolute errors, whose scale rises and falls."""
    return rng.exponential(np.repeat([1, 2, 30, 1], 700))


# Each has changes that the detector finds, with the kind that it is watched as.
SERIES = [
    (numbers, "number"),
    (slow_numbers, "number"),
    (wave, "number"),
    (ties, "number"),
    (hours, "number"),
    (categories, "category"),
    (flags, "category"),
    (errors, "error"),
    (losses, "error"),
]
