"""Turn the detectors' signals into events. `_incidents.py` ties the parts together.

signal -> _regime (_dating, _comparison, _breakage, _description, _rules) -> _naming -> _event
"""

from ._event import DriftEvent, FeatureChange, for_json
from ._incidents import Incidents
from ._rules import Rules, check_rules
from ._signal import Signal

__all__ = ["DriftEvent", "FeatureChange", "Incidents", "Rules", "Signal", "check_rules", "for_json"]
