"""A pickle names a class by its module. These keep the names that earlier releases wrote."""

import sys

from . import _events

# A step's callback may hold events.
sys.modules[f"{__package__}._cycle"] = sys.modules[f"{__package__}._cycle._events"] = _events
