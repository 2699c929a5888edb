"""Read a checkpoint of format 1, which release 0.1.0 wrote.

Its container and its way of writing values are the current ones. Its records are read as plain
namespaces, and are put in the shape of format 2.
"""

from dataclasses import replace
from types import SimpleNamespace as Old
from typing import Any

import numpy as np

from .._common import Floats
from .._cycle import Cycle, DriftEvent, Phase, Stream
from .._engine import Cusum, History, Multiscale, RecentRows, Sums, Test
from .._input import CATEGORY, USUAL, VERBATIM, Schema
from .._learning import Covariances, Probe, Reference, View, Vocabulary, sketch_of
from .._settings import Settings
from ._codec import Builders, decode
from ._format2 import stream_of
from ._records import ESTIMATORS

_RECORDS = "stream settings schema event probe view vocabulary engine channel cusum multiscale"


def migrate(document: dict[str, Any], values: Floats, _: Builders) -> tuple[Any, Stream | None]:
    monitor, old = decode(document, values, ESTIMATORS | dict.fromkeys(_RECORDS.split(), Old))
    if old is None:
        return monitor, None
    # Its reference has no season taken out, so none may be found later.
    settings = Settings(
        **vars(old.settings),
        period=None,
        direction="both",
        min_effect=0,
        feature_types={},
        relations=False,
    )
    if monitor.params.get("detector") == "auto" and settings.detector == "combined":
        settings = replace(settings, detector="auto")  # Format 1 held what "auto" then meant.
    return monitor, _stream(old, settings)


def _stream(old: Old, settings: Settings) -> Stream:
    # Its keys are those of each spelling, so "3" must not come to mean 3.
    text_rules = "".join(VERBATIM if kind == CATEGORY else USUAL for kind in old.schema.kinds)
    engine, schema = old.engine, Schema(old.schema.names, old.schema.kinds, text_rules)
    recent = RecentRows(rows=engine.recent, window=engine.window, position=engine.position)
    reference = Reference(old.groups, [_probe(probe) for probe in old.probes], _sketch(old))
    cycle = _cycle(old, settings)
    no_stamps = {"old_stamps": np.empty((0, 2)), "old_positions": np.empty(0)}
    stream = stream_of(
        Old(
            settings=settings,
            memory=Old(raw=recent, adjusted=recent, seasons=(), **no_stamps),
            cycle=cycle,
            schema=schema,
            reference=reference if old.groups else None,
            guards=[],
            pristine=[],
            split_p_values={},
            level_names={},
            events=[DriftEvent(**vars(event)) for event in old.events],
            warned_of={"keys"} if old.warned_of_keys else set(),
        )
    )
    # The old tests keep their levels, so that no change is found later than it would have been.
    # Until the next restart, the new ones come on top of alpha.
    for watch in () if cycle.alarmed else stream.watches:
        watch.renew_guards()
    return replace(stream)  # Its engine meets the new guards.


def _sketch(old: Old) -> Floats:
    """Of the oldest rows since the learning sample began, in place of that sample."""
    since = old.engine.position - min((probe.first_row for probe in old.probes), default=0)
    return sketch_of(old.engine.recent[-since:][: old.settings.warm_up])


def _cycle(old: Old, settings: Settings) -> Cycle:
    engine = old.engine
    cycle = Cycle(
        Phase.WARMING_UP, settings.warm_up, settings.warm_up, horizon_passed=old.warned_of_horizon
    )
    if not old.groups:
        return cycle
    sample_start = min((probe.first_row for probe in old.probes), default=engine.position)
    cycle.learned(engine.position, sample_start, settings)
    if old.learning:
        cycle.alarm(old.events[-1].index, engine.stop - settings.warm_up, settings)
        cycle.restart(engine.position, settings)
        return cycle
    cycle.horizon_end = engine.stop
    if engine.alarmed:
        cycle.alarm(old.events[-1].index, old.restart_from, settings)
    return cycle


def _probe(old: Old) -> Probe:
    channel, entries = old.channel, old.channel.cusum.history
    history = History(
        counts=entries[:, 0],
        positions=entries[:, 1],
        sums=entries[:, 2:],
        limit=channel.cusum.limit,
    )
    sums = Sums(
        points=None if channel.kind == "mean" else channel.points,
        centre=channel.centre,
        whitening=channel.whitening,
        totals=channel.totals,
        counts=channel.counts,
        base_cell=channel.base_cell,
        count=channel.count,
        dormant=channel.dormant,
        due=channel.due,
        least_effect=0,
        unordered=False,
        history=history,
    )
    vocabularies = tuple(each and Vocabulary(**vars(each)) for each in old.view.vocabularies)
    return Probe(
        view=View(old.view.kind, old.view.columns, vocabularies, old.view.lags),
        role=old.role,
        points=old.points,
        sums=sums,
        tests=_tests(old, history),
        first_row=old.first_row,
        covariances=Covariances(*old.covariances),
        rows_estimated=old.rows_estimated,
        estimated_at=old.estimated_at,
    )


def _tests(probe: Old, history: History) -> tuple[Test, ...]:
    channel, cusum = probe.channel, probe.channel.cusum
    tests: list[Test] = []
    if channel.reported:
        tests.append(
            Cusum(
                history=history,
                eta=cusum.eta,
                gamma=cusum.gamma,
                horizon_ratio=probe.horizon_ratio,
                share=probe.share if channel.tests_cusum else 0,
                alarm_level=cusum.threshold,
                warning_level=cusum.warning_level,
                peak=cusum.peak,
                warning=channel.warning,
            )
        )
    if channel.multiscale is not None:
        as_it_was = {"plain": True, "directions": np.empty((0, history.p)), "weights": [1.0]}
        arguments = vars(channel.multiscale) | as_it_was
        tests.append(Multiscale(**arguments, share=probe.share, warning=channel.warning))
    return tuple(tests)
