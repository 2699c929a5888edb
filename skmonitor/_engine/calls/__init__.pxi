# Between a caller and the loop.
#
# RowReader: a shortcut from plain Python values to a row.
# Uninterrupted, Unforked: contexts that signal handlers and forks wait for.
# Turns: a monitor's lock.
# RowMethods: `update` and the two flags, which a monitor inherits.

include "reader.pxi"
include "uninterrupted.pxi"
include "turns.pxi"
include "row_methods.pxi"
