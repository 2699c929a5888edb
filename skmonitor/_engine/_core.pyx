# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False
"""The loop over rows. It is one extension from several files, so that the C compiler can
inline across them.

Bounds checks are off, so the constructors check each size and index: their arguments may come
from a file.
"""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from cpython.pythread cimport PyThread_get_thread_ident
from libc.math cimport (
    INFINITY, NAN, exp, fabs, floor, ilogb, isinf, isnan, lgamma, log, log1p, log2, pow, sqrt
)
from libc.stdint cimport INT64_MAX, int64_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memmove, memset

from copy import deepcopy

import numpy as np

from ._arithmetic import solved

include "common.pxi"
include "base/__init__.pxi"
include "rows/__init__.pxi"
include "sums/__init__.pxi"
include "relations/__init__.pxi"
include "tests/__init__.pxi"
include "loop/__init__.pxi"
include "calls/__init__.pxi"
