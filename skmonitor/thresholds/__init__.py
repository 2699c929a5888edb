"""Critical values of the scaled detector."""

from ._limit_law import critical_value
from ._published import paper_critical_value

__all__ = ["critical_value", "paper_critical_value"]
