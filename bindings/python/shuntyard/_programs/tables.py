"""Decides how each declared array, such as `v[256]`, is passed to the library.

A one-dimensional array of numbers is passed as a table: one `sy_array` that is read in place, so
its length does not affect the time of a call. Any other sequence is expanded into one input for
each element. That allows elements that differ from row to row, as in `v=[10, column]`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._columns import frames
from .._columns.column import BOOLEAN, NUMBER, Column, ColumnReader
from .._columns.scalars import MAX_EXACT_INT, is_scalar
from .compiled import Compiled

# A Python list up to this length is expanded, so that each number keeps its own type. An array up
# to this length is expanded too if all the other inputs are scalars. The call can then use
# `sy_eval`, which takes no tables.
_MAX_EXPANDED = 64


def arrange(
    compiled: Compiled, values: Sequence[Any], read: ColumnReader
) -> tuple[Compiled, list[Any]]:
    """Return the variant of the program that fits these values, and a value for each `sy_array`.

    Tables are returned as a `Column`. All other values are still to be read.
    """
    inputs = list(zip(compiled.inputs.items(), values))
    is_scalar_call = all(is_scalar(value) for (_, length), value in inputs if length is None)
    arranged = []
    expanded = set()
    for (name, length), value in inputs:
        if length is None:
            arranged.append(value)
            continue
        if (found := frames.length(name, value)) != length:
            raise ValueError(f"{name} must have {length} items, not {found}")
        is_short = length <= _MAX_EXPANDED and (is_scalar_call or isinstance(value, (list, tuple)))
        # The pandas and python dialects compare float32 values with a constant in float32.
        # Expanding would convert the values to doubles, so such an array stays a table.
        keeps_float32 = compiled.parsed.has_booleans and _type_code(value) == "f"
        must_expand = is_short and not keeps_float32 or name in compiled.parsed.lists
        table = None if must_expand else _read_table(name, value, read)
        if table is None:
            expanded.add(name)
            arranged.extend(value)
        else:
            arranged.append(table)
    return compiled.with_expanded(frozenset(expanded)), arranged


def _read_table(name: str, value: Any, read: ColumnReader) -> Column | None:
    """Read a sequence as a table. Return None if it is not a flat sequence of numbers."""
    is_constant = False
    if isinstance(value, (list, tuple)):
        types = set(map(type, value))
        if not types <= {float, int, bool}:
            return None
        is_constant = all(abs(it) <= MAX_EXACT_INT for it in value if type(it) is int)
        # One element type must hold every number exactly.
        if not is_constant and (float in types or not _fit_one_integer_type(value)):
            return None
    elif getattr(value, "ndim", 1) != 1 or _type_code(value) == "O":
        return None
    try:
        column = read(name, value)
    except TypeError:
        # The elements may still be readable one by one, as in an Arrow column of lists.
        return None
    if column.kind not in (NUMBER, BOOLEAN) or getattr(column.values, "ndim", 1) != 1:
        return None
    has_missing = column.missing is not None and column.missing.any()
    missing = column.missing if has_missing else None
    # The new column has no index, because a table's elements are not matched with rows.
    return Column(column.values, column.kind, missing, is_constant=is_constant)


def _fit_one_integer_type(integers: Sequence[int]) -> bool:
    low = min(integers)
    return low >= -(2**63) and max(integers) < (2**63 if low < 0 else 2**64)


def _type_code(value: Any) -> str | None:
    """Return the letter of a value's NumPy dtype, or None if it has no such dtype."""
    return getattr(getattr(value, "dtype", None), "char", None)
