"""Watch how the features go together. `_relations.py` ties the parts together.

rows -> _terms -> _measures (_kernel) -> detectors -> _diagnosis -> _wording
"""

from ._measures import PRODUCT
from ._relations import RELATIONS_PART, Relations

__all__ = ["PRODUCT", "RELATIONS_PART", "Relations"]
