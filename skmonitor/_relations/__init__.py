"""Watch how the features go together. `_maker.py` ties the parts together.

rows -> _terms -> _measures (_kernel) -> detectors -> _diagnosis -> _wording
"""

from ._maker import RELATIONS_PART, Relations
from ._measures import PRODUCT

__all__ = ["PRODUCT", "RELATIONS_PART", "Relations"]
