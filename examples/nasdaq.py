"""The paper's data example: daily log-returns of the NASDAQ Composite, monitored from 2017.

FILE is the FRED series NASDAQCOM as CSV (date, close), covering 2012 to 2021.
"""

import argparse
import csv
import io
import math
from datetime import date
from pathlib import Path

import numpy as np

from skmonitor import CDFChangeMonitor
from skmonitor.covariance import KernelLongRunCovariance

FIRST_CLOSE, FIRST_MONITORED = date(2012, 1, 3), date(2017, 1, 1)


def read_log_closes(path: Path) -> dict[date, float]:
    data = path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    closes = {}
    for line, row in enumerate(csv.reader(io.StringIO(data.decode(encoding), newline="")), 1):
        cells = [cell.strip() for cell in row]
        if not any(cells) or (line == 1 and not cells[0][:1].isdigit()):
            continue
        try:
            day, close = cells
            if close not in ("", "."):  # A holiday.
                closes[date.fromisoformat(day)] = math.log(float(close))
        except ValueError:
            raise ValueError(f"line {line} is {row}; expected 2012-01-03,2648.72") from None
    return {day: closes[day] for day in sorted(closes) if day >= FIRST_CLOSE}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", metavar="FILE", type=Path)
    try:
        log_closes = read_log_closes(parser.parse_args().file)
    except (OSError, ValueError) as error:
        parser.error(f"cannot read FILE: {error}")
    days, returns = list(log_closes)[1:], np.diff(list(log_closes.values()))
    m = sum(day < FIRST_MONITORED for day in days)
    if not 100 <= m < len(days):
        parser.error("FILE must have closes from 2012 to 2016, and later ones to monitor")
    print(f"Learning from {m} log-returns.")
    for prewhiten in True, False:
        for r in 5, 10:
            covariance = KernelLongRunCovariance(prewhiten=prewhiten)
            monitor = CDFChangeMonitor(
                r, calibration="paper", covariance=covariance, on_drift="continue"
            )
            outcome = "no alarm"
            for event in monitor.fit(returns[:m]).update_many(returns[m:]):
                outcome = (
                    f"alarm on {days[m + event.index]}, change from {days[m + event.change_point]}"
                )
            print(f"r = {r}, {'with' if prewhiten else 'without'} prewhitening: {outcome}")


if __name__ == "__main__":
    main()
