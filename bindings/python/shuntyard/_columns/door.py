"""Recognises a foreign value by its type, and hands it to the one file that knows that library.

A library that the user has not imported cannot have made the value, so none is imported to ask.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib import import_module
from numbers import Number
from typing import Any

from .column import NUMBER, STRING, TRUTH, Column
from .scalars import PLAIN_TYPES, is_number, number, plain

Reader = Callable[[str, Any], Column]

# A library, its types, and our file and function that read them. The first that fits is taken.
_READERS = (
    ("numpy.ma", "MaskedArray", "from_numpy.masked"),
    ("numpy", "ndarray", "from_numpy.array"),
    ("pandas", "Series Index", "from_pandas.series"),
    ("pandas.api.extensions", "ExtensionArray", "from_pandas.series"),
    ("pandas", "DataFrame", "from_pandas.frame"),
    ("pandas._libs.missing", "NAType", "from_numpy.gap"),
    ("polars", "Series", "from_arrow.polars_series"),
    ("polars", "DataFrame", "from_arrow.polars_frame"),
    ("pyarrow", "Array ChunkedArray", "from_arrow.pyarrow_array"),
    ("pyarrow", "Table RecordBatch", "from_arrow.pyarrow_table"),
    ("xarray", "DataArray Variable", "from_numpy.labelled"),
)
# These have a length and items, but are no sequence of values.
NOT_SEQUENCES = (str, bytes, bytearray, Mapping, set, frozenset)


def column(name: str, value: Any) -> Column:
    kind: type = type(value)
    return _reader(kind)(name, value)


def is_a(kind: type, library: str, names: str) -> bool:
    module = sys.modules.get(library)
    return any(issubclass(kind, getattr(module, name, ())) for name in names.split())


def exports_arrow(kind: type) -> bool:
    """And whether we can open its capsules, which takes CPython's API."""
    exports = hasattr(kind, "__arrow_c_array__") or hasattr(kind, "__arrow_c_stream__")
    return exports and hasattr(ctypes, "pythonapi")


@lru_cache(256)
def _reader(kind: type) -> Reader:
    for library, names, reader in _READERS:
        if is_a(kind, library, names):
            return _ours(reader)
    if is_a(kind, "pyarrow", "Scalar"):
        return lambda name, it: (column if it.is_valid else _ours("from_numpy.gap"))(
            name, it.as_py()
        )
    if is_a(kind, "dask.base", "DaskMethodsMixin"):
        # Unlike `numpy.asarray`, this keeps the masks of its chunks.
        return lambda name, value: column(name, value.compute())
    if is_a(kind, "numpy", "generic") or issubclass(kind, (Number, str, bytes, bytearray, Mapping)):
        return _scalar
    try:
        if exports_arrow(kind):
            return _ours("from_arrow.exported")
        if issubclass(kind, (list, tuple)):
            return _ours("from_numpy.sequence")
        return _ours("from_numpy.convertible")
    except ImportError:  # NumPy is not installed.
        return _scalar


def _ours(path: str) -> Reader:
    file, _, function = path.partition(".")
    reader: Reader = getattr(import_module(f".{file}", __package__), function)
    return reader


def _scalar(name: str, value: Any) -> Column:
    kind, value = type(value), plain(value)
    if type(value) in (float, int) and is_a(kind, "numpy", "number"):
        PLAIN_TYPES.add(kind)
    if isinstance(value, str):
        return Column(str(value), STRING, source="str")
    return Column(value, TRUTH) if type(value) is bool else Column(number(value, name), NUMBER)


def is_single(value: Any) -> bool:
    """Whether it is one value, and so needs no NumPy."""
    return isinstance(value, str) or is_number(value)
