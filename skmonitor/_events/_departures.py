"""How the features that have drifted differ from their baselines now."""

from typing import NamedTuple

from .._common import Floats
from .._findings import Breakage, Comparison
from .._incidents._event import FeatureChange
from .._watch import LATEST_ROWS
from ._context import EventContext
from ._description import describe
from ._quoting import quote, retold
from ._sides import Rows


class Departure(NamedTuple):
    change: FeatureChange  # From the baseline to the latest rows.
    changed_at: int  # The latest change point.
    baseline: tuple[int, int] | None = None  # The positions of its rows: the first, and the end.
    samples: tuple[Floats, ...] = ()  # Its values and the latest, less any season.
    breakage: Breakage | None = None  # If it is told as that.


def departure_of(column: int, context: EventContext) -> Departure | None:
    """None unless its own distribution has drifted."""
    watch, own = context.watches.watching(column)[0]
    regime = watch.regime()
    for baseline in watch.baselines.kept:
        if baseline.is_joint or baseline.view.columns != (own,) or baseline.changed_at is None:
            continue
        if baseline.is_left_by(regime):
            latest = regime.rows[-LATEST_ROWS:]
            sample = baseline.sample.repeat(latest.shape[1], axis=1)
            told = describe(
                Comparison(own, sample, latest, watch.schema, baseline.counts_gaps, regime.noise)
            )
            start = context.position - len(latest)
            change = quote(
                told, column, Rows(start, start, context.position), context, instead=sample
            )
            if breakage := baseline.breakage_now(regime):
                change = retold(breakage, change, watch, own, context)
            span, samples = (baseline.first, baseline.end), (baseline.sample[:, 0], latest[:, own])
            return Departure(change, baseline.changed_at, span, samples, breakage)
    return None
