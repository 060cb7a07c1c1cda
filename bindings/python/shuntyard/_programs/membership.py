"""Handles the right operand of `x in values`, when that operand is an input."""

from __future__ import annotations

from array import array
from collections.abc import Sequence, Set, ValuesView
from typing import Any

from .._columns.column import Column, ColumnReader
from .._columns.libraries import is_a
from .._columns.scalars import is_missing, is_number, unwrap_numpy
from .compiled import Compiled

_SIGNED = range(-(2**63), 2**63)
_UNSIGNED = range(2**64)


def choose_variant(compiled: Compiled, values: Sequence[Any]) -> Compiled:
    """Return the variant of the program that gives `in` the meaning that pandas gives it.

    pandas reads `'Bern' in town` as `town == 'Bern'`. That reading needs a string on the left and a
    column on the right. The string may be a literal, or an `@name` that holds one. An `@name` on
    the right counts as a column only if it holds a pandas Series or Index.
    """
    parsed = compiled.parsed
    given = dict(zip(compiled.inputs, values))

    def is_string(token: str) -> bool:
        holds_one = token in parsed.at_names and isinstance(given.get(token), str)
        return holds_one or token in parsed.strings

    def is_column(name: str) -> bool:
        if name in parsed.at_names:
            return is_a(type(given.get(name)), "pandas", "Series Index")
        return not isinstance(given.get(name), (Set, ValuesView))

    pairs = frozenset(
        (sought, name)
        for name, tokens in parsed.lists.items()
        for sought in tokens
        if is_string(sought) and is_column(name)
    )
    return compiled.with_equalities(pairs) if pairs else compiled


def read_columns(compiled: Compiled, values: Sequence[Any], read: ColumnReader) -> list[Column]:
    """Convert each value to a `Column`.

    In `x in items`, the conversion of `items` depends on the type of `x`. So the inputs on the
    right of `in` are read last.
    """
    parsed = compiled.parsed
    named = [
        (
            name,
            list(value) if name in parsed.lists and isinstance(value, (Set, ValuesView)) else value,
        )
        for name, value in zip(compiled.owners, values)
    ]
    columns = [None if name in parsed.only_lists else read(name, value) for name, value in named]
    by_name = dict(zip(compiled.owners, columns))

    def read_items(name: str, value: Any) -> Column:
        ranges = {_integer_range(by_name.get(sought)) for sought in parsed.lists[name]}
        integers = ranges.pop() if len(ranges) == 1 else None
        items = _items(value, integers)
        # An empty list would be read as doubles, and an integer `x` in `x in items` would then be
        # rounded to a double too. So pass an empty array of integers instead.
        is_empty = isinstance(items, list) and not items
        return read(name, array("q") if is_empty and integers is not None else items)

    return [column or read_items(*pair) for column, pair in zip(columns, named)]


def _integer_range(column: Column | None) -> range | None:
    """Return the range of the 64-bit type that holds a column, or None if it is not integer."""
    if column is None:
        return None
    if type(column.values) is int:
        return _SIGNED if column.values in _SIGNED else _UNSIGNED
    code = column.type_code()
    return _SIGNED if code in "bhilq" else _UNSIGNED if code in "BHILQ" else None


def _items(value: Any, sought: range | None) -> Any:
    """Drop the items of a Python list or an object array that cannot equal any row.

    Missing values are dropped. If the rows are integers, `sought` is the range of their type, and
    fractions and numbers outside that range are dropped too. Keeping even one such item would
    convert the whole list to doubles, which rounds large integers.
    """
    dtype = getattr(value, "dtype", None)
    if is_a(type(dtype), "pandas", "CategoricalDtype"):
        return value.dropna()
    holds_objects = getattr(dtype, "char", None) == "O" and getattr(value, "ndim", None) == 1
    if not (holds_objects or isinstance(value, (list, tuple))):
        return value
    items = list(value)
    types = set(map(type, items))
    if types <= {str}:
        return items
    if types == {float} and sought is None:
        return [it for it in items if it == it]
    if types == {int} and (sought is None or min(items) in sought and max(items) in sought):
        return items
    items = [it for it in map(unwrap_numpy, items) if not is_missing(it)]
    if sought is None or not all(map(is_number, items)):
        return items
    return [int(it) for it in items if sought.start <= it < sought.stop and it == int(it)]
