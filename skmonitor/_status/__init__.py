"""What a monitor is watching, and how keenly."""

from .._estimators import FeatureStatus, Status, frame_of
from ._reading import status_of

__all__ = ["FeatureStatus", "Status", "frame_of", "status_of"]
