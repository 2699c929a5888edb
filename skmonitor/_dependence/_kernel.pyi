from .._series import History
from ._measures import Measures

def measure(
    measures: Measures, history: History, start: int, end: int, heading_line: int
) -> None: ...
