"""Decide which values of a feature are rare, and set a test of onsets on each kind."""

from typing import Any, NamedTuple

import numpy as np

from .._common import Floats
from .._engine import Noise, Onsets, Test, cut_above, cut_below, is_tied
from .._settings import Settings
from ._shares import METHOD_SHARES
from ._tests import evidence_levels
from ._view import View

# A tail lies beyond the learning value of this rank.
_TAIL_RANK = 3
# A tied value at the end of the range is itself rare if it takes less than this share of the rows.
_RARE_SHARE = 0.25
# The dispersion of a window of so many values says how long a burst may pause.
_BURST_WINDOW = 32


class Tail(NamedTuple):
    cut: float
    side: int  # 1 for the values above the cut, and -1 for those below it.


def onset_tests(
    views: list[View], sample: Floats, noises: list[Noise], settings: Settings, part: float
) -> list[tuple[Test, ...]]:
    """The tests for each view of one feature, which has this `part` of their alpha."""
    if not settings.counts_onsets:
        return [() for _ in views]
    samples = [view.values(sample[view.rows_spent :]).ravel() for view in views]
    tails = list(map(_tails, views, samples))
    share = METHOD_SHARES[settings.detector]["onsets"] * part / max(sum(map(len, tails)), 1)
    tests = []
    for noise, values, its_tails in zip(noises, samples, tails, strict=True):
        dispersion = noise.between(_BURST_WINDOW, 8 * _BURST_WINDOW)
        levels = evidence_levels(settings, share)
        tests.append(tuple(_test(tail, values, dispersion, levels) for tail in its_tails))
    return tests


def _test(tail: Tail, values: Floats, dispersion: float, levels: dict[str, Any]) -> Test:
    test = Onsets(
        cut=tail.cut, side=tail.side, gap=round(2 * dispersion), prior_extra=dispersion, **levels
    )
    test.learn(values)
    return test


def _tails(view: View, values: Floats) -> list[Tail]:
    if view.kind == "missing":
        return _tails_of_flags(values)
    (vocabulary,) = view.vocabularies
    return _tails_of_codes(values, vocabulary.unknown) if vocabulary else _tails_of_numbers(values)


def _tails_of_numbers(values: Floats) -> list[Tail]:
    ordered = np.sort(values)
    upper = [Tail(cut, 1) for cut in _upper_cuts(ordered)]
    return upper + [Tail(-cut, -1) for cut in _upper_cuts(-ordered[::-1])]


def _tails_of_codes(codes: Floats, unknown: int) -> list[Tail]:
    """Codes rise with rarity, and end with one for all the levels that have none of their own."""
    cuts = {unknown - 0.5, unknown - 1.5}
    return [Tail(cut, 1) for cut in sorted(cuts) if np.mean(codes > cut) < _RARE_SHARE]


def _tails_of_flags(flags: Floats) -> list[Tail]:
    share = flags.dot(flags) / len(flags)
    if min(share, 1 - share) >= _RARE_SHARE:
        return []
    return [Tail(0.5, 1 if share < 0.5 else -1)]


def _upper_cuts(ordered: Floats) -> list[float]:
    edge = float(ordered[-min(_TAIL_RANK, len(ordered))])
    if not is_tied(ordered, edge):
        return [edge]
    cuts = [cut_above(ordered, edge)] if edge < np.inf else []
    if np.mean(ordered >= edge) < _RARE_SHARE:
        cuts.append(cut_below(ordered, edge))
    return cuts
