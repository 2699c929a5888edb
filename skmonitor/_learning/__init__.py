"""From a learning sample to the probes that watch the stream."""

from ._build import build_probes
from ._diagnostics import diagnose
from ._plans import plan_probes
from ._probe import Probe
from ._view import View

__all__ = ["Probe", "View", "build_probes", "diagnose", "plan_probes"]
