"""A save never costs the previous checkpoint, and never passes for done when it is not."""

import copy
import io
import os
import pickle
import signal
import stat
import threading
from unittest import mock

import pandas as pd
import pytest

import skmonitor
from skmonitor import CDFChangeMonitor

from ..streams import normal

X = normal(900)
POSIX = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")
PATIENCE = 30  # Seconds, after which a thread that waits is taken to be stuck.


def rows_in(place):
    return skmonitor.load(place).status().rows


def once_before(monkeypatch, name, job):
    """Do a job just before the next call to a function of `os`."""
    original = getattr(os, name)

    def interposed(*arguments, **keywords):
        monkeypatch.setattr(os, name, original)
        job()
        return original(*arguments, **keywords)

    monkeypatch.setattr(os, name, interposed)


@POSIX
@pytest.mark.parametrize("moment", ["open", "chown", "fsync", "replace"])
@pytest.mark.parametrize("by", ["a thread", "a signal handler"])
def test_a_later_save_wins_whenever_it_overtakes(monkeypatch, tmp_path, moment, by):
    monitor, path = CDFChangeMonitor().partial_fit(X[:600]), tmp_path / "monitor"
    monitor.save(path)

    def save_later_state(*_):
        monitor.partial_fit(X[600:]).save(path)

    def in_a_thread():
        (thread := threading.Thread(target=save_later_state)).start()
        thread.join(PATIENCE)

    inherited = signal.signal(signal.SIGUSR1, save_later_state)
    job = in_a_thread if by == "a thread" else lambda: signal.raise_signal(signal.SIGUSR1)
    once_before(monkeypatch, moment, job)
    monitor.save(path)
    signal.signal(signal.SIGUSR1, inherited)
    assert rows_in(path) == 900
    assert list(tmp_path.iterdir()) == [path]


def test_a_later_save_elsewhere_overtakes_nothing(monkeypatch, tmp_path):
    monitor = CDFChangeMonitor().partial_fit(X[:600])
    once_before(monkeypatch, "fsync", lambda: monitor.partial_fit(X[600:]).save(tmp_path / "b"))
    monitor.save(tmp_path / "a")
    assert (rows_in(tmp_path / "a"), rows_in(tmp_path / "b")) == (600, 900)


class Narrow(io.RawIOBase):
    """It takes 1000 bytes a call, and answers in another way once it is full."""

    def __init__(self, room, when_full=None):
        self.taken, self.room, self.when_full = b"", room, when_full

    def write(self, data):
        if len(self.taken) >= self.room:
            return self.when_full
        self.taken += bytes(data[:1000])
        return len(data[:1000])


def test_short_writes_are_completed():
    CDFChangeMonitor().partial_fit(X).save(file := Narrow(room=10**9))
    assert rows_in(io.BytesIO(file.taken)) == 900


@pytest.mark.parametrize("when_full", [0, None])
def test_a_file_that_takes_no_more_is_an_error(when_full):
    with pytest.raises(OSError, match="took only 3000 of"):
        CDFChangeMonitor().partial_fit(X).save(Narrow(3000, when_full))


def test_a_file_object_need_not_count_what_it_writes():
    parts = []
    CDFChangeMonitor().partial_fit(X).save(mock.Mock(["write"], write=parts.append))
    assert rows_in(io.BytesIO(b"".join(parts))) == 900


@pytest.mark.parametrize("method", ["update_many", "fit", "scan", "predict", "decision_function"])
@pytest.mark.parametrize("form", [lambda x: [pd.DataFrame({0: x})], list], ids=["frames", "rows"])
def test_a_feed_that_waits_holds_up_no_save(method, form):
    monitor, file = CDFChangeMonitor().fit(X), io.BytesIO()

    def feed():
        yield from form(X[:450])
        (saver := threading.Thread(target=monitor.save, args=[file])).start()
        saver.join(PATIENCE)
        assert file.getvalue()
        yield from form(X[450:])

    getattr(monitor, method)(feed())


@POSIX
def test_a_pipe_is_written_into(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    (saver := threading.Thread(target=CDFChangeMonitor().partial_fit(X).save, args=[path])).start()
    assert rows_in(path) == 900
    saver.join()
    assert stat.S_ISFIFO(path.stat().st_mode)


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="needs root")
def test_the_file_keeps_its_owner_and_group(monkeypatch, tmp_path):
    (path := tmp_path / "monitor").touch(0o640)
    os.chown(path, 1234, 5678)
    CDFChangeMonitor().save(path)
    assert (path.stat().st_uid, path.stat().st_gid, path.stat().st_mode) == (1234, 5678, 0o100640)
    monkeypatch.setattr(os, "chown", mock.Mock(side_effect=PermissionError))
    CDFChangeMonitor().save(path)
    assert (path.stat().st_gid, path.stat().st_mode) == (os.getegid(), 0o100600)


@POSIX
def test_the_file_is_synced_before_the_rename_and_the_folder_after(monkeypatch, tmp_path):
    path, synced = tmp_path / "monitor", []

    def fsync(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), path.exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    CDFChangeMonitor().save(path)
    assert synced == [(False, False), (True, True)]


@pytest.mark.parametrize(
    "duplicate", [pickle.dumps, copy.deepcopy, lambda each: each.clone(include_attributes=True)]
)
def test_no_copy_of_a_torn_monitor_can_be_saved(duplicate):
    monitor = CDFChangeMonitor().fit(X)
    out_of_memory = mock.patch("skmonitor._watch.Watch.settle", side_effect=MemoryError)
    with out_of_memory, pytest.raises(MemoryError):
        monitor.update_many(X + 5)
    with pytest.raises(RuntimeError, match="MemoryError.*middle of a row"):
        duplicate(monitor).save(io.BytesIO())
