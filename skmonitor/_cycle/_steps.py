"""What a stream does when the engine halts: it reviews, raises alarms, restarts and learns."""

import copy
import math
from datetime import timedelta
from typing import TYPE_CHECKING

from .._common import Floats, warn
from .._learning import (
    SHORTEST_REGIME,
    Guard,
    Probe,
    Reference,
    diagnose,
    flaws_of_sample,
    flaws_shown_by,
    sketch_of,
)
from .._seasons import Period
from .._settings import MIN_CYCLES
from ._attribution import explain_alarm, explain_split
from ._health import health_warning
from ._memory import MOST_ROWS, Memory
from ._phase import Phase
from ._upkeep import keep_up
from ._verdict import Verdict, judge

if TYPE_CHECKING:
    from ._stream import Stream


def fit(stream: "Stream", rows: Floats, doubts: list[str]) -> None:
    """Start a new stream from a user's sample. `doubts` open its one warning."""
    settings, schema = stream.settings, stream.schema
    stream.reference = reference = Reference.learn(rows, schema, settings, 0)
    stream.memory, stream.cycle.regime_start = Memory.of(rows, 0, len(rows)), -len(rows)
    if missing_rows := _rows_until_enough_cycles(stream):
        raise ValueError(
            f"The learning sample is too short for period={_period_text(stream)}: it needs "
            f"{MIN_CYCLES} cycles, which is {len(rows) + missing_rows} rows, and has {len(rows)}. "
            "Pass more rows, or call update without fit, which waits for them."
        )
    stream.memory = stream.memory.with_better_seasons(
        reference.columns, (-len(rows),), schema, settings
    )
    if stream.memory.seasons:
        rows = stream.recent.latest(len(rows))
        reference = Reference.learn(rows, schema, settings, 0)
    flaws = flaws_of_sample(rows, reference.columns, schema, settings)
    _watch(stream, reference, rows, flaws)
    faults = None if settings.paper else diagnose(rows, schema, reference.columns, set(flaws))
    # The faults of the sample cover a series that is too slow.
    if message := " ".join(filter(None, [*doubts, faults, health_warning(stream, weak_too=False)])):
        stream.warned_of.add("health")
        warn(message)


def after_row(stream: "Stream", first_reference: Reference | None = None) -> float | None:
    """Deal with the row that halted the engine. Return the split test's ratio, if it ran.

    What would change this row's readings waits for the next row, in `before_row`.
    """
    cycle, split_ratio, messages = stream.cycle, None, []
    was_learning = cycle.learning
    verdict = _judge_alarm(stream) if stream.engine.found_change and not cycle.alarmed else None
    if verdict:
        _carry_out(stream, verdict)
    elif stream.position == cycle.next_review:
        stream.reference = stream.reference or first_reference
        split_ratio = _review(stream)
    keep_up(stream)
    if was_learning and cycle.phase is Phase.WATCHING:
        messages += _first_health_warning(stream)
    if stream.position == cycle.horizon_end:
        cycle.pass_horizon()
        messages.append(
            f"The stream has passed horizon={stream.settings.horizon} rows, so alpha no longer "
            "bounds the chance of a false alarm. Fit again, or use horizon=None."
        )
    stream.steer()
    for message in messages:  # Last, since a filter may turn a warning into an error.
        warn(message)
    return split_ratio


def before_row(stream: "Stream") -> None:
    if stream.engine.stop > stream.position:
        return
    if stream.cycle.restart_due:
        _choose_seasons(stream)
        _restart(stream)
    else:
        stream.regime().estimate_again(stream.probes)
        if stream.position == stream.cycle.next_review:
            stream.cycle.reviewed(stream.position, stream.settings)
        _ease_off(stream)
    stream.steer()


def _first_health_warning(stream: "Stream") -> list[str]:
    if "health" in stream.warned_of:
        return []
    message = health_warning(stream, weak_too=not stream.settings.paper)
    if message is None:
        return []
    stream.warned_of.add("health")
    return [message]


# Reviews.


def _review(stream: "Stream") -> float | None:
    cycle, settings = stream.cycle, stream.settings
    first = cycle.phase in (Phase.WARMING_UP, Phase.AWAITING)
    if first and _awaits_cycles(stream):
        return None
    sample_complete = cycle.learning and stream.position >= cycle.regime_start + cycle.sample_rows
    new_seasons = (sample_complete or not cycle.learning) and _choose_seasons(stream)

    regime = stream.regime()
    splits = regime.splits(own_cuts=new_seasons)
    for split in splits:
        if split.p_value < stream.split_p_values.get(split.column, 1):
            stream.split_p_values[split.column] = split.p_value
    ratio = max((split.ratio for split in splits), default=None)
    verdict = judge(stream, explain_split(stream, splits)) if ratio and ratio > 1 else None
    if verdict and cycle.phase is Phase.RELEARNING and _corrects_last_change(stream, verdict):
        cycle.regime_start = verdict.regime_start
        _restart(stream)
        return None

    # After its first rows, a stream has a reference to show even if they hold a change.
    flaws = flaws_shown_by(splits) if settings.on_drift == "continue" else {}
    if cycle.phase is Phase.WARMING_UP and not new_seasons:
        assert stream.reference is not None
        _watch(stream, stream.reference, stream.recent.since(0), flaws)
    elif first or new_seasons:
        _learn(stream, stream.recent.since(cycle.regime_start), flaws)
    elif sample_complete and not verdict:
        _learn(stream, stream.recent.latest(cycle.sample_rows), {})
    elif cycle.learning and not verdict:
        cycle.reviewed(stream.position, settings)
    elif stream.reference and not verdict and regime.is_kept_whole:
        stream.reference.sketch = sketch_of(regime.rows)
    if verdict:
        _carry_out(stream, verdict)
    return ratio


def _ease_off(stream: "Stream") -> None:
    """Put off the next review and the estimates that go with it, if all rows look independent."""
    may_ease = stream.settings.reviews_regimes and not stream.memory.seasons
    if may_ease and all(probe.looks_independent for probe in stream.probes):
        stream.cycle.postpone_review()
        for probe in stream.probes:
            probe.postpone_estimate()


def _corrects_last_change(stream: "Stream", verdict: Verdict) -> bool:
    """Whether an edge is the last change again, which was placed a few rows too early."""
    edge, cycle = verdict.regime_start, stream.cycle
    return edge - cycle.regime_start < SHORTEST_REGIME and edge <= cycle.last_alarm


# Alarms and learning.


def _judge_alarm(stream: "Stream") -> Verdict | None:
    verdict = judge(stream, explain_alarm(stream))
    if verdict is None:  # A guard would raise the same negligible change at every row.
        stream.guards = stream.regime().guards()
        stream.rewire()
    return verdict


def _carry_out(stream: "Stream", verdict: Verdict) -> None:
    if verdict.event is None and stream.settings.on_drift == "continue":
        _go_back_to_reference(stream)
        return
    stream.cycle.alarm(stream.position - 1, verdict.regime_start, stream.settings)
    if verdict.event:
        stream.events.append(verdict.event)
    else:
        _restart(stream)


def _go_back_to_reference(stream: "Stream") -> None:
    """Forget the rows since the learning sample."""
    assert stream.reference is not None
    watchers = copy.deepcopy(stream.pristine)
    stream.reference.probes = [each for each in watchers if isinstance(each, Probe)]
    stream.guards = [each for each in watchers if isinstance(each, Guard)]
    for probe in stream.probes:
        probe.first_row = stream.position
    stream.split_p_values = {}
    stream.cycle.learned(stream.position, stream.position, stream.settings)
    stream.rewire()


def _restart(stream: "Stream") -> None:
    cycle = stream.cycle
    cycle.restart(stream.position, stream.settings, stream.memory.rows_a_cycle)
    stream.guards, stream.split_p_values = stream.regime().guards(), {}
    stream.rewire()
    if cycle.next_review <= stream.position:
        _learn(stream, stream.recent.latest(cycle.sample_rows), {})


def _learn(stream: "Stream", sample: Floats, flaws: dict[int, float]) -> None:
    try:
        reference = Reference.learn(sample, stream.schema, stream.settings, stream.position)
    except ValueError as error:
        # An error here would stop the stream for good, so the next stretch is tried instead.
        stream.cycle.regime_start = stream.position
        _restart(stream)
        rows = stream.cycle.sample_rows
        warn(f"Could not learn after the change; trying the next {rows} rows. {error}")
    else:
        _watch(stream, reference, sample, flaws)


def _watch(stream: "Stream", reference: Reference, sample: Floats, flaws: dict[int, float]) -> None:
    position, settings = stream.position, stream.settings
    stream.reference, stream.memory = reference, stream.memory.fitting(settings)
    regime = stream.regime()
    for probe in reference.probes:
        regime.raise_dispersion(probe)
    stream.guards = regime.guards_for(sample)
    reference.distrust(sample, flaws, position, settings)
    # A sample that is not one regime is left out of all reviews.
    stream.cycle.learned(position, position if flaws else position - len(sample), settings)
    _ease_off(stream)
    if settings.on_drift == "continue" and settings.direction != "both":
        stream.pristine = copy.deepcopy(stream.watchers)
    stream.rewire()


# Seasons.


def _choose_seasons(stream: "Stream") -> bool:
    """Adopt any season that serves better than the present one, and say whether there was one."""
    before, cycle = stream.memory, stream.cycle
    columns = [column for column in stream.regime().columns if column not in cycle.seasonless]
    regime_starts, cycle.seasonless = (*cycle.earlier_starts, cycle.regime_start), set()
    stream.memory = before.with_better_seasons(
        columns, regime_starts, stream.schema, stream.settings
    )
    return stream.memory is not before


def _awaits_cycles(stream: "Stream") -> bool:
    """Extend the warm-up, if a given period has not yet come round often enough."""
    position, missing_rows = stream.position, _rows_until_enough_cycles(stream)
    if not missing_rows:
        return False
    if position == MOST_ROWS:
        warn(
            f"{MIN_CYCLES} cycles of period={_period_text(stream)} hold more than {MOST_ROWS:,} "
            "rows, so no season is taken out. Thin the stream, or monitor means of blocks of rows."
        )
        return False
    next_review = min(position + min(missing_rows, position), MOST_ROWS)
    stream.memory = stream.memory.resized(max(stream.memory.raw.window, next_review))
    stream.cycle.await_cycles(next_review)
    stream.rewire()
    return True


def _rows_until_enough_cycles(stream: "Stream") -> int:
    """For a period of time, this is an estimate from the pace so far."""
    period, rows = Period.given(stream.settings), stream.memory.raw.size
    cycles = stream.memory.stretch(stream.schema).cycles_of(period) if period else MIN_CYCLES
    if cycles >= MIN_CYCLES:
        return 0
    return max(math.ceil(rows * MIN_CYCLES / max(cycles, 1e-6) - 1e-9) - rows, 1)


def _period_text(stream: "Stream") -> str:
    period = stream.settings.period
    return repr(period) if isinstance(period, timedelta) else f"{period:g}"
