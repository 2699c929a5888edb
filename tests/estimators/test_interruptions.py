"""After Ctrl-C, or a `save` from a signal handler, at any point, no alarm is lost or repeated."""

import io
import pickle
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, load

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")

N_POINTS = 9


def table(n=2400):
    random, row = np.random.default_rng(0), np.arange(n)
    x = random.normal(size=n)
    columns = {
        "shop": random.choice(list("abc"), n),
        "x": x,
        "y": x * np.where(row < 1900, 1, -1) + 0.3 * random.normal(size=n),
        "wave": 3 * np.sin(row * 2 * np.pi / 24) + random.normal(size=n) + 4 * (row >= 1100),
        "kind": np.where((row >= 1500) & (row % 3 == 0), "new", "old"),
    }
    return pd.DataFrame(columns, pd.date_range("2024", periods=n, freq="3min"))


def numbers(n=2400):
    return np.random.default_rng(1).normal(size=n) + 2 * (np.arange(n) // 800 % 2)


def in_batches(monitor, rows):
    for start in range(0, len(rows), 1300):
        monitor.update_many(rows[start : start + 1300])


def one_by_one(monitor, rows):
    for row in rows:
        monitor.update(row)


CASES = {
    "a table": ({}, table(), in_batches),
    "segments and volume": ({"by": "shop", "volume": True}, table(), in_batches),
    "paper": ({"calibration": "paper", "warm_up": 200}, numbers(), in_batches),
    "numbers": ({"warm_up": 200}, numbers().tolist(), one_by_one),
    "dicts": ({"warm_up": 50}, table()[1400:1600][["x", "kind"]].to_dict("records"), one_by_one),
    "related numbers": ({}, table()[1300:2000][["x", "y"]].to_dict("records"), one_by_one),
}


@contextmanager
def at_each_call(action):
    """Call `action` with its code as each function of the package starts, where signals arrive."""

    def trace(frame, event, _):
        if event == "call" and frame.f_globals["__name__"].startswith("skmonitor."):
            action(frame.f_code)

    before = sys.getprofile()
    sys.setprofile(trace)
    try:
        yield
    finally:
        sys.setprofile(before)


def run(params, rows, feed, point, action):
    """Feed a new monitor, and call `action` on it at the n-th call of one function."""
    monitor, (code, n_calls), counts = CDFChangeMonitor(**params), point, []

    def count(called):
        if called is code:
            counts.append(None)
            if len(counts) == n_calls:
                action(monitor)

    with at_each_call(count):
        feed(monitor, rows)
    return monitor


def trials(params, rows, feed):
    """Return the events with no interruption, and points spread over all functions that run."""
    monitor, counts = CDFChangeMonitor(**params), {}
    feed(CDFChangeMonitor(**params), rows)  # So that the caches are full.
    with at_each_call(lambda code: counts.update({code: counts.get(code, 0) + 1})):
        feed(monitor, rows)
    random = np.random.default_rng(2)
    codes = random.permutation([code for code in counts if not code.co_name.startswith("<")])
    assert monitor.events_
    return monitor.events_, [(each, random.integers(counts[each]) + 1) for each in codes[:N_POINTS]]


def finished(monitor, rows, feed):
    feed(monitor, rows[monitor.status().rows :])
    return monitor.events_


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_a_monitor_goes_on_after_ctrl_c_and_from_what_a_handler_saved(case):
    expected, points = trials(*case)
    for point in points:
        held, file = [], io.BytesIO()

        def save_and_raise(monitor, held=held, file=file):
            held.append(monitor)
            monitor.save(file)
            raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            run(*case, point, save_and_raise)
        for monitor in held[0], load(io.BytesIO(file.getvalue())):
            assert finished(monitor, *case[1:]) == expected, point


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_a_handler_that_reads_the_monitor_and_returns_changes_nothing(case):
    expected, points = trials(*case)
    for point in points[::3]:
        monitor = run(*case, point, lambda each: (pickle.dumps(each), each.status(), each.events_))
        assert monitor.events_ == expected, point


def test_the_error_says_that_the_batch_was_accepted_and_a_handler_may_not_feed():
    point = type(CDFChangeMonitor()._new_stream())._explain.__code__, 1
    with pytest.raises(RuntimeError, match="middle of another call") as caught:
        run({}, numbers(1300), in_batches, point, lambda monitor: monitor.update(0.0))
    assert "All 1300 rows of this batch were accepted" in caught.value.__notes__[0]


def test_threads_may_share_a_monitor():
    monitor, rows = CDFChangeMonitor(), numbers(800)
    feeds = [in_batches, one_by_one, one_by_one, lambda each, _: pickle.dumps(each)]
    threads = [threading.Thread(target=feed, args=(monitor, rows)) for feed in feeds]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert monitor.status().rows == 3 * len(rows)


def test_another_threads_numbers_wait_while_the_monitor_is_saved():
    monitor, rows, waited = CDFChangeMonitor(), numbers(700).tolist(), []
    one_by_one(monitor, rows[:600])
    thread = threading.Thread(target=monitor.update, args=(rows[600],))

    def update_meanwhile(code):
        if code.co_name == "pack" and not waited:
            thread.start()
            thread.join(0.2)  # However slow the machine, a thread that waits is still alive.
            waited.append(thread.is_alive())

    with at_each_call(update_meanwhile):
        monitor.save(io.BytesIO())
    thread.join()
    assert (waited, monitor.status().rows) == ([True], 601)
