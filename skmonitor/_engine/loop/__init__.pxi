# The loop over rows. None of these has state that needs saving.
#
# Channel: wires one Source, through its Sums if it has any, to its tests.
# Circuit: wires one watch: its seasons, its channels and its kept rows.
# Router: hands each row to the Branch of its segment, which has circuits of its own.
# Engine: runs rows through all the circuits until one needs Python. From 48 features on it runs
#     a tile of rows circuit by circuit, so that each one's state stays in the cache. If a later
#     circuit halts, the earlier ones are put back, so the state is that of a run row by row.

include "channel.pxi"
include "circuit.pxi"
include "router.pxi"
include "engine.pxi"
