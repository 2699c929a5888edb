"""The engine's files share one namespace. Each says at its top which names it takes from it."""

import re
import textwrap
from pathlib import Path

import pytest

import skmonitor

ENGINE = Path(skmonitor.__file__).parent / "_engine"
FILES = sorted(path for path in ENGINE.glob("*/*.pxi") if path.stem != "__init__")
DEFINITIONS = [
    r"^(?:cdef (?:class|struct)|def) (\w+)",
    r"^cdef [\w *]*?(\w+)\(",  # A function.
    r"^(?:cdef .*?|    )?\b([A-Z][A-Z_]+) = ",  # A constant, perhaps of an enum.
    r"^cdef \w+(?: \w+)? ([a-z_]+) = ",  # A global variable.
]


def code_of(path):
    return re.sub(r'""".*?"""|"[^"\n]*"|#[^\n]*', "", path.read_text(), flags=re.DOTALL)


def defined_in(path):
    return {name for form in DEFINITIONS for name in re.findall(form, code_of(path), re.MULTILINE)}


def needs_of(path):
    """As the file should state them. Every file may use common.pxi."""
    used = set(re.findall(r"(?<![.\w])\w+", code_of(path))) - defined_in(path)
    is_arithmetic = path.parent.name == "arithmetic"
    lines = []
    for other in (each for each in FILES if (each.parent.name == "arithmetic") == is_arithmetic):
        if names := sorted(used & defined_in(other)):
            text = f"Needs {other.relative_to(ENGINE).as_posix()}: {', '.join(names)}"
            lines += textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="#     ")
    return lines


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_states_what_it_needs(path):
    stated = re.findall(r"^# (?:Needs |    ).*", path.read_text().split("\n\n")[0], re.MULTILINE)
    assert stated == needs_of(path)
