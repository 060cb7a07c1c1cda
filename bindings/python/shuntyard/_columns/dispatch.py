"""Recognises a foreign value by its type, and hands it to the one file that knows that library."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache, partial
from importlib import import_module
from numbers import Number
from typing import Any

from . import scalars
from .column import Column, Reader
from .libraries import exports_arrow, is_a, refuse_unread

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
    ("xarray", "DataArray Variable", "containers.labelled"),
)


def column(name: str, value: Any) -> Column:
    kind: type = type(value)
    return _reader(kind)(name, value)


@lru_cache(256)
def _reader(kind: type) -> Reader:
    refuse_unread(kind)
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
        return scalars.column
    try:
        # An image offers both interfaces, and only NumPy's has its shape.
        if exports_arrow(kind) and not hasattr(kind, "__array_interface__"):
            return _ours("containers.exported")
        if issubclass(kind, (list, tuple)):
            return _ours("containers.sequence")
        return _ours("containers.convertible")
    except ImportError:  # NumPy is not installed.
        return scalars.column


def _ours(path: str) -> Reader:
    file, _, function = path.partition(".")
    reader: Any = getattr(import_module(f".{file}", __package__), function)
    # What a container holds may be of any type, so it comes back through this door.
    return partial(reader, column) if file == "containers" else reader
