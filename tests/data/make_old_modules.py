"""How skmonitor/_checkpoint/_old/modules.zip was made, from the sources of three releases.

It has a module for each that is gone and had a class. Run this in a clone of the repository.
"""

import subprocess
import zipfile
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "skmonitor"
ARCHIVE = PACKAGE / "_checkpoint" / "_old" / "modules.zip"
SOURCE = "from skmonitor._checkpoint._old._pickles import __getattr__\n"
RELEASES = "be34bda", "1c13466", "7c3aa19"

if __name__ == "__main__":
    search = ["git", "grep", "-l", "^class ", *RELEASES, "--", "_*.py", ":!:_checkpoint"]
    lines = subprocess.check_output(search, cwd=PACKAGE, text=True).split()
    paths = {Path(line.partition(":")[2]) for line in lines} | {Path("_engine/_core.py")}
    paths |= {each.parent / "__init__.py" for each in paths}
    with zipfile.ZipFile(ARCHIVE, "w") as archive:
        for path in sorted(each for each in paths if not (PACKAGE / each).exists()):
            archive.writestr(zipfile.ZipInfo(path.as_posix()), SOURCE)
