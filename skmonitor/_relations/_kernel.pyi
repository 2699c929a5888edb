from .._series import History
from .._typing import Floats
from ._measures import Measures
from ._terms import Terms

class Meter:
    def __init__(self, measures: Measures) -> None: ...

def score(terms: Terms, values: Floats) -> Floats: ...
def measure(
    measures: Measures, history: History, start: int, end: int, heading_line: int
) -> None: ...
