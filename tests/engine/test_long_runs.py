"""Memory, counters, threads and Ctrl-C."""

import gc
import pickle
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._stream import _feeding
from skmonitor.covariance import FixedCovariance
from skmonitor.selection import FixedPoints

from ..checkpoint.documents import dicts_in, document_in, packed
from ..streams import first_event, loaded, normal, reading, reloaded, saved


def test_state_and_working_memory_do_not_grow_with_the_rows():
    x, sizes = normal(2 * 10**6), []
    for n in 10**5, len(x):
        tracemalloc.start()
        monitor = CDFChangeMonitor(alpha=1e-3)
        monitor.update_many(x[:n])
        gc.collect()  # What waits to be freed, or reused, depends on the tests before.
        sizes.append(tracemalloc.get_traced_memory())
        tracemalloc.stop()
    assert sizes[1][0] < 242_000
    assert len(saved(monitor)) < 232_000
    assert sizes[1][1] < 1.2 * sizes[0][1]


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

    assert size(100_000) < 1.2 * size(20_000)


def aged(detector, k):
    """A monitor at the median 0 that has seen k rows, exactly half of them below it."""
    monitor = CDFChangeMonitor(
        detector=detector, selector=FixedPoints([0]), covariance=FixedCovariance(0.25)
    ).fit([-1.0, 1.0] * 50)
    document = document_in(saved(monitor))
    for state in dicts_in(document):
        if "window" in state:
            state["position"] = k - 100
        elif "dormant" in state:
            state["count"], state["due"] = k, 2 * k
            if not state["dormant"]:
                state["counts"][:] = k // 2
    return loaded(packed(document))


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


def in_threads(*jobs):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(jobs)) as pool:
            return [future.result() for future in [pool.submit(job) for job in jobs]]
    finally:
        sys.setswitchinterval(interval)


def test_threads_that_update_one_monitor_take_turns():
    monitor = CDFChangeMonitor(alpha=1e-6, warm_up=200)

    def feed(seed):
        for row in normal((3000, 4), seed).tolist():
            monitor.update(row)

    in_threads(*(lambda seed=seed: feed(seed) for seed in range(4)))
    assert monitor.status().rows == 12_000
    assert not reloaded(monitor).events_


@pytest.mark.parametrize("batch", [1, 1000])
def test_a_saver_and_a_dashboard_see_whole_moments(batch):
    x = normal(20_000, change=12_000)
    monitor, start = CDFChangeMonitor(max_history=64), threading.Barrier(4)

    def feed(rows):
        for part in rows.reshape(-1, batch):
            monitor.update(part[0]) if batch == 1 else monitor.update_many(part)

    def together(job):
        return lambda: (start.wait(), job())[1]

    looks = lambda: saved(monitor), lambda: pickle.dumps(monitor), lambda: monitor.status().rows
    rounds = [
        in_threads(*map(together, [partial(feed, rows), *looks])) for rows in x.reshape(10, -1)
    ]
    for _, checkpoint, pickled, n_rows in rounds:
        assert n_rows % batch == 0
        for twin in loaded(checkpoint), pickle.loads(pickled):
            assert twin.status().rows % batch == 0
            twin.update_many(x[twin.status().rows :])
            assert reading(twin) == reading(monitor)


def test_a_batch_lets_other_threads_run(monkeypatch):
    x, run, chunk_ends = normal(4 * 10**6), _feeding.FedStream._run, {0}

    def run_and_note(stream, *arguments):
        outcome = run(stream, *arguments)
        chunk_ends.add(stream.position)
        return outcome

    def is_seen_in_mid_chunk():
        monitor = CDFChangeMonitor(alpha=1e-3, calibration="robust", detector="cusum")
        monitor.fit(x[:50_000])
        worker, positions = threading.Thread(target=monitor.update_many, args=(x,)), set()
        worker.start()
        while worker.is_alive():
            positions.add(monitor._stream.position)
        # With the GIL held, the position would be seen only at the ends of the engine's chunks,
        # and early on, when NumPy lets go of it to enlarge a buffer.
        return max(positions - chunk_ends, default=0) > 100_000

    monkeypatch.setattr(_feeding, "_CHUNK", len(x))
    monkeypatch.setattr(_feeding.FedStream, "_run", run_and_note)
    # The system need not schedule this thread during any one batch, so it has many chances.
    assert any(is_seen_in_mid_chunk() for _ in range(100))
