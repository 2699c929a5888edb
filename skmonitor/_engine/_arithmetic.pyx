# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False
"""Arithmetic for learning and reviews, where NumPy's calls would cost more than their work."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.float cimport DBL_MAX
from libc.math cimport (
    INFINITY, M_PI, NAN, cos, exp, fabs, floor, isfinite, isnan, log, nextafter, pow, sin, sqrt
)
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from statistics import NormalDist

import numpy as np
from scipy.linalg.lapack import dgesv, dsyev

include "common.pxi"
include "arithmetic/__init__.pxi"
