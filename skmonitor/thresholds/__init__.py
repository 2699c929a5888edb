"""Critical values of the scaled detector."""

from .._paper import critical_value, paper_critical_value

__all__ = ["critical_value", "paper_critical_value"]
