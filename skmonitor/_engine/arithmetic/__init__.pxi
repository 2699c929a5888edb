# The functions of _arithmetic.pyi. They take arrays, and keep no state between calls.

include "columns.pxi"
include "ranks.pxi"
include "cuts.pxi"
include "matrices.pxi"
include "scores.pxi"
include "autoregression.pxi"
include "indicators.pxi"
include "long_run.pxi"
include "edges.pxi"
include "periodogram.pxi"
include "cycles.pxi"
include "terms.pxi"
