"""Let old pickles import the modules that they name, which are gone.

Python asks this finder last, so it never hides a module that exists.
"""

import re
import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# What releases 0.2.0 to 0.4.0 had: whole packages, and then files of packages that live on.
_OLD_MODULE = re.compile(
    r"skmonitor\._(common|cycle|engine|events|findings|input|learning|monitors|noise|reference"
    r"|regime|results|seasons|settings|statistics|status|stream|volume|watch)(\._\w+)*"
    r"|skmonitor\._relations(\._(broken_links|derivation|relations|links|series|shifts))?"
    r"|skmonitor\._report(\._scan)?|skmonitor\._segments(\._segments?)?"
)


class _OldModules(MetaPathFinder, Loader):
    """Make a module that has, for each old class, the one that takes its place."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if _OLD_MODULE.fullmatch(name) else None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__.count(".") > 1 or module.__name__.endswith("settings"):  # No package.
            vars(module)["__getattr__"] = _class_named


def _class_named(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return import_module("._checkpoint._old._pickles", __package__).class_named(name)


sys.meta_path.append(_OldModules())
