"""Tells the types of other libraries. One that the user has not imported is not imported to ask."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Mapping

# These have a length and items, but are no sequence of values.
NOT_SEQUENCES = (str, bytes, bytearray, Mapping, set, frozenset)
# Tables whose rows have not been read yet: the library, the type, and the method that reads them.
_UNREAD = (
    ("polars", "LazyFrame", "collect"),
    ("duckdb", "DuckDBPyRelation", "df"),
    ("pyarrow", "RecordBatchReader", "read_all"),
    ("pyarrow.dataset", "Dataset", "to_table"),
)


def is_a(kind: type, library: str, names: str) -> bool:
    module = sys.modules.get(library)
    return any(issubclass(kind, getattr(module, name, ())) for name in names.split())


def refuse_unread(kind: type) -> None:
    """Running a query or draining a stream is left to the caller, who knows what it costs."""
    for library, name, method in _UNREAD:
        if is_a(kind, library, name):
            raise TypeError(f"a {name} holds no rows yet; pass the result of its `.{method}()`")


def exports_arrow(kind: type) -> bool:
    """And whether we can open its capsules, which takes CPython's API."""
    exports = hasattr(kind, "__arrow_c_array__") or hasattr(kind, "__arrow_c_stream__")
    return exports and hasattr(ctypes, "pythonapi")
