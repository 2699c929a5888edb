"""Show a scan, or a running monitor, as one page of HTML.

stream -> _record -> _departures and _lanes -> _timeline, _events and _page, drawn by _svg

The plots draw the same lanes with matplotlib.
"""

from ._departures import departures_of, ranked_features
from ._lanes import Lane, lanes_of
from ._page import alarms_text, report_of, report_of_stream
from ._record import HIGHEST_RATIO, TESTS, Record
from ._style import deliver, for_notebook

__all__ = [
    "HIGHEST_RATIO",
    "TESTS",
    "Lane",
    "Record",
    "alarms_text",
    "deliver",
    "departures_of",
    "for_notebook",
    "lanes_of",
    "ranked_features",
    "report_of",
    "report_of_stream",
]
