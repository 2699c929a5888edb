"""Test whether a stretch of rows is one regime. See docs/method.md."""

import math
from typing import NamedTuple

from scipy.special import chdtrc

from .._reference import METHOD_SHARES
from .._settings import Settings
from .._statistics import chi_square_point
from ._summary import SHORTEST_REGIME, Edge, Summary

# An edge is the best of many places. They count as this many for each e-fold of the rows.
_PLACES = 12


class Split(NamedTuple):
    column: int
    edge: int  # The first row after it, counted within the stretch. 0 unless it is significant.
    statistic: float
    threshold: float
    p_value: float  # The smallest alpha at which the statistic passes its threshold.

    @property
    def ratio(self) -> float:
        return self.statistic / self.threshold


def spent_by(n_rows: int) -> float:
    """The part of the split test's alpha that is spent once a regime is this long."""
    age = math.log(max(n_rows / SHORTEST_REGIME, 1))
    return age / (3 + age)


def find_splits(
    summaries: list[Summary], settings: Settings, part: float, accrued: float
) -> list[Split]:
    """The likeliest edges in each series, significant or not.

    The series have this `part` of alpha together. Of the split test's, `accrued` may be used now.
    """
    share = METHOD_SHARES[settings.detector]["split"] * accrued * part / len(summaries)
    return [
        _split_at(edge, summary, settings.alpha, share)
        for summary in summaries
        for edge in summary.likeliest_edges()
    ]


def _split_at(edge: Edge, summary: Summary, alpha: float, share_of_series: float) -> Split:
    places, degrees = _PLACES * math.log(len(summary.values) / SHORTEST_REGIME), summary.n_cells - 1
    share = share_of_series / 2 / places ** (len(edge.borders) - 2)
    statistic = summary.statistic_at(edge)
    if chdtrc(degrees, statistic) < share:  # Otherwise the p-value is 1 whatever the dispersion.
        statistic /= summary.dispersion_at(edge, statistic / chi_square_point(degrees, share))
    threshold, p_value = (
        chi_square_point(degrees, alpha * share),
        chdtrc(degrees, statistic) / share,
    )
    row = summary.row_of(edge) if statistic > threshold else 0
    return Split(summary.series.column, row, statistic, threshold, float(p_value))
