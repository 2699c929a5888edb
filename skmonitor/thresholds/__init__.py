"""Critical values of the scaled detector."""

from ._critical_value import critical_value
from ._published import paper_critical_value

__all__ = ["critical_value", "paper_critical_value"]
