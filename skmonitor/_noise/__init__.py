"""How a series ordinarily varies, and what the tests allow for that."""

from ._allowance import Allowance, Figure, against_variation
from ._margins import Allowances, allow, tables_for
from ._variation import Variation

__all__ = [
    "Allowance",
    "Allowances",
    "Figure",
    "Variation",
    "against_variation",
    "allow",
    "tables_for",
]
