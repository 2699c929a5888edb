"""LAPACK, called directly: for small matrices, NumPy's checks cost more than the work."""

import numpy as np
from scipy.linalg import lapack

from .._common import Floats


def eigh(matrix: Floats, metric: Floats | None = None) -> tuple[Floats, Floats]:
    """Rising eigenvalues, and eigenvectors as columns that are orthonormal under `metric`."""
    values, vectors, failed = (
        lapack.dsyev(matrix) if metric is None else lapack.dsygv(matrix, metric)
    )
    if failed:
        raise np.linalg.LinAlgError("The matrix has no eigenvectors under this metric.")
    return values, vectors
