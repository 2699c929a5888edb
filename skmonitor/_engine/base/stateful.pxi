# The copying of state.
#
# Needs base/backup.pxi: Backup


cdef class Stateful:
    """An object that ``type(self)(**self.state())`` rebuilds, for copies and checkpoints."""

    def state(self):
        raise NotImplementedError

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        """Make room for so many more rows, and keep all that they could alter."""
        return backup.keep_fields(<void*>self)

    def __reduce__(self):
        return rebuild, (type(self), self.state())

    def __deepcopy__(self, memo):
        # The constructors copy their arrays, so only the objects in a state need copying here.
        state = self.state()
        for name, value in state.items():
            if isinstance(value, Stateful):
                state[name] = deepcopy(value, memo)
        return type(self)(**state)


def rebuild(cls, state):
    return cls(**state)
