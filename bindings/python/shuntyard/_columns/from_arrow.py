"""Reads the columns and tables of polars and pyarrow.

Numbers are read through the Arrow C data interface. Text is not converted. Instead, polars or
pyarrow is asked to compare it with the formula's strings. As in both libraries, comparing a missing
string gives a missing result.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from .._abi.errors import warn_inexact
from . import arrow_interface, from_numpy
from .column import TEXT, Column, not_real_error
from .libraries import exports_arrow, is_a
from .scalars import MAX_EXACT_INT


def polars_series(name: str, value: Any) -> Column:
    polars = sys.modules["polars"]
    if value.dtype in (polars.Utf8, polars.Categorical, polars.Enum):
        return _polars_text(name, value)
    is_other = value.dtype in (polars.Object, polars.Array, polars.Struct)
    if not is_other and exports_arrow(type(value)):
        return arrow_interface.column(name, value)
    leaves = _leaves(value.dtype)
    for inner in filter(lambda it: it.is_temporal(), leaves):
        raise not_real_error(name, f"dates or times ({inner})")
    result = _by_numpy(name, value, value.drop_nulls())
    # If an Array or a Struct has a null or a float among its integers, polars converts those
    # integers to doubles. That may round them.
    were_integers = result.type_code() == "d" and any(it.is_integer() for it in leaves)
    if were_integers and (np.abs(result.values) >= MAX_EXACT_INT).any():
        warn_inexact(name)
    return result


def _polars_text(name: str, value: Any) -> Column:
    """Read text. polars refuses to compare an Enum with a string outside its categories."""
    refusal = sys.modules["polars"].exceptions.PolarsError

    def equals(string: str) -> Any:
        try:
            return value == string
        except refusal:
            return is_in([string])

    def is_in(strings: list[str]) -> Any:
        try:
            return value.is_in(strings)
        except refusal:
            known = value.dtype.categories
            return value.is_in(known.filter(known.is_in(strings)).to_list())

    return _text(name, value, value.null_count(), equals, is_in)


def _leaves(dtype: Any) -> list[Any]:
    """Return the element types nested in a polars Array or Struct, or else the type itself."""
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
        return pyarrow_array(name, _decode_runs(value))
    kind = getattr(value.type, "value_type", value.type)
    is_dictionary = pyarrow.types.is_dictionary(value.type)
    if not str(kind if is_dictionary else value.type).endswith(("string", "string_view")):
        if exports_arrow(type(value)):
            return arrow_interface.column(name, value)
        decoded = value.cast(kind) if is_dictionary else value
        return _by_numpy(name, decoded, decoded.drop_null())
    # The chunks of a column often share one dictionary, so each distinct dictionary is compared
    # only once.
    chunks = getattr(value, "chunks", [value]) if is_dictionary else []
    keys = [_memory_key(it.dictionary) for it in chunks]
    dictionaries = {key: it.dictionary for key, it in zip(keys, chunks)}

    def test_rows(test: Callable[[Any], Any]) -> Any:
        if not is_dictionary:
            return test(value)
        tested = {key: test(it) for key, it in dictionaries.items()}
        found = [tested[key].take(it.indices) for key, it in zip(keys, chunks)]
        return pyarrow.chunked_array(found, pyarrow.bool_())

    def equals(string: str) -> Any:
        wanted = pyarrow.scalar(string, kind)
        return test_rows(lambda it: compute.equal(it, wanted))

    def is_in(strings: list[str]) -> Any:
        # Not every release of pyarrow can search string views.
        searched = pyarrow.large_string() if str(kind) == "string_view" else kind
        wanted = pyarrow.array(strings, searched)
        return test_rows(lambda it: compute.is_in(it.cast(searched), value_set=wanted))

    # The dictionary itself may contain a null, which the array's `null_count` does not include.
    nulls = value.null_count or any(it.null_count for it in dictionaries.values())
    result = _text(name, value, 0, equals, is_in)
    result.missing = pyarrow_array(name, equals("")).missing if nulls else None
    return result


def _decode_runs(value: Any) -> Any:
    """Decode a run-end encoded column. pyarrow's `run_end_decode` refuses some value types."""
    decoded = []
    for chunk in getattr(value, "chunks", [value]):
        rows = np.arange(chunk.offset, chunk.offset + len(chunk))
        decoded.append(chunk.values.take(np.searchsorted(chunk.run_ends, rows, "right")))
    return sys.modules["pyarrow"].chunked_array(decoded, value.type.value_type)


def _memory_key(array: Any) -> tuple[Any, ...]:
    """Return a key that is equal for two arrays that view the same memory."""
    return array.offset, len(array), *(getattr(it, "address", 0) for it in array.buffers())


def polars_frame(name: str, value: Any) -> Column:
    return from_numpy.stacked(name, [polars_series(name, it) for it in value.get_columns()], axis=1)


def pyarrow_table(name: str, value: Any) -> Column:
    return from_numpy.stacked(name, [pyarrow_array(name, it) for it in value.columns], axis=1)


def _text(
    name: str,
    value: Any,
    nulls: int,
    equals: Callable[[str], Any],
    is_in: Callable[[list[str]], Any],
) -> Column:
    """Read a column of text. `equals` and `is_in` return a polars or pyarrow column of booleans."""
    is_polars = type(value).__module__.startswith("polars")
    read, listed = (polars_series, value.to_list) if is_polars else (pyarrow_array, value.to_pylist)
    missing = read(name, value.is_null()).values if nulls else None
    result = Column(None, TEXT, missing, lambda it: read(name, equals(it)).values, "text")
    result.objects = lambda: np.array(listed(), object)
    result.is_in = lambda strings: read(name, is_in(strings)).values
    return result


def _by_numpy(name: str, value: Any, present: Any) -> Column:
    """Read a column by converting it to NumPy.

    This is the fallback for types that only polars or pyarrow can decode, and for old releases of
    those libraries that lack the Arrow interface. `present` is the column without its nulls. Only
    those rows are converted, because a null would turn integers into doubles.
    """
    data = np.asarray(present)
    if len(present) == len(value):
        return from_numpy.array(name, data)
    rows = np.ma.MaskedArray(np.zeros((len(value), *data.shape[1:]), data.dtype), True)
    rows[~np.asarray(value.is_null())] = data
    result = from_numpy.masked(name, rows)
    result.fill_value = None
    return result
