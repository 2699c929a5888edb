"""The rules of docs/architecture.md that a program can check."""

import ast
import re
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


def imports_of(path):
    """The files and packages of skmonitor that it imports, anywhere in its text."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            for name in [node.module] if node.module else [alias.name for alias in node.names]:
                yield path.parents[node.level - 1] / name


def test_the_files_import_one_way():
    imports = {
        path.parent if path.stem == "__init__" else path.with_suffix(""): set(imports_of(path))
        for path in PACKAGE.rglob("*.py")
    }
    assert len(list(TopologicalSorter(imports).static_order())) > 150  # It raises on a circle.


def test_the_packages_import_only_those_before_them_in_the_manual():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text()
    rows = re.findall(r"^\| (`.*?) \|", page[: page.index("## A row's way")], re.MULTILINE)
    names = ((number, re.findall(r"`(\w+)", row)) for number, row in enumerate(rows))
    layers = {name: number for number, own in names for name in own}
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for other in {each.name for each in imports_of(path) if each.parent == PACKAGE}:
            assert layers[other] <= layers[own], f"{path} imports {other}"
