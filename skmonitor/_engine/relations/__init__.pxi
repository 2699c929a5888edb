# From a row to series of its features together.
#
# Scores, Predictions: put each feature on one scale, and predict it from the others.
# Derived: the base of the series. A Deriver gives a row of them for each row of the stream.

include "terms.pxi"
include "derived.pxi"
