# Copies of state.
#
# Stateful: the base of all that is saved. `state()` gives its constructor's arguments.
# Backup: keeps stretches of memory, so that a watch can run ahead and be put back.

include "backup.pxi"
include "stateful.pxi"
