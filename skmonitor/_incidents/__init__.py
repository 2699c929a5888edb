"""Turn the detectors' signals into events. `_incidents.py` ties the parts together.

signal -> _regime (_dating, _comparison, _breakage, _description, _rules) -> _naming -> _event
"""

from ._dating import Date, Profile
from ._dependence import describe_dependence
from ._description import PICTURED
from ._event import DriftEvent, FeatureChange, for_json
from ._incidents import Incidents, JointChange
from ._regime import Regime
from ._rules import Rule, Rules, check_rules
from ._signal import Rows, Signal
from ._wording import feature_text, quoted, share_texts

__all__ = [
    "PICTURED",
    "Date",
    "DriftEvent",
    "FeatureChange",
    "Incidents",
    "JointChange",
    "Profile",
    "Regime",
    "Rows",
    "Rule",
    "Rules",
    "Signal",
    "check_rules",
    "describe_dependence",
    "feature_text",
    "for_json",
    "quoted",
    "share_texts",
]
