"""Define the class of the package's warnings."""


class MonitorWarning(UserWarning):
    """The class of every warning that skmonitor gives."""
