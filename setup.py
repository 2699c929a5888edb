"""Declare the compiled modules; everything else is in pyproject.toml."""

import sys
from glob import glob
from pathlib import Path

from setuptools import Extension, setup

# A square root in one instruction, and comparisons with no branch. Neither alters a result. Tables
# for a debugger would lengthen the build.
GCC_FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-g0"]


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        depends=sorted(glob("skmonitor/**/*.pxd", recursive=True)),
        extra_compile_args=[] if sys.platform == "win32" else GCC_FLAGS,
    )


setup(
    ext_modules=[extension(source) for source in sorted(Path("skmonitor").rglob("*.pyx"))],
    options={"build_ext": {"parallel": 2}},
)
