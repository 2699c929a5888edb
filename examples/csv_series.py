"""Monitor a series from a CSV file, and draw its events.

FILE has a header, and then a time (ISO 8601) and a value on each line. The Numenta Anomaly
Benchmark has many such files, among them ec2_cpu_utilization_ac20cd.csv.
"""

import argparse
import csv
from datetime import datetime
from pathlib import Path

import matplotlib.pyplot as plt

from skmonitor import CDFChangeMonitor, DriftEvent

Point = tuple[datetime, float]
MISSING = {"", "na", "n/a", "null"}


def read_series(path: Path) -> tuple[str, list[Point]]:
    """Return the name of the values, and each of them with its time."""
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    header = next(filter(str.strip, lines), "")
    rows = csv.reader(lines, delimiter=max(",;\t", key=header.count))
    stripped = ([cell.strip() for cell in row] for row in rows)
    filled = [(line, cells) for line, cells in enumerate(stripped, 1) if any(cells)]
    if len(filled) < 2:
        raise ValueError("it needs a header and at least one row")
    (line, names), *body = filled
    if len(names) < 2 or not names[1] or any(names[2:]):
        raise ValueError(f"line {line} is {names}; expected a header such as timestamp,value")
    return names[1], [read_point(line, cells) for line, cells in body]


def read_point(line: int, cells: list[str]) -> Point:
    try:
        time, value, *rest = cells
        if any(rest):
            raise ValueError("too many cells")
        return datetime.fromisoformat(time), float("nan" if value.lower() in MISSING else value)
    except ValueError:
        raise ValueError(f"line {line} is {cells}; expected 2024-01-31 14:30,42.6") from None


def draw(name: str, points: list[Point], events: list[DriftEvent], path: str) -> None:
    figure, ax = plt.subplots(figsize=(10, 3.5), layout="constrained")
    ax.plot(*zip(*points, strict=True), color="0.3", lw=0.6)
    ax.set_ylabel(name, parse_math=False)
    for event in events:
        ax.axvspan(event.change_time, event.time, color="#d55e00", alpha=0.2, lw=0)
        ax.axvline(event.time, color="#d55e00", lw=1)
    ax.set_title("Each band runs from a change to its alarm", loc="left", fontsize="medium")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", metavar="FILE", type=Path)
    try:
        name, points = read_series(parser.parse_args().file)
    except (OSError, ValueError) as error:
        parser.error(f"cannot read FILE: {error}")

    rows = [{f"time of {name}": time, name: value} for time, value in points]
    events = CDFChangeMonitor().update_many(rows)

    print(f"{len(events)} alarm(s) in {len(rows)} rows.", *events, sep="\n")
    draw(name, points, events, "csv_series.png")
    print("The picture is in csv_series.png.")


if __name__ == "__main__":
    main()
