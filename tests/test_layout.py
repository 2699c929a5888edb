"""The rules of docs/architecture.md that a program can check."""

import ast
from pathlib import Path

import skmonitor

PACKAGE = Path(skmonitor.__file__).parent


def test_each_package_is_entered_through_its_init():
    trespasses = [
        f"{path.relative_to(PACKAGE)} imports {node.module}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.level and "." in (node.module or "")
    ]
    assert trespasses == []
