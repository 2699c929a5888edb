"""Memory, counters, threads and Ctrl-C."""

import pickle
import re
import signal
import threading
import tracemalloc

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._checkpoint import _archive, dumps, loads
from skmonitor._cycle import _stream
from skmonitor.covariance import FixedCovariance
from skmonitor.selection import FixedPoints

from .streams import first_event, normal, reading


def test_state_and_working_memory_do_not_grow_with_the_rows():
    x, sizes = normal(2 * 10**6), []
    for n in 10**5, len(x):
        tracemalloc.start()
        monitor = CDFChangeMonitor(alpha=1e-3)
        monitor.update_many(x[:n])
        sizes.append(tracemalloc.get_traced_memory())
        tracemalloc.stop()
    assert sizes[1][0] < 2e6
    assert sizes[1][1] < 1.2 * sizes[0][1]


@pytest.mark.parametrize("shift", [0.1, 1.0])
def test_thinning_delays_an_alarm_by_under_two_percent(shift):
    x = normal(400_000, 1, 300_800, shift)
    thinned, exact = (
        first_event(x, 800, detector="cusum", max_history=limit).index - 300_000
        for limit in (16384, None)
    )
    assert 0 < exact <= thinned <= 1.02 * exact


def aged(detector, k):
    """A monitor at the median 0 that has seen k rows, exactly half of them below it."""
    monitor = CDFChangeMonitor(
        detector=detector, selector=FixedPoints([0]), covariance=FixedCovariance(0.25)
    ).fit([-1.0, 1.0] * 50)
    document, values = _archive.unpack(dumps(monitor))
    values = values.copy()
    for entry in document["objects"]:
        state = entry["arguments"]
        if entry["type"] == "recent":
            state["position"] = k - 100
        elif entry["type"] == "sums":
            state["count"], state["due"] = k, 2 * k
            if not state["dormant"]:
                values[state["cell_counts"]["array"]] = k // 2
    return loads(_archive.pack(document, values))


def test_sums_and_positions_are_exact_past_two_to_the_32():
    k = 2**32 - 1000
    monitor = aged("cusum", k)
    monitor.update_many([-1.0, 1.0] * 50_000 + [-1.0] * 100_000)
    # Whitened, each of the last rows adds 1, and the maximum is where they began.
    j, end = k + 100_000, k + 200_000
    expected = 100_000 * j / end / np.sqrt(end) * (100 / end) ** 0.001
    assert monitor.statistic_ == pytest.approx(expected, rel=1e-3)
    (event,) = monitor.update_many([-1.0] * 60_000)
    assert event.index > 2**32
    assert event.change_point == pytest.approx(j - 100, abs=256)


def test_windows_work_past_two_to_the_32():
    k = 2**33 + 100
    monitor = aged("multiscale", k)
    assert not monitor.update_many([-1.0, 1.0] * 500)
    (event,) = monitor.update_many([-1.0] * 100)
    assert event.change_point == k - 100 + 1000
    # Each of those rows adds 1 to a window's statistic, and 72 is the first length past 62.6.
    assert (event.index - event.change_point + 1, round(event.statistic)) == (72, 72)


@pytest.mark.parametrize("during", ["before_row", "after_row"])
def test_ctrl_c_leaves_a_consistent_state(monkeypatch, during):
    x, method, calls = normal(300_000, change=3000), getattr(_stream, during), []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 4:
            signal.raise_signal(signal.SIGINT)
        method(*arguments)

    monitor, handler = CDFChangeMonitor(), signal.getsignal(signal.SIGINT)
    with monkeypatch.context() as patch:
        patch.setattr(_stream, during, interrupted)
        with pytest.raises(KeyboardInterrupt) as interrupt:
            monitor.update_many(x)
    assert signal.getsignal(signal.SIGINT) is handler
    consumed = int(re.search(r"first (\d+) rows", interrupt.value.__notes__[0])[1])
    assert 0 < consumed < len(x)
    monitor.update_many(x[consumed:])
    undisturbed = CDFChangeMonitor()
    undisturbed.update_many(x)
    assert reading(monitor) == reading(undisturbed)


def test_other_threads_run_during_a_batch_and_cannot_corrupt_it():
    x = normal(3 * 10**6)
    monitor = CDFChangeMonitor(alpha=1e-3).fit(x[:500])
    worker, refusals = threading.Thread(target=monitor.update_many, args=(x,)), []
    worker.start()
    while worker.is_alive():
        # The engine is found busy only if it runs while this thread holds the GIL.
        try:
            _ = monitor.statistic_
        except RuntimeError as error:
            refusals.append(str(error))
    assert "Another thread" in refusals[0]
    undisturbed = CDFChangeMonitor(alpha=1e-3).fit(x[:500])
    undisturbed.update_many(x)
    assert pickle.dumps(monitor) == pickle.dumps(undisturbed)
