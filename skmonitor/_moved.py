"""Let old pickles import the modules that they name, which are gone.

Those lie in one archive, where our packages look last, so it never hides a module that exists.
"""

import sys
from pathlib import Path

from . import _relations, _report, _segments

_ARCHIVE = Path(__file__).parent / "_checkpoint" / "_old" / "modules.zip"

for package in sys.modules[__package__], _relations, _report, _segments:
    package.__path__.append(str(_ARCHIVE.joinpath(*package.__name__.split(".")[1:])))
