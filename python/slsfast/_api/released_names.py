"""The private modules that earlier releases' pickles name, and where their classes are now."""

import sys
from importlib import import_module
from types import ModuleType

_MOVED = {
    "_result": {"Fit": "_api.result", "Iterate": "_model.model"},
    "_path": {"Path": "_api.path"},
    "_summary": {"Summary": "_report.summary"},
}


def register() -> None:
    """Let `pickle` import each old name, as a module that holds only the classes that moved."""
    for old, classes in _MOVED.items():
        module = ModuleType(f"slsfast.{old}")
        for name, new in classes.items():
            setattr(module, name, getattr(import_module(f"slsfast.{new}"), name))
        sys.modules[module.__name__] = module
