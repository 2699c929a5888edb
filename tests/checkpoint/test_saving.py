"""A save never costs the previous checkpoint, and never passes for done when it is not."""

import errno
import io
import os
import signal
import stat
import threading
from unittest import mock

import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, load

from ..streams import normal

X = normal(900)
POSIX = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")


def rows_in(place):
    return load(place).status().rows


def once_before(monkeypatch, name, job):
    """Do a job just before the next call to a function of `os`."""
    original = getattr(os, name)

    def interposed(*arguments, **keywords):
        monkeypatch.setattr(os, name, original)
        job()
        return original(*arguments, **keywords)

    monkeypatch.setattr(os, name, interposed)


def refusal(code):
    return mock.Mock(side_effect=OSError(code, os.strerror(code)))


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_no_other_thread_gets_a_turn_before_the_rename(monkeypatch, tmp_path):
    """So of two threads' saves, the later state wins."""
    monitor, path = CDFChangeMonitor().partial_fit(X[:600]), tmp_path / "monitor"
    turns, calls = monitor._lock, mock.MagicMock()
    calls.turns.__enter__.side_effect = turns.__enter__
    calls.turns.__exit__.side_effect = turns.__exit__
    monkeypatch.setattr(CDFChangeMonitor, "_lock", calls.turns)
    once_before(monkeypatch, "replace", calls.replace)
    monitor.save(path)
    names = [name for name, *_ in calls.mock_calls]
    assert names[0] == "turns.__enter__"
    assert names[-2:] == ["replace", "turns.__exit__"]


@POSIX
@pytest.mark.parametrize("moment", ["open", "fsync", "replace"])
def test_a_signal_handler_may_save_during_a_save(monkeypatch, tmp_path, moment):
    monitor, path = CDFChangeMonitor().partial_fit(X), tmp_path / "monitor"
    once_before(monkeypatch, moment, lambda: signal.raise_signal(signal.SIGUSR1))
    seen = []
    inherited = signal.signal(
        signal.SIGUSR1, lambda *_: (monitor.save(path), seen.append(rows_in(path)))
    )
    try:
        monitor.save(path)
    finally:
        signal.signal(signal.SIGUSR1, inherited)
    assert (seen, rows_in(path)) == ([900], 900)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["open", "fsync", "replace"])
def test_a_failed_save_leaves_the_old_file_and_no_other(monkeypatch, tmp_path, name):
    monitor, path = CDFChangeMonitor().partial_fit(X[:600]), tmp_path / "monitor"
    monitor.save(path)
    with monkeypatch.context() as patch:
        patch.setattr(os, name, refusal(errno.ENOSPC))
        with pytest.raises(OSError, match="No space"):
            monitor.partial_fit(X[600:]).save(path)
    assert rows_in(path) == 600
    assert list(tmp_path.iterdir()) == [path]


@POSIX
@pytest.mark.parametrize("name", ["chmod", "chown"])
def test_saving_again_on_a_network_mount(monkeypatch, tmp_path, name):
    """SMB and gcsfuse mounts may refuse these calls."""
    monitor, path = CDFChangeMonitor().partial_fit(X[:600]), tmp_path / "monitor"
    path.touch(0o600)
    monkeypatch.setattr(os, name, refusal(errno.EPERM))
    monitor.save(path)
    monitor.partial_fit(X[600:]).save(path)
    assert (rows_in(path), mode_of(path)) == (900, 0o600)


def test_a_name_of_nearly_255_bytes(tmp_path):
    (path := tmp_path / ("\u76e3" * 80 + ".skm")).touch()
    CDFChangeMonitor().partial_fit(X).save(path)
    assert rows_in(path) == 900


@POSIX
def test_a_link_stays_and_its_target_is_replaced(tmp_path):
    (link := tmp_path / "latest").symlink_to(target := tmp_path / "monitor")
    CDFChangeMonitor().partial_fit(X).save(link)
    assert (link.is_symlink(), rows_in(target)) == (True, 900)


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
        saver.join()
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


@POSIX
@pytest.mark.parametrize("mode", [0o400, 0o600, 0o640, 0o666], ids=oct)
def test_the_file_keeps_its_mode_and_gets_a_new_time(tmp_path, mode):
    (path := tmp_path / "monitor").touch()
    path.chmod(mode)
    os.utime(path, (0, 0))
    CDFChangeMonitor().save(path)
    assert mode_of(path) == mode
    assert path.stat().st_mtime > 0


@POSIX
def test_a_new_file_has_the_mode_of_any_other(tmp_path):
    (tmp_path / "other").touch()
    CDFChangeMonitor().save(tmp_path / "monitor")
    assert mode_of(tmp_path / "monitor") == mode_of(tmp_path / "other")


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="needs root")
def test_the_file_keeps_its_owner_and_group(monkeypatch, tmp_path):
    (path := tmp_path / "monitor").touch(0o640)
    os.chown(path, 1234, 5678)
    CDFChangeMonitor().save(path)
    assert (path.stat().st_uid, path.stat().st_gid, path.stat().st_mode) == (1234, 5678, 0o100640)
    monkeypatch.setattr(os, "chown", mock.Mock(side_effect=PermissionError))
    CDFChangeMonitor().save(path)
    assert (path.stat().st_gid, path.stat().st_mode) == (os.getegid(), 0o100600)


def test_the_whole_file_is_flushed_before_the_rename(monkeypatch, tmp_path):
    path, synced = tmp_path / "monitor", []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.fstat(fd).st_size, path.exists()))
    )
    CDFChangeMonitor().save(path)
    assert synced == [(path.stat().st_size, False)]
