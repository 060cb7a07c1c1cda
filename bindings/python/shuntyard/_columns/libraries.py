"""Tells the types of other libraries. One that the user has not imported is not imported to ask."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Mapping

# These have a length and items, but are no sequence of values.
NOT_SEQUENCES = (str, bytes, bytearray, Mapping, set, frozenset)


def is_a(kind: type, library: str, names: str) -> bool:
    module = sys.modules.get(library)
    return any(issubclass(kind, getattr(module, name, ())) for name in names.split())


def exports_arrow(kind: type) -> bool:
    """And whether we can open its capsules, which takes CPython's API."""
    exports = hasattr(kind, "__arrow_c_array__") or hasattr(kind, "__arrow_c_stream__")
    return exports and hasattr(ctypes, "pythonapi")
