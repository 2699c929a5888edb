"""A scan for people: what its pictures show, and the page that holds them."""

from ._lanes import Lane
from ._page import frame_of_page, page_of
from ._scan import Scan
from ._timeline import Timeline

__all__ = ["Lane", "Scan", "Timeline", "frame_of_page", "page_of"]
