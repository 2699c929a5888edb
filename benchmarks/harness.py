"""What the benchmarks share: their options, seeds, saved figures and Markdown tables."""

import argparse
import json
import math
import re
import warnings
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

HERE = Path(__file__).resolve().parent
MANUAL = HERE.parent / "docs" / "benchmarks.md"

Rng = np.random.Generator
Generators = Iterable[Rng]


def make_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser of the options that every benchmark has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seed", type=int, default=0, help="another value gives fresh runs")
    parser.add_argument("--jobs", type=int, default=2, help="the number of processes")
    parser.add_argument("--results", type=Path, default=HERE / "results", help="where to save")
    parser.add_argument("--write-docs", action="store_true", help="put the tables in the docs")
    return parser


def parse_with_parts(parser: argparse.ArgumentParser, parts: Collection[str]) -> argparse.Namespace:
    """Parse a command line that may end with the names of some parts."""
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}")
    options = parser.parse_intermixed_args()
    if set(options.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    return options


def generators_for(name: str, runs: range, seed: int) -> Generators:
    """Return a generator for each run, which depends only on the name, its number and the seed."""
    return (np.random.default_rng([seed + zlib.crc32(name.encode()), run]) for run in runs)


@contextmanager
def measuring() -> Iterator[None]:
    """Run on one thread, and without the monitors' advice to their users."""
    with warnings.catch_warnings(action="ignore", category=UserWarning), threadpool_limits(1):
        yield


def read(path: Path) -> dict[str, Any]:
    """Return the entries of a JSON file, or none if it does not exist."""
    return json.loads(path.read_text()) if path.exists() else {}


def write(path: Path, entries: dict[str, Any], indent: int | None = 1) -> None:
    """Replace a JSON file in one step, so that an interrupted run leaves it whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".tmp").write_text(json.dumps(entries, indent=indent) + "\n")
    path.with_suffix(".tmp").replace(path)


def write_to_page(page: Path, name: str, text: str) -> None:
    """Put a text between a page's markers `<!-- name -->` and `<!-- /name -->`."""
    block = re.compile(f"(<!-- {name} -->).*?(<!-- /{name} -->)", re.DOTALL)
    new, n_blocks = block.subn(lambda m: f"{m[1]}\n\n{text}\n\n{m[2]}", page.read_text())
    if not n_blocks:
        raise ValueError(f"{page} has no markers for {name}.")
    page.write_text(new)


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """Return a table in Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def percent(rate: float, runs: int) -> str:
    """Return a percentage with its standard error."""
    return f"{100 * rate:.1f} ± {100 * math.sqrt(rate * (1 - rate) / runs):.1f}"
