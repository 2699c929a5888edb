# From a row of the stream to the values that a test looks at.
#
# RecentRows: a ring of the latest rows, and the stream's position.
# Season: takes a profile out of one column's value.
# RowSample: a bounded sample of all the rows so far.
# Source: reads some columns at some lags, and recodes their categories.

include "recent.pxi"
include "season.pxi"
include "sample.pxi"
include "source.pxi"
