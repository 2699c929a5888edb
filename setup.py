"""Declare the compiled engine; everything else is in pyproject.toml."""

import sys
from glob import glob

from setuptools import Extension, setup

# A square root in one instruction, and inlining deep enough for a constant p to unroll loops.
GCC_FLAGS = ["-O3", "-fno-math-errno", "-DCYTHON_INLINE=inline __attribute__((always_inline))"]

setup(
    ext_modules=[
        Extension(
            "skmonitor._engine._core",
            ["skmonitor/_engine/_core.pyx"],
            depends=sorted(glob("skmonitor/_engine/**/*.pxi", recursive=True)),
            extra_compile_args=[] if sys.platform == "win32" else GCC_FLAGS,
        )
    ]
)
