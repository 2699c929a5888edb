# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False
"""One extension from several files, so that the C compiler can inline across them.

Every class with state is rebuilt by ``cls(**obj.state())``. Bounds checks are off, so the
constructors check each size and index: their arguments may come from a file.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from libc.math cimport INFINITY, NAN, fabs, isinf, isnan, lgamma, log, log2, pow, sqrt
from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memcpy, memmove

import numpy as np

include "arrays.pxi"
include "cusum.pxi"
include "multiscale.pxi"
include "channel.pxi"
include "engine.pxi"
include "reader.pxi"
include "levinson.pxi"
