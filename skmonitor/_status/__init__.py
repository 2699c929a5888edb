"""What a monitor is watching, and how keenly."""

from ._frames import frame_of
from ._reading import status_of
from ._status import FeatureStatus, Status

__all__ = ["FeatureStatus", "Status", "frame_of", "status_of"]
