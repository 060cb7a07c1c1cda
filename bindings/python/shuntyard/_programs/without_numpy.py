"""Evaluates a call's columns when NumPy is not installed.

The inputs are flat sequences, and the results are `array.array` objects. The functions match those
of `with_numpy.py`.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from ctypes import addressof, c_size_t
from math import isnan, nan
from typing import Any

from .._abi import TYPES
from .._columns import dispatch
from .._columns.column import ANY, BOOLEAN, TEXT, Column
from .._columns.libraries import NOT_SEQUENCES
from .._columns.scalars import is_missing, number
from . import descriptors
from .arguments import Options
from .compiled import Compiled, Shape
from .type_check import Typing

# _NAMES maps an `array` type code to the library's name for the type. _CODES maps each accepted
# `dtype` argument to a type code.
_NAMES = {"d": "double", "f": "float"} | {
    code: f"{'u' * code.isupper()}int{8 * array(code).itemsize}" for code in "bBhHiIlLqQ"
}
_CODES: dict[Any, str] = {name: code for code, name in _NAMES.items()}
_CODES |= {
    "float64": "d",
    "float32": "f",
    "float": "d",
    "bool": "?",
    float: "d",
    int: "q",
    bool: "?",
}


def column(name: str, value: Any) -> Column:
    if isinstance(value, NOT_SEQUENCES) or not isinstance(value, Iterable):
        return dispatch.column(name, value)
    if _holds_numbers(value):
        return Column(value)
    items = list(value)
    if any(isinstance(item, str) for item in items):
        return Column(None, TEXT, source="str", objects=lambda: items)
    if all(type(item) is bool for item in items):
        return Column(array("d", items), BOOLEAN if items else ANY)
    if all(isinstance(item, int) for item in items):
        for code in "qQ":
            with suppress(OverflowError):
                return Column(array(code, items))
    return Column(array("d", (number(item, name) for item in items)))


def is_zero_or_one(column: Column) -> bool:
    return {0, 1}.issuperset(column.values if _holds_numbers(column.values) else [column.values])


def is_all_nan(column: Column) -> bool:
    """Return whether a column is a non-empty array that holds only NaN."""
    return _holds_numbers(column.values) and set(map(isnan, column.values)) == {True}


def coded(column: Column, strings: dict[str, int], other: int, needs_nan: bool) -> array[float]:
    if column.objects is None:
        return array("d", [0.0]) * len(column.values)
    rows = column.objects()
    return array(
        "d", (nan if needs_nan and is_missing(it) else strings.get(it, other) for it in rows)
    )


def item(result: Any) -> Any:
    return result[0]


def evaluate(
    compiled: Compiled,
    columns: list[Column],
    typing: Typing,
    is_cacheable: bool,
    options: Options,
    extra_count: int | None,
) -> list[Any]:
    """Run a batch on type-checked columns, and return the result and any extra outputs."""
    out, threads, dtype, _ = options
    float_code = "f" if compiled.is_float32 else "d"
    code = _result_code(out, dtype, "?" if typing.is_boolean else float_code)
    with ExitStack() as views:
        batch = _Batch(views)
        for position, each in enumerate(columns):
            batch.add_input(each, position in compiled.tables, out)
        shape = _result_shape(compiled, batch, extra_count, out)
        rows = shape[0] if shape else 1
        results = [array(code.replace("?", "d"), [0]) * rows if out is None else out]
        results += [array(float_code, [0]) * rows for _ in range(extra_count or 0)]
        for result in results:
            batch.add_array(result, len(shape), descriptors.TAGS[_NAMES[result.typecode]])
        compiled.batch(batch.parts, threads)
    value = [*map(bool, results[0])] if code == "?" and out is None else results[0]
    if not shape:
        return [value[0], tuple(it[0] for it in results[1:])]
    return [value] if extra_count is None else [value, results[1:]]


class _Batch:
    """Collects the descriptors of one call, and keeps alive the memory that they point to."""

    def __init__(self, views: ExitStack) -> None:
        self.parts: list[bytes] = []
        # The shape of each input. A table is not indexed by row, so it counts as a scalar.
        self.shapes: list[Shape] = []
        self._kept: list[Any] = []
        self._views = views

    def add_input(self, column: Column, is_table: bool, out: Any) -> None:
        values = column.values
        has_rows = _holds_numbers(values) and not is_table
        self.shapes.append((len(values),) if has_rows else ())
        if is_table:
            # A table must not overlap an output, so a table that is also `out` is copied.
            table = values[:] if values is out else values
            type_number = TYPES.index(_NAMES[table.typecode])
            self.add_array(table, 1, descriptors.table_tag(type_number, column.is_constant))
        elif has_rows:
            self.add_array(values, 1, descriptors.TAGS[_NAMES[values.typecode]])
        else:
            self.parts += descriptors.number(values, column.is_constant, self._kept)

    def add_array(self, values: array[Any], dimensions: int, tag: bytes) -> None:
        # While a view is open, neither a callback nor another thread can resize the array.
        self._views.enter_context(memoryview(values))
        self._kept.append(length := c_size_t(len(values)))
        address = values.buffer_info()[0]
        self.parts += descriptors.LAYOUT.pack(address, dimensions, addressof(length), 0), tag


def _result_shape(compiled: Compiled, batch: _Batch, extra_count: int | None, out: Any) -> Shape:
    """Return `(rows,)`, or `()` if a reduction leaves a single number."""
    shapes = batch.shapes
    if compiled.has_reductions:
        shapes = [compiled.result_shape(batch.parts, shapes, extra_count)]
        if shapes == [()] and out is None:
            return ()
    lengths = {it[0] for it in shapes if it} - {1} | (set() if out is None else {len(out)})
    if len(lengths) > 1:
        raise ValueError(f"the columns have different lengths: {sorted(lengths)}")
    return (lengths.pop() if lengths else 1,)


def _result_code(out: Any, dtype: Any, default: str) -> str:
    """Check `out` and `dtype`, and return the type code of the result."""
    if out is not None and not _holds_numbers(out):
        raise TypeError("out must be an array.array of numbers")
    if dtype is None:
        return default
    code = _CODES.get(dtype)
    if code is None or out is not None and _NAMES.get(code) != _NAMES[out.typecode]:
        raise TypeError(f"dtype must be a name such as 'int64', and match any out, not {dtype!r}")
    return code


def _holds_numbers(value: Any) -> bool:
    return isinstance(value, array) and value.typecode in _NAMES
