"""Signals, exceptions and forks meet a monitor between two rows."""

import ctypes
import os
import re
import signal
import sys
import threading
from itertools import count

import numpy as np
import pytest

import skmonitor
from skmonitor import CDFChangeMonitor
from skmonitor._watch._watch import Watch
from skmonitor.pipeline import MonitorStep

from ..streams import normal, reading, reloaded
from .forks import Fork

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
STEPS = normal(4000) + 6 * (np.arange(4000) // 700 % 2)


@pytest.fixture
def handle():
    """Sets handlers until the test ends. A process in the background even ignores Ctrl-C."""
    inherited = {}

    def set_handler(number, handler):
        inherited.setdefault(number, signal.signal(number, handler))

    yield set_handler
    for number, handler in inherited.items():
        signal.signal(number, handler)


def in_a_batch(monitor, rows):
    monitor.update_many(rows)


def row_by_row(monitor, rows):
    for row in rows.tolist():
        monitor.update(row)


def assert_goes_on_undisturbed(monitor, rows=STEPS):
    monitor.update_many(rows[monitor.status().rows :])
    undisturbed = CDFChangeMonitor()
    assert undisturbed.update_many(rows)
    assert reading(monitor) == reading(undisturbed)


def disturb(patch, method, disturbance):
    """Once, just after a watch has half dealt with its second alarm or review."""
    original, calls = getattr(Watch, method), []

    def disturbed(*arguments):
        result = original(*arguments)
        calls.append(None)
        if len(calls) == 2:
            disturbance()
        return result

    patch.setattr(Watch, method, disturbed)


MOMENTS = pytest.mark.parametrize("method", ["conclude", "attend", "renew_guards"])
FEEDS = pytest.mark.parametrize("feed", [in_a_batch, row_by_row])


@FEEDS
@MOMENTS
def test_a_handler_saves_a_whole_moment(monkeypatch, handle, method, feed):
    monitor, copies = CDFChangeMonitor(), []
    handle(signal.SIGTERM, lambda *_: copies.append(reloaded(monitor)))
    with monkeypatch.context() as patch:
        disturb(patch, method, lambda: signal.raise_signal(signal.SIGTERM))
        feed(monitor, STEPS)
    (copy,) = copies
    assert_goes_on_undisturbed(copy)


@FEEDS
@MOMENTS
@pytest.mark.parametrize(
    ("number", "handler", "error"),
    [
        (signal.SIGINT, signal.default_int_handler, KeyboardInterrupt),
        (signal.SIGTERM, lambda *_: sys.exit(), SystemExit),
    ],
    ids=["ctrl-c", "exit"],
)
def test_a_handler_that_raises_leaves_a_whole_moment(
    monkeypatch, handle, method, feed, number, handler, error
):
    monitor = CDFChangeMonitor()
    handle(number, handler)
    with monkeypatch.context() as patch:
        disturb(patch, method, lambda: signal.raise_signal(number))
        with pytest.raises(error) as raised:
            feed(monitor, STEPS)
    assert signal.getsignal(number) is handler
    if feed is in_a_batch:
        consumed = re.search(r"first (\d+) rows", raised.value.__notes__[0])[1]
        assert int(consumed) == monitor.status().rows < len(STEPS)
    assert_goes_on_undisturbed(reloaded(monitor))


def signal_at_step(number, step):
    """Return a profiler that sends a signal at that step. Its steps are the moments at which Python
    runs handlers: the start of a function, and the return from a built-in one."""
    steps = count()

    def profiler(frame, event, _):
        if event in ("call", "c_return") and next(steps) == step:
            signal.raise_signal(number)

    return profiler


@FEEDS
def test_handlers_that_raise_at_any_moment_put_off_no_alarm(handle, feed):
    def time_out(*_):
        raise TimeoutError

    rows, monitor, rng = np.tile(STEPS, 4), CDFChangeMonitor(), np.random.default_rng(0)
    handle(signal.SIGUSR1, time_out)
    n_interruptions = 0
    for end in range(500, len(rows), 500):
        # Each attempt may take more steps than the last, so one of them gets through.
        most_steps = 4
        while (position := monitor.status().rows) < end:
            profiler = signal_at_step(signal.SIGUSR1, rng.integers(most_steps := 2 * most_steps))
            try:
                try:
                    sys.setprofile(profiler)
                    feed(monitor, rows[position:end])
                finally:
                    sys.setprofile(None)
            except TimeoutError:
                n_interruptions += 1
    assert n_interruptions > 50
    assert signal.getsignal(signal.SIGUSR1) is time_out
    assert_goes_on_undisturbed(monitor, rows)


def test_a_handler_may_put_another_in_its_place(monkeypatch, handle):
    handle(signal.SIGTERM, lambda number, _: signal.signal(number, signal.SIG_IGN))
    disturb(monkeypatch, "conclude", lambda: signal.raise_signal(signal.SIGTERM))
    CDFChangeMonitor().update_many(STEPS)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_IGN


@FEEDS
def test_a_librarys_own_handler_stays(handle, feed):
    """As polars does, it tells the system and not Python."""
    api = ctypes.PyDLL(None)
    api.PyOS_getsig.restype = ctypes.c_void_p
    own = ctypes.CFUNCTYPE(None, ctypes.c_int)(lambda _: None)
    handle(signal.SIGINT, signal.default_int_handler)
    api.PyOS_setsig(int(signal.SIGINT), own)
    feed(CDFChangeMonitor(), STEPS)
    assert api.PyOS_getsig(int(signal.SIGINT)) == ctypes.cast(own, ctypes.c_void_p).value


@FEEDS
def test_an_error_in_the_middle_of_a_row_keeps_the_old_file(monkeypatch, tmp_path, feed):
    def run_out():
        raise MemoryError

    monitor, path = CDFChangeMonitor(), tmp_path / "monitor.skm"
    monitor.save(path)
    disturb(monkeypatch, "conclude", run_out)
    with pytest.raises(MemoryError):
        feed(monitor, STEPS)
    with pytest.raises(RuntimeError, match="MemoryError.* middle of a row. Load its last"):
        monitor.save(path)
    assert skmonitor.load(path).status().rows == 0
    monitor.fit(STEPS[:500]).save(path)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
@FEEDS
def test_a_fork_while_another_thread_feeds(monkeypatch, feed):
    monitor, fork = CDFChangeMonitor(), Fork()
    disturb(monkeypatch, "conclude", fork.meet)
    feeder = threading.Thread(target=feed, args=(monitor, STEPS))
    feeder.start()
    fork.run_in_child(lambda: assert_goes_on_undisturbed(monitor))
    feeder.join()
    assert monitor.status().rows == len(STEPS)


def by_transform(step, rows):
    step.transform(rows)


def by_learn_one(step, rows):
    for row in rows.tolist():
        step.learn_one({0: row})


@pytest.mark.parametrize("feed", [by_transform, by_learn_one])
def test_a_step_tells_the_events_of_an_interrupted_batch(monkeypatch, handle, feed):
    told = []
    step = MonitorStep(on_event=told.append).fit(STEPS[:500])
    handle(signal.SIGINT, signal.default_int_handler)
    disturb(monkeypatch, "conclude", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        feed(step, STEPS[500:])
    assert told == step.monitor_.events_
    assert len(told) == 2


def test_events_that_an_interrupt_kept_from_being_told_come_with_the_next_rows():
    told = []

    def tell(event):
        told.append(event)
        if len(told) == 1:
            raise KeyboardInterrupt

    step = MonitorStep(on_event=tell).fit(STEPS[:500])
    with pytest.raises(KeyboardInterrupt):
        step.transform(STEPS[500:-1])
    step.transform(STEPS[-1:])
    assert told == step.monitor_.events_
    assert len(told) == 5


def test_an_interrupted_batch_that_is_tried_again_is_no_repeat(monkeypatch, handle):
    step = MonitorStep().fit(STEPS[:500])
    handle(signal.SIGINT, signal.default_int_handler)
    disturb(monkeypatch, "conclude", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        step.transform(STEPS[500:])
    consumed = step.monitor_.status().rows
    step.transform(STEPS[500:])
    assert step.monitor_.status().rows == consumed + 3500
