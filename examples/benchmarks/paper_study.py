"""Rerun the paper's simulation study, with the default calibration beside it.

Finished cells are saved, so the same command resumes an interrupted run.
"""

import paper_levels
import paper_power
import paper_quantiles
from study import Study

if __name__ == "__main__":
    Study(
        __doc__,
        {
            "quantiles": paper_quantiles.report,
            "levels": paper_levels.report,
            "power": paper_power.report,
        },
    ).main()
