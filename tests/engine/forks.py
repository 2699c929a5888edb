"""Fork while another thread is at a chosen point, with no reliance on timing."""

import os
import signal
import threading

import skmonitor  # noqa: F401  Its hook must be registered before the one below.

_FORK_HAS_BEGUN = threading.Event()
_CHILD_TIME_LIMIT = 600  # Seconds. The time limit of a test does not reach its child.
if hasattr(os, "register_at_fork"):
    # The latest hook runs first, so this runs before skmonitor's, which waits for other threads.
    os.register_at_fork(before=_FORK_HAS_BEGUN.set)


class Fork:
    """One thread calls `meet` at the chosen point, and another calls `run_in_child`."""

    def __init__(self):
        _FORK_HAS_BEGUN.clear()
        self.is_reached, self.is_passed = threading.Event(), False

    def meet(self):
        self.is_reached.set()
        _FORK_HAS_BEGUN.wait()
        self.is_passed = True

    def run_in_child(self, job):
        """Assert that the fork waited for the other thread, and that the child could do the job."""
        self.is_reached.wait()
        if not (child := os.fork()):
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(_CHILD_TIME_LIMIT)
            try:
                job()
                os._exit(0 if self.is_passed else 2)
            finally:
                os._exit(1)
        assert os.waitpid(child, 0)[1] == 0
