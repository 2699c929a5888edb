"""A pickle names a class by its module. These keep the names that earlier releases wrote."""

import sys

from ._incidents import _event

# A user, or a step's callback, may hold events.
for _name in "_cycle", "_cycle._events", "_events._events":
    sys.modules[f"{__package__}.{_name}"] = _event
