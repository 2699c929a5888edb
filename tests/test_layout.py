"""The rules of docs/architecture.md that a program can check."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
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


def test_the_files_of_the_cycle_import_one_way():
    imports = {
        path.stem: {
            node.module
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.ImportFrom) and node.level == 1
        }
        for path in (PACKAGE / "_cycle").glob("*.py")
    }
    order = list(TopologicalSorter(imports).static_order())  # It raises on a circle.
    assert order.index("_watch") < order.index("_ledger") < order.index("_stream")


def test_the_packages_import_one_way():
    imports = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        own, *below = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom) and node.level == len(below) + 1:
                imports[own] |= {node.module or alias.name for alias in node.names}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("_cycle") < order.index("_checkpoint") < order.index("_monitors")
