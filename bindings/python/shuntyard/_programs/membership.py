"""The right side of `x in values`: when it is a list of items, and how those items are read."""

from __future__ import annotations

from collections.abc import Sequence, Set, ValuesView
from typing import Any

from .._columns.column import Column, Reader
from .._columns.libraries import is_a
from .._columns.scalars import is_missing, is_number, plain
from .compiled import Compiled

_SIGNED = range(-(2**63), 2**63)
_UNSIGNED = range(2**64)


def suiting(compiled: Compiled, values: Sequence[Any]) -> Compiled:
    """The program for these values. To pandas, `'Bern' in town` means `town == 'Bern'`.

    That holds where the left side is a string or an `@name` that holds one, and the right side is
    a column. An `@name` on the right is a list of items, unless it holds a column of pandas.
    """
    parsed = compiled.parsed
    given = dict(zip(compiled.inputs, values))

    def is_string(token: str) -> bool:
        holds_one = token in parsed.callers and isinstance(given.get(token), str)
        return holds_one or token in parsed.strings

    def is_column(name: str) -> bool:
        if name in parsed.callers:
            return is_a(type(given.get(name)), "pandas", "Series Index")
        return not isinstance(given.get(name), (Set, ValuesView))

    pairs = frozenset(
        (sought, name)
        for name, tokens in parsed.lists.items()
        for sought in tokens
        if is_string(sought) and is_column(name)
    )
    return compiled.with_equalities(pairs) if pairs else compiled


def read_columns(compiled: Compiled, values: Sequence[Any], read: Reader) -> list[Column]:
    """Read each value. The lists of items come last, because they depend on what is sought."""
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
        return read(name, _items(value, ranges.pop() if len(ranges) == 1 else None))

    return [column or read_items(*pair) for column, pair in zip(columns, named)]


def _integer_range(column: Column | None) -> range | None:
    """The 64-bit type that holds all of a column's values, or None unless they are integers."""
    if column is None:
        return None
    if type(column.values) is int:
        return _SIGNED if column.values in _SIGNED else _UNSIGNED
    code = column.type_code()
    return _SIGNED if code in "bhilq" else _UNSIGNED if code in "BHILQ" else None


def _items(value: Any, sought: range | None) -> Any:
    """Leave out the Python objects that can equal nothing: those that are missing, and numbers
    outside the integers that are sought. One of them would turn all the items into doubles.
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
    items = [it for it in map(plain, items) if not is_missing(it)]
    if sought is None or not all(map(is_number, items)):
        return items
    return [int(it) for it in items if sought.start <= it < sought.stop and it == int(it)]
