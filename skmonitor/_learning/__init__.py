"""From a learning sample to the probes that watch the stream."""

from ._build import NEVER, build_probes
from ._categories import Vocabulary
from ._diagnostics import diagnose
from ._plans import plan_probes
from ._probe import WINDOW, Probe, point_order
from ._view import View
from ._whitening import whitening_matrix

__all__ = [
    "NEVER",
    "WINDOW",
    "Probe",
    "View",
    "Vocabulary",
    "build_probes",
    "diagnose",
    "plan_probes",
    "point_order",
    "whitening_matrix",
]
