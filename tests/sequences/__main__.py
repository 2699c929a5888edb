"""Run many sequences on all cores, and group their seeds by outcome.

It exits with 1 on a fault, or if so many tables are refused that the run shows little.
"""

import argparse
import sys
from collections import defaultdict

from joblib import Parallel, delayed

from .calls import outcome

MOST_REFUSED = 0.25

parser = argparse.ArgumentParser(prog="python -m tests.sequences", description=__doc__)
parser.add_argument("first_seed", type=int)
parser.add_argument("count", type=int)
parser.add_argument("--jobs", type=int, default=-1)
arguments = parser.parse_args()

seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
labels = Parallel(arguments.jobs, return_as="generator")(map(delayed(outcome), seeds))
seeds_by_label = defaultdict(list)
for seed, label in zip(seeds, labels, strict=True):
    seeds_by_label[label].append(seed)
    print(seed, label, file=sys.stderr, flush=True)
for label, own in sorted(seeds_by_label.items()):
    print(f"{len(own):5} {label} {own[:8]}")
has_fault = any(label.startswith("FAULT") for label in seeds_by_label)
sys.exit(has_fault or len(seeds_by_label["ok"]) < (1 - MOST_REFUSED) * len(seeds))
