"""The version of pickled state.

A pickle holds source text and options, never compiled code. Users store pickles, so a change to
any `__getstate__` needs a new version and a migration here, and the classes must stay importable
from the modules that they are in.
"""

from __future__ import annotations

from pickle import UnpicklingError
from typing import Any

VERSION = 1


def check_version(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """The state without its version."""
    if state[0] != VERSION:
        raise UnpicklingError(f"this pickle has format {state[0]}, which needs a newer shuntyard")
    return state[1:]
