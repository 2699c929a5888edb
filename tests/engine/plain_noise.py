"""The noise model as its formulas say it, from all the values at once."""

from typing import NamedTuple

import numpy as np

N_SCALES, SHORT_RANGE = 32, 6


class Measured(NamedTuple):
    dispersion: float
    doubt: float
    excess_kurtosis: float
    n_steps: int


def steps_at(cells, n_cells, block):
    """By figure, for each pair of blocks: the squared step, and its mean over all shuffles."""
    location = np.arange(n_cells) - (n_cells - 1) / 2
    by_figure = [[], [], []]
    for pair in cells[: len(cells) // (2 * block) * 2 * block].reshape(-1, 2, block):
        earlier, later = (np.bincount(half, minlength=n_cells) for half in pair)
        seen = earlier + later > 0
        pearson = np.sum((later - earlier)[seen] ** 2 / (earlier + later)[seen])
        by_figure[0].append((pearson, (seen.sum() - 1) * 2 * block / (2 * block - 1)))
        for figure, scores in (1, location[pair]), (2, location[pair] ** 2):
            step = scores[1].sum() - scores[0].sum()
            by_figure[figure].append((step**2, 2 * block * scores.var(ddof=1)))
    return [[step for step in steps if step[1] > 1e-9] for steps in by_figure]


def measure(steps, counts_degrees):
    n = len(steps)
    if n < 3:
        return None
    squares, expected = np.transpose(steps)
    cap = 2 * np.sort(squares)[-3]
    total = np.where(squares > cap, np.minimum(expected, expected.mean()), expected).sum()
    squares = np.minimum(squares, cap)
    if not squares.any():
        return None
    degrees = max(expected.mean(), 1) if counts_degrees else 1
    kurtosis = np.mean(squares**2) / squares.mean() ** 2
    dispersion = squares.sum() / total / (1 - 6 / n**2 / degrees)
    return Measured(dispersion, max(2 / (n - 1), (kurtosis - 1) / n), max(kurtosis - 3, 0), n)


def averages_out(scale, measured):
    slower = {later: each for later, each in measured.items() if later > scale}
    if scale not in measured or sum(each.n_steps for each in slower.values()) < 4:
        return False
    variances = [each.dispersion / 2**later for later, each in slower.items()]
    mean = np.average(variances, weights=[each.n_steps for each in slower.values()])
    return mean <= 1.2 * measured[scale].dispersion / 2**scale


def smooth(measured):
    """The dispersions and their doubts, by scale."""
    slowest = max([SHORT_RANGE, *(scale for scale in measured if averages_out(scale, measured))])
    dispersions, doubts, doubt, rise, kurtosis = [1.0], [0.0], 0, 0, 0
    for scale in range(1, N_SCALES):
        finer = dispersions[-1]
        dispersion, kurtosis = finer * (1 + 0.65 * rise), kurtosis / 2
        doubt += 0.0005 + 0.09 * rise**2 + 0.003 * max(1 - 1 / finer, 0) ** 2
        if own := measured.get(scale):
            seen = own.dispersion if scale <= slowest else min(own.dispersion, 1.5 * max(finer, 1))
            doubt += max(np.log(max(seen / dispersion, 1)) ** 2 - 3.5 * (doubt + own.doubt), 0)
            gain = doubt / (doubt + own.doubt)
            dispersion += gain * (seen - dispersion)
            kurtosis += gain * (own.excess_kurtosis - kurtosis)
            doubt *= 1 - gain
        rise = np.clip(dispersion / max(finer, 1) - 1, 0, 1)
        dispersions.append(dispersion)
        doubts.append(doubt + kurtosis * max(1 - 1 / dispersion, 0) ** 2)
    return dispersions, doubts


def curves(cells, n_cells):
    """The dispersions and the doubts, each by figure and scale. No scale may have 512 steps."""
    steps = {scale: steps_at(cells, n_cells, 2**scale) for scale in range(1, 12)}
    by_figure = []
    for figure in range(3) if n_cells > 2 else [1] * 3:
        measured = {scale: measure(own[figure], figure == 0) for scale, own in steps.items()}
        by_figure.append(smooth({scale: each for scale, each in measured.items() if each}))
    return np.transpose(by_figure, (1, 0, 2))


def between(dispersions, doubts, n_before, n_after, figure):
    blocks = 2.0 ** np.arange(N_SCALES)
    assumed = np.clip(dispersions + 9 * doubts * np.maximum(dispersions - 1, 0), 1, 2 * blocks)
    starts, ends = (
        np.clip(n, blocks, 2 * blocks) for n in (min(n_before, n_after), n_before + n_after)
    )
    weights = (2 * blocks / starts - 2 * blocks / ends) * blocks**-1.5
    means = assumed @ weights / weights.sum()
    return means[[[0, 1, 2], [1], [1, 2]][figure]].max()
