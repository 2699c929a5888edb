"""The state stays bounded, however many rows or categories come."""

import gc
import tracemalloc

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor

from ..streams import (
    first_event,
    normal,
    saved,
)


def test_state_and_working_memory_do_not_grow_with_the_rows():
    x, sizes = normal(500_000), []
    for n in 10**5, len(x):
        tracemalloc.start()
        monitor = CDFChangeMonitor(alpha=1e-3)
        for batch in x[:n].reshape(-1, 50_000):  # A batch is copied whole, so its size counts.
            monitor.update_many(batch)
            gc.collect()  # When cycles would be freed depends on the tests before.
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        sizes.append([held, peak, len(saved(monitor))])
    assert np.divide(*sizes[::-1]).max() < 1.2, sizes


@pytest.mark.parametrize("shift", [0.1, 1.0])
def test_thinning_delays_an_alarm_by_under_two_percent(shift):
    x = normal(400_000, 1, 300_800, shift)
    thinned, exact = (
        first_event(x, 800, detector="cusum", max_history=limit).index - 300_000
        for limit in (16384, None)
    )
    assert 0 < exact <= thinned <= 1.02 * exact


@pytest.mark.parametrize(
    ("params", "limit"),
    [({}, 512), ({"detector": "cusum"}, 16384), ({"calibration": "paper"}, 16384)],
)
def test_the_automatic_history_is_long_where_the_cusum_is_alone(params, limit):
    automatic, explicit, other = (
        CDFChangeMonitor(**params, max_history=each)
        .fit(normal(500))
        .scan(normal(30_000, 1, 0, 0.03))
        for each in ("auto", limit, limit // 2)
    )
    assert automatic.to_frame().equals(explicit.to_frame())
    assert not automatic.to_frame().equals(other.to_frame())


def test_a_long_tail_of_levels_is_remembered_in_part():
    def size(n):
        words = [f"word {number}" if number % 3 else "the" for number in range(n)]
        return len(saved(CDFChangeMonitor(max_history=16).fit(words)))

    assert size(60_000) < 1.2 * size(20_000)
