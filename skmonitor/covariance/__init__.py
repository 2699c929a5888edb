"""Estimators of the long-run covariance: the covariance of a long sum, divided by its length."""

from ._fixed import FixedCovariance
from ._kernel import KernelLongRunCovariance
from ._robust import RobustLongRunCovariance

__all__ = ["FixedCovariance", "KernelLongRunCovariance", "RobustLongRunCovariance"]
