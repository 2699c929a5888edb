"""Set a table beside a monitor's baseline, whatever the order of its rows.

X -> _reading -> _compare (_distances) -> _result -> _page
"""

from ._compare import compare
from ._result import Comparison, FeatureComparison

__all__ = ["Comparison", "FeatureComparison", "compare"]
