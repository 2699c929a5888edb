"""Random sequences of public calls on messy tables. `python -m tests.sequences` runs many."""
