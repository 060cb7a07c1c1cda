"""Keeps stored pickles loadable in later releases.

A pickle holds source text and options, never compiled code. Users store pickles, so a change to any
`__getstate__` needs a new version number and a migration here.
"""

from __future__ import annotations

import sys
from pickle import UnpicklingError
from types import ModuleType
from typing import Any

VERSION = 1
# Pickles written by releases 0.1 and 0.2 look for the public classes in these modules.
_FORMER_MODULES = ("_errors", "_expr", "_grammar", "_parsed", "_program", "_trace")


def publish(package: ModuleType) -> None:
    """Make pickles independent of the private module that defines each public class.

    New pickles refer to a class as `shuntyard.Program`, for example. Old pickles refer to modules
    that no longer exist, so each of those module names becomes an alias of the package.
    """
    for name in package.__all__:
        if isinstance(exported := getattr(package, name), type):
            exported.__module__ = package.__name__
    for name in _FORMER_MODULES:
        sys.modules[f"{package.__name__}.{name}"] = package


def check_version(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """Check the version number at the start of a pickled state, and return the rest."""
    if state[0] != VERSION:
        raise UnpicklingError(f"this pickle has format {state[0]}, which needs a newer shuntyard")
    return state[1:]
