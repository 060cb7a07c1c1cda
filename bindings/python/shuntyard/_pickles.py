"""What keeps stored pickles open.

A pickle holds source text and options, never compiled code. Users store pickles, so a change to
any `__getstate__` needs a new version and a migration here.
"""

from __future__ import annotations

import sys
from pickle import UnpicklingError
from types import ModuleType
from typing import Any

VERSION = 1
# Where pickles of 0.1 and 0.2 look for the classes.
_FORMER_MODULES = ("_errors", "_expr", "_grammar", "_parsed", "_program", "_trace")


def publish(package: ModuleType) -> None:
    """Have new pickles name only the package, and let old ones find it."""
    for name in package.__all__:
        if isinstance(exported := getattr(package, name), type):
            exported.__module__ = package.__name__
    for name in _FORMER_MODULES:
        sys.modules[f"{package.__name__}.{name}"] = package


def check_version(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """The state without its version."""
    if state[0] != VERSION:
        raise UnpicklingError(f"this pickle has format {state[0]}, which needs a newer shuntyard")
    return state[1:]
