"""From a learning sample to the probes that watch the stream."""

from ._categories import Vocabulary
from ._diagnostics import diagnose
from ._probe import WINDOW, Probe, point_order
from ._reference import Reference
from ._tests import p_value
from ._view import View
from ._whitening import Covariances, whiten

__all__ = [
    "WINDOW",
    "Covariances",
    "Probe",
    "Reference",
    "View",
    "Vocabulary",
    "diagnose",
    "p_value",
    "point_order",
    "whiten",
]
