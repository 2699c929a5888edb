"""The same values give the same monitor, in whichever form and however they are divided."""

import csv

import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning

from ..streams import normal


@pytest.mark.parametrize(
    "above", [["Report,,"], ["Report,,", ",,"], ["Report,,", ",,", "May,,", ",,"]]
)
def test_lines_above_the_header_give_a_warning(above):
    lines = [f"{x:.2f},{i % 7},Paris" for i, x in enumerate(normal(600))]
    with pytest.warns(MonitorWarning, match="seems to hold names.*title"):
        CDFChangeMonitor().update_many(csv.DictReader([*above, "amount,items,city", *lines]))
