# What is added up.
#
# Sums: whitened partial sums of the indicators at some points, and the counts of their cells.
# History: those sums at earlier counts, and the search for their largest gap from a line.
# Ladder: how much adjacent blocks of a series have differed, at every scale. Each has a Rung.
# Noise: what a ladder makes of that, for the tests to ask.

include "history.pxi"
include "sums.pxi"
include "noise.pxi"
include "rungs.pxi"
include "ladder.pxi"
