# The tests.
#
# Test: the interface. Each takes a Sample for every row, and returns the flags of an outcome.
# Cusum and Multiscale run on Sums. The others read values.

include "test.pxi"
include "cusum.pxi"
include "chi_square.pxi"
include "multiscale.pxi"
include "fence.pxi"
include "onsets.pxi"
include "self_starting.pxi"
include "stuck.pxi"
include "steps.pxi"
include "value_counts.pxi"
include "split_trigger.pxi"
