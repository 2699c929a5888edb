# What is added up.
#
# Sums: whitened partial sums of the indicators at some points, and the counts of their cells.
# History: those sums at earlier counts, and the search for their largest gap from a line.
# Tally: how much adjacent blocks of rows have differed, at every scale.

include "history.pxi"
include "sums.pxi"
include "tally.pxi"
