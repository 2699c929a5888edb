"""A monitor leaves the process's own state alone, and does not depend on it."""

import os
import subprocess
import sys
import threading
import warnings

import pytest
from sklearn.covariance import EmpiricalCovariance
from threadpoolctl import threadpool_info, threadpool_limits

from skmonitor import CDFChangeMonitor
from skmonitor._relations import _relations
from skmonitor._seasons import _stretch

from ..relations.tables import related
from ..streams import normal, shop_rows
from .forks import Fork

POSIX = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@POSIX
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:.*multi-threaded.*fork")
@pytest.mark.parametrize(
    ("module", "function", "rows"),
    [(_relations, "learn_deriver", related(1000, 4)), (_stretch, "filled_in", shop_rows())],
    ids=["relations", "a cached property"],
)
def test_a_fork_waits_for_another_threads_fit_and_the_child_can_fit(
    monkeypatch, module, function, rows
):
    fork, original = Fork(), getattr(module, function)

    def waiting(*arguments, **keywords):
        if threading.current_thread() is fitter:
            fork.meet()
        return original(*arguments, **keywords)

    monkeypatch.setattr(module, function, waiting)
    (fitter := threading.Thread(target=CDFChangeMonitor().fit, args=[rows])).start()
    fork.run_in_child(lambda: CDFChangeMonitor().fit(rows))
    fitter.join()


def test_blas_keeps_its_threads_while_relations_are_learned(monkeypatch):
    original, seen = _relations.learn_deriver, []

    def looking(*arguments, **keywords):
        seen.append(threadpool_info())
        return original(*arguments, **keywords)

    monkeypatch.setattr(_relations, "learn_deriver", looking)
    with threadpool_limits(2):
        CDFChangeMonitor().fit(related(1000, 4))
        assert seen == [threadpool_info()]


def test_a_query_leaves_the_warning_filters_alone():
    seen = []

    class Looking(EmpiricalCovariance):
        def fit(self, X, y=None):
            seen.append(list(warnings.filters))
            return super().fit(X)

    assert not CDFChangeMonitor(covariance=Looking()).partial_fit(normal(499)).predict_one(0.0)
    assert seen[0] == warnings.filters


HANDLER_IN_MID_ROW = """
import signal, numpy as np, skmonitor
from sklearn.covariance import EmpiricalCovariance
class Looking(EmpiricalCovariance):
    def fit(self, X, y=None):
        seen.add(signal.getsignal(signal.SIGINT))
        return super().fit(X)
seen, x = set(), np.random.default_rng(0).normal(size=1500)
signal.signal(signal.SIGINT, signal.default_int_handler)
monitor = skmonitor.CDFChangeMonitor(covariance=Looking()).fit(x[:500])
seen.clear()
monitor.update_many(x[500:] + 5)
assert seen and signal.default_int_handler not in seen
"""
FIRST_IN_A_FOREIGN_THREAD = """
import _thread
done, results = _thread.allocate_lock(), []
def work():
    try:
        import skmonitor
        results.append(skmonitor.CDFChangeMonitor().update(1.0))
    finally:
        done.release()
done.acquire(), _thread.start_new_thread(work, ()), done.acquire()
assert results
"""


@POSIX
@pytest.mark.parametrize(
    "prelude",
    ["from gevent import monkey; monkey.patch_all()", FIRST_IN_A_FOREIGN_THREAD],
    ids=["gevent", "first imported in another thread"],
)
def test_signals_are_held_back_whichever_thread_passes_for_the_main_one(prelude):
    done = subprocess.run([sys.executable, "-c", prelude + HANDLER_IN_MID_ROW], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
