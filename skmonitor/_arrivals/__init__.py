"""Watch how many rows come, as the feature "(volume)". `_volume.py` ties the parts together.

times -> _intervals -> _tally (against the _week) -> silences, and the _level -> _events

`_sample.py` learns the first interval, week and gaps.
"""

from ._events import VOLUME, interval_text
from ._intervals import check_volume, instant_on
from ._volume import VOLUME_PART, Volume

__all__ = ["VOLUME", "VOLUME_PART", "Volume", "check_volume", "instant_on", "interval_text"]
