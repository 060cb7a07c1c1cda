"""polars and pyarrow. Their numbers come by the Arrow interface, and they compare text themselves.

As in both, a row whose text is missing is itself missing.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from .._abi.errors import warn_inexact
from . import arrow_interface, from_numpy
from .column import TEXT, Column, not_real
from .libraries import exports_arrow, is_a
from .scalars import EXACT


def polars_series(name: str, value: Any) -> Column:
    polars = sys.modules["polars"]
    if value.dtype in (polars.Utf8, polars.Categorical, polars.Enum):
        # An Enum refuses to be compared with a string that is not among its own.
        known = getattr(value.dtype, "categories", None) if value.dtype == polars.Enum else None

        def equals(string: str) -> Any:
            return value == string if known is None or string in known else value.is_null()

        return _text(name, value, value.null_count(), equals)
    is_other = value.dtype in (polars.Object, polars.Array, polars.Struct)
    if not is_other and exports_arrow(type(value)):
        return arrow_interface.column(name, value)
    leaves = _leaves(value.dtype)
    for inner in filter(lambda it: it.is_temporal(), leaves):
        raise not_real(name, f"dates or times ({inner})")
    made = _by_numpy(name, value, value.drop_nulls())
    # Inside an Array or a Struct, polars turns integers into doubles beside a null or a float.
    were_integers = made.type_code() == "d" and any(it.is_integer() for it in leaves)
    if were_integers and (np.abs(made.values) >= EXACT).any():
        warn_inexact(name)
    return made


def _leaves(dtype: Any) -> list[Any]:
    """The types inside a polars Array or Struct."""
    inner = (
        [dtype.inner]
        if hasattr(dtype, "inner")
        else [it.dtype for it in getattr(dtype, "fields", ())]
    )
    return [leaf for it in inner for leaf in _leaves(it)] or [dtype]


def pyarrow_array(name: str, value: Any) -> Column:
    pyarrow, compute = sys.modules["pyarrow"], import_module("pyarrow.compute")
    if isinstance(value.type, pyarrow.BaseExtensionType):
        stored = [it.storage for it in getattr(value, "chunks", [value])]
        storage = pyarrow_array(name, pyarrow.chunked_array(stored, value.type.storage_type))
        return arrow_interface.extended(name, value.type.extension_name, storage)
    if is_a(type(value.type), "pyarrow", "RunEndEncodedType"):
        return pyarrow_array(name, _without_runs(value))
    kind = getattr(value.type, "value_type", value.type)
    is_dictionary = pyarrow.types.is_dictionary(value.type)
    if not str(kind if is_dictionary else value.type).endswith(("string", "string_view")):
        if exports_arrow(type(value)):
            return arrow_interface.column(name, value)
        decoded = value.cast(kind) if is_dictionary else value
        return _by_numpy(name, decoded, decoded.drop_null())
    # Chunks often share a dictionary, which is then compared once.
    chunks = getattr(value, "chunks", [value]) if is_dictionary else []
    keys = [_whereabouts(it.dictionary) for it in chunks]
    dictionaries = {key: it.dictionary for key, it in zip(keys, chunks)}

    def equals(string: str) -> Any:
        wanted = pyarrow.scalar(string, kind)
        if not is_dictionary:
            return compute.equal(value, wanted)
        compared = {key: compute.equal(it, wanted) for key, it in dictionaries.items()}
        found = [compared[key].take(it.indices) for key, it in zip(keys, chunks)]
        return pyarrow.chunked_array(found, pyarrow.bool_())

    # A dictionary may hold a null of its own, which the array does not count.
    nulls = value.null_count or any(it.null_count for it in dictionaries.values())
    made = _text(name, value, 0, equals)
    made.missing = pyarrow_array(name, equals("")).missing if nulls else None
    return made


def _without_runs(value: Any) -> Any:
    """Decode a run-end encoded column. Unlike pyarrow's `run_end_decode`, this takes any values."""
    decoded = []
    for chunk in getattr(value, "chunks", [value]):
        rows = np.arange(chunk.offset, chunk.offset + len(chunk))
        decoded.append(chunk.values.take(np.searchsorted(chunk.run_ends, rows, "right")))
    return sys.modules["pyarrow"].chunked_array(decoded, value.type.value_type)


def _whereabouts(array: Any) -> tuple[Any, ...]:
    return array.offset, len(array), *(getattr(it, "address", 0) for it in array.buffers())


def polars_frame(name: str, value: Any) -> Column:
    return from_numpy.stacked(name, [polars_series(name, it) for it in value.get_columns()], axis=1)


def pyarrow_table(name: str, value: Any) -> Column:
    return from_numpy.stacked(name, [pyarrow_array(name, it) for it in value.columns], axis=1)


def _text(name: str, value: Any, nulls: int, equals: Callable[[str], Any]) -> Column:
    is_polars = type(value).__module__.startswith("polars")
    read, listed = (polars_series, value.to_list) if is_polars else (pyarrow_array, value.to_pylist)
    missing = read(name, value.is_null()).values if nulls else None
    made = Column(None, TEXT, missing, lambda it: read(name, equals(it)).values, "text")
    made.objects = lambda: np.array(listed(), object)
    return made


def _by_numpy(name: str, value: Any, present: Any) -> Column:
    """For what only its own library can decode, and for releases from before the interface.

    Only the rows that are `present` are converted, because a null would turn integers into doubles.
    """
    data = np.asarray(present)
    if len(present) == len(value):
        return from_numpy.array(name, data)
    rows = np.ma.MaskedArray(np.zeros((len(value), *data.shape[1:]), data.dtype), True)
    rows[~np.asarray(value.is_null())] = data
    made = from_numpy.masked(name, rows)
    made.fill_value = None
    return made
