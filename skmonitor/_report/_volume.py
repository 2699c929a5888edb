"""The lane of the volume: the rows in each stretch of time, against those expected."""

import numpy as np

from .._common import Floats
from .._volume import DAY, HOUR, MINUTE, SECOND, Arrivals, Counts, Volume, duration_text
from ._lanes import Curve, Frame, Lane

_WIDTHS = SECOND, 10 * SECOND, MINUTE, 10 * MINUTE, HOUR, 3 * HOUR, DAY, 7 * DAY, 28 * DAY
_MOST_BINS = 240
_SAMPLED_ROWS_A_BIN = 10  # At the least. A count of them is off by about one.


def volume_lanes(frame: Frame, times: Floats, volume: Volume, stride: int) -> list[Lane]:
    """There is none if the rows cover too little time. The edges of `frame` are replaced.

    Each row stands for `stride`.
    """
    timed = np.sort(times[~np.isnan(times)])[2:-2]  # Without any stray one.
    span = timed[-1] - timed[0] if len(timed) else 0
    n_bins = _MOST_BINS if stride == 1 else len(times) / _SAMPLED_ROWS_A_BIN
    fitting = (each for each in _WIDTHS if each >= max(volume.interval, span / n_bins))
    width = next(fitting, _WIDTHS[-1])
    arrivals = Arrivals(Counts(width))
    arrivals.add(times)
    counts = arrivals.intervals
    if len(counts.values) < 4:
        return []
    # The first and the last are seldom whole.
    starts = np.arange(counts.first + 1.0, counts.end - 1) * width
    edges = counts.values[:-1].cumsum().astype(int)
    lane = Lane(
        frame._replace(edges=edges),
        f"rows every {duration_text(width).removeprefix('1 ')}",
        [Curve(stride * counts.values[1:-1])],
        expected=volume.expectation.between(starts, starts + width) if volume.expectation else None,
        times=starts + width / 2,
    )
    return [lane]
