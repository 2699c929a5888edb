"""A scan for people: what its pictures show, and the page that holds them."""

from ._lanes import Lane, uncrowded
from ._page import frame_of_page, page_of, write_page
from ._scan import Scan, alarms_text
from ._timeline import Timeline

__all__ = [
    "Lane",
    "Scan",
    "Timeline",
    "alarms_text",
    "frame_of_page",
    "page_of",
    "uncrowded",
    "write_page",
]
