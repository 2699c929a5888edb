"""Declare the compiled engine; everything else is in pyproject.toml."""

import sys
from glob import glob

from setuptools import Extension, setup

# A square root in one instruction, comparisons with no branch, and inlining deep enough for a
# constant p to unroll loops. None of these alters a result.
GCC_FLAGS = [
    "-O3",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",
]
NO_DEBUGGING = ["-g0"]  # Its tables lengthen the build.


def extension(name: str, *parts: str) -> Extension:
    return Extension(
        f"skmonitor._engine.{name}",
        [f"skmonitor/_engine/{name}.pyx"],
        depends=sorted(path for part in parts for path in glob(f"skmonitor/_engine/{part}")),
        extra_compile_args=[] if sys.platform == "win32" else GCC_FLAGS + NO_DEBUGGING,
    )


setup(
    ext_modules=[
        extension("_core", "*.pxi", "*/*.pxi"),
        extension("_arithmetic", "common.pxi", "arithmetic/*.pxi"),
    ],
    options={"build_ext": {"parallel": 2}},
)
