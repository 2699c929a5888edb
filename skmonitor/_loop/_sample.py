"""Tell the user if a learning sample is a poor picture of what is normal."""

from collections.abc import Collection

import numpy as np

from .._columns import Reader
from .._multiscale import MultiscaleDetector
from .._series import KEPT_ROWS, History, Series
from .._warnings import first_few

_ALPHA = 0.001  # The chance of the warning for a sample that holds no change.
_FEWEST_SORTED = 30  # Fewer values may be in order by chance, or by design.


def empty_warning(series: Collection[Series], reader: Reader, sample: History) -> list[str]:
    """Return a message if any feature has had no value. The reader may have gone further."""
    watched = {each.feature for each in series if each.role != "missing"}
    for each in reader.series:  # A counter has values, but no series until it stops.
        if not np.isnan(sample.line(each.line, sample.start, sample.end)).all():
            watched.add(each.feature)
    rest = (name for name in reader.names if name not in watched)
    empty = [name for name in rest if not (reader.type_of(name) and reader.why_unwatched(name))]
    if not (names := first_few(name for name in empty if name not in reader.paused)):
        return []
    return [f"The baseline has no values of {names}. A feature is watched once it has values."]


def sample_warning(series: Collection[Series], sample: History) -> list[str]:
    """Return a message if any feature seems to be sorted, or to change among the latest rows."""
    in_order, changing = [], []
    for each in series:
        values = sample.values(each, max(sample.end - KEPT_ROWS, 0), sample.end)
        values = values[~np.isnan(values)]
        is_category = each.is_category or each.role == "missing"
        rises, falls = (values[1:] > values[:-1]).any(), (values[1:] < values[:-1]).any()
        detector = MultiscaleDetector(_ALPHA / len(series), "category" if is_category else "number")
        is_number = each.role == "value" and not is_category
        if is_number and len(values) >= _FEWEST_SORTED and rises != falls:
            in_order.append(each.feature)
        elif detector.update_many(values):
            changing.append(each.feature)
    sentences = []
    if in_order:
        sentences.append(
            f"The fit sample seems to be sorted by {first_few(in_order)}. Pass the rows in "
            "the order in which they arrived."
        )
    if changing:
        sentences.append(
            f"The fit sample seems to hold a change in {first_few(changing)}. That may raise an "
            "early alarm, or hide a similar change later. If you can, fit on a steady stretch."
        )
    return [" ".join(sentences)] if sentences else []
