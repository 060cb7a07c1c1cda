"""Chooses the reader for a value by its type, and imports that reader on first use."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache, partial
from importlib import import_module
from numbers import Number
from typing import Any

from . import scalars
from .column import Column, ColumnReader
from .libraries import exports_arrow, is_a, refuse_unread

# Each row has three strings: a module of another library, the names of some types in that module,
# and our reader for those types. The reader is written as `file.function`. The first matching row
# is used.
_READERS = (
    ("numpy.ma", "MaskedArray", "from_numpy.masked"),
    ("numpy", "ndarray", "from_numpy.array"),
    ("pandas", "Series Index", "from_pandas.series"),
    ("pandas.api.extensions", "ExtensionArray", "from_pandas.series"),
    ("pandas", "DataFrame", "from_pandas.frame"),
    ("pandas._libs.missing", "NAType", "from_numpy.missing_scalar"),
    ("polars", "Series", "from_arrow.polars_series"),
    ("polars", "DataFrame", "from_arrow.polars_frame"),
    ("pyarrow", "Array ChunkedArray", "from_arrow.pyarrow_array"),
    ("pyarrow", "Table RecordBatch", "from_arrow.pyarrow_table"),
    ("xarray", "DataArray Variable", "containers.labelled"),
)


def column(name: str, value: Any) -> Column:
    """Convert any supported value to a `Column`. `name` is used in error messages."""
    kind: type = type(value)
    return _reader(kind)(name, value)


@lru_cache(256)
def _reader(kind: type) -> ColumnReader:
    refuse_unread(kind)
    for library, names, reader in _READERS:
        if is_a(kind, library, names):
            return _import_reader(reader)
    if is_a(kind, "pyarrow", "Scalar"):
        return _pyarrow_scalar
    if is_a(kind, "dask.base", "DaskMethodsMixin"):
        # `compute` keeps the masks of a Dask array's chunks, which `numpy.asarray` would drop.
        return lambda name, value: column(name, value.compute())
    if is_a(kind, "numpy", "generic") or issubclass(kind, (Number, str, bytes, bytearray, Mapping)):
        return scalars.column
    try:
        # A Pillow image offers both the Arrow and the NumPy interface, but only the NumPy interface
        # reports its shape.
        if exports_arrow(kind) and not hasattr(kind, "__array_interface__"):
            return _import_reader("containers.exported")
        if issubclass(kind, (list, tuple)):
            return _import_reader("containers.sequence")
        return _import_reader("containers.convertible")
    except ImportError:  # NumPy is not installed.
        return scalars.column


def _pyarrow_scalar(name: str, value: Any) -> Column:
    read = column if value.is_valid else _import_reader("from_numpy.missing_scalar")
    return read(name, value.as_py())


def _import_reader(path: str) -> ColumnReader:
    file, _, function = path.partition(".")
    reader: Any = getattr(import_module(f".{file}", __package__), function)
    # A container may hold values of any type, so its reader needs `column` to read the contents.
    return partial(reader, column) if file == "containers" else reader
