"""The MTSS testbed: load a workload, run it, read the result. See docs/python-api.md."""

import importlib
from typing import TYPE_CHECKING

from testbed.model.errors import InputError, MachineryError, TestbedError

if TYPE_CHECKING:
    from testbed.api import load_workload, run

__all__ = ["InputError", "MachineryError", "TestbedError", "load_workload", "run"]


def __getattr__(name: str) -> object:
    # Every command imports this package, and most need only a small part of it.
    if name in __all__:
        return getattr(importlib.import_module("testbed.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
