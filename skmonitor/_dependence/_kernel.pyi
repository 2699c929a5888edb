from .._typing import Floats
from ._measures import Measures

def measure(measures: Measures, matrix: Floats, first: int, end: int) -> None: ...
