"""One watch by itself, with no stream round it."""

import copy

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._engine import Engine, RecentRows
from skmonitor._input import NUMBER, USUAL, Schema
from skmonitor._reference._assignments import assign_features
from skmonitor._regime._progress import Phase
from skmonitor._watch._watch import Watch

from ..streams import normal, regimes

SCHEMA = Schema(("x",), NUMBER, USUAL)


def no_times(n_rows):
    return None


def fitted(sample, **params):
    settings = CDFChangeMonitor(**params)._settings()
    (assignment,) = assign_features(((0,),), SCHEMA, settings)
    watch = Watch.after(sample[:, None], 0, assignment, SCHEMA, settings)
    watch.fit_seasons(no_times)
    watch.fit()
    return watch


def findings(watch, values, answer=Watch.conclude):
    """Play the part of its owner."""
    engine, found = Engine(), []
    log = RecentRows(rows=np.empty((0, 0)), window=1, position=watch.position)
    engine.wire(1, log, [watch.circuit], 0)
    for value in values:
        watch.prepare(no_times)
        engine.steer(watch.position + 1, False)
        engine.run(np.array([[value]]))
        if engine.stopped():
            if finding := watch.attend(no_times).finding:
                found.append(finding)
                answer(watch, finding.regime_start)
            watch.settle(no_times)
    return found


@pytest.mark.parametrize("params", [{}, {"calibration": "paper"}, {"detector": "multiscale"}])
def test_it_finds_each_change_and_learns_again(params):
    watch = fitted(normal(500, 1), **params)
    found = findings(watch, regimes(1000, means=(0, 2, 0)))
    assert [each.regime_start for each in found] == pytest.approx([1000, 2000], abs=25)
    assert all(each.cause.ratio > 1 and each.columns == [0] for each in found)
    assert watch.progress.phase is Phase.WATCHING


def test_it_goes_through_its_phases():
    watch, phases = fitted(normal(500, 1)), [Phase.WATCHING]
    for value in normal(900, change=200, shift=5):
        findings(watch, [value])
        phases += [watch.progress.phase] * (watch.progress.phase != phases[-1])
    assert phases == [Phase.WATCHING, Phase.ALARMED, Phase.RELEARNING, Phase.WATCHING]


def test_a_change_that_is_passed_over_becomes_the_reference():
    watch = fitted(normal(500, 1))
    assert len(findings(watch, normal(1500, change=200, shift=5), Watch.pass_over)) == 1
    assert np.median(watch.reference.sketch) == pytest.approx(5, abs=0.2)


def test_it_bears_out_a_change_only_where_that_is():
    watch = fitted(normal(500, 1), alpha=1e-6)
    assert not findings(watch, normal(900, change=800, shift=0.6))
    assert watch.corroborate(800, 900).columns == [0]
    assert watch.corroborate(300, 900) is None


def test_a_copy_goes_on_alike():
    watch, x = fitted(normal(500, 1)), regimes(400)
    findings(watch, x[:450])
    twin = copy.deepcopy(watch)
    (own,), (copied,) = findings(watch, x[450:]), findings(twin, x[450:])
    assert (own.end, own.change, own.cause) == (copied.end, copied.change, copied.cause)
