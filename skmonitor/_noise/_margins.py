"""Tell each kind of test what ordinary variation allows."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from .._common import Floats
from .._engine import Cusum, Fence, Multiscale, Onsets, Steps
from .._reference import Guard, Probe, View
from ._allowance import Allowance, Figure

Allowances = Mapping[int, Allowance]  # By column.


def allow(watcher: Probe | Guard, allowances: Allowances) -> None:
    view, allowance = watcher.view, allowances.get(watcher.view.columns[0])
    tables = tables_for(watcher, allowances) if isinstance(watcher, Probe) else None
    for test in watcher.tests:
        if isinstance(test, Multiscale):
            test.allow(tables)
        elif isinstance(test, Cusum):
            test.muted = tables is not None
        elif isinstance(test, Fence):
            test.margin_factor = allowance.margin_factor if allowance else 1
        elif isinstance(test, Steps):
            test.allow(allowance.margin_factor if allowance else 1)
        elif isinstance(test, Onsets):
            test.surge = _surge(allowance, view, test) if allowance else 1


def tables_for(probe: Probe, allowances: Allowances) -> Floats | None:
    """For all of a view's cells and, unless they are gaps, for location and spread."""
    view = probe.view
    own = [allowances[column] for column in view.columns if column in allowances]
    if not own:
        return None
    figures = slice(Figure.GAPS, None) if view.kind == "missing" else slice(Figure.SPREAD + 1)
    tables = reduce(np.add, (each.tables_beside(probe.dispersion)[figures] for each in own))
    return tables * (view.lags + 1) if np.count_nonzero(tables) else None


def _surge(allowance: Allowance, view: View, test: Onsets) -> float:
    if view.kind == "missing":
        return allowance.surge(Figure.GAPS)
    (vocabulary,) = view.vocabularies
    if vocabulary and test.cut < vocabulary.unknown - 1:  # The rarest known level counts too.
        return max(allowance.surge(Figure.FIRST_CELL), allowance.surge(Figure.LAST_CELL))
    return allowance.surge(Figure.LAST_CELL if test.side > 0 else Figure.FIRST_CELL)
