"""Rerun the paper's simulation study, with the default calibration beside it.

Finished runs are saved, so the same command resumes, and one that asks for more runs adds to them.
Delete the results after changing the code.
"""

from harness import make_parser, parse_with_parts
from paper import levels, power, quantiles
from paper.study import Study

PARTS = {"quantiles": quantiles.report, "levels": levels.report, "power": power.report}

if __name__ == "__main__":
    parser = make_parser(__doc__)
    parser.add_argument("--effort", type=float, default=1, help="a multiple of the usual runs")
    options = parse_with_parts(parser, PARTS)
    for name in options.parts or PARTS:
        PARTS[name](Study(options))
