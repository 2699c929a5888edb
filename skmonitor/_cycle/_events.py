"""What an alarm reports."""

from dataclasses import dataclass

from .._common import Name


@dataclass(frozen=True)
class DriftEvent:
    """An alarm.

    Positions count from 0 over the rows given since `fit`, or since construction if there was no
    `fit`. Warm-up and omitted rows count.

    Attributes
    ----------
    index : int
        The row that raised the alarm.
    change_point : int
        The estimated first changed row.
    features : tuple
        What moved, strongest first: names, or positions for unnamed input.
    statistic : float
        The value of the test that raised the alarm. Each test has its own scale.
    threshold : float
        The level that it passed.

    Examples
    --------
    >>> print(DriftEvent(130, 100, ("price",), 1.3, 1.25))
    Drift detected at row 130: 'price' changed from about row 100 (statistic 1.3, threshold 1.25).
    """

    index: int
    change_point: int
    features: tuple[Name, ...]
    statistic: float
    threshold: float

    def __str__(self) -> str:
        names = [repr(f) if isinstance(f, str) else f"feature {f}" for f in self.features]
        if len(names) > 5:
            names[4:] = [f"{len(names) - 4} more"]
        what = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
        return (
            f"Drift detected at row {self.index}: {what} changed from about row "
            f"{self.change_point} (statistic {self.statistic:.4g}, threshold {self.threshold:.4g})."
        )
