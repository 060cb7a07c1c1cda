"""Recognises the types of other libraries, without importing those libraries.

A value can only come from a library that is already imported, so `sys.modules` is enough.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Mapping

# These types have a length and can be iterated, but are not accepted as sequences of values.
NOT_SEQUENCES = (str, bytes, bytearray, Mapping, set, frozenset)
# Lazy queries and streams, whose rows have not been read yet. Each entry has the library, the type,
# and the method that reads the rows.
_UNREAD = (
    ("polars", "LazyFrame", "collect"),
    ("duckdb", "DuckDBPyRelation", "df"),
    ("pyarrow", "RecordBatchReader", "read_all"),
    ("pyarrow.dataset", "Dataset", "to_table"),
)


def is_a(kind: type, library: str, names: str) -> bool:
    """Return whether `kind` is a subclass of any of the space-separated `names` in a library."""
    module = sys.modules.get(library)
    return any(issubclass(kind, getattr(module, name, ())) for name in names.split())


def refuse_unread(kind: type) -> None:
    """Raise TypeError for a lazy query or a stream.

    Reading one can be expensive or can consume it, so the caller must do that explicitly.
    """
    for library, name, method in _UNREAD:
        if is_a(kind, library, name):
            raise TypeError(f"a {name} holds no rows yet; pass the result of its `.{method}()`")


def exports_arrow(kind: type) -> bool:
    """Return whether a type exports Arrow capsules that we can open, which needs CPython's API."""
    exports = hasattr(kind, "__arrow_c_array__") or hasattr(kind, "__arrow_c_stream__")
    return exports and hasattr(ctypes, "pythonapi")
