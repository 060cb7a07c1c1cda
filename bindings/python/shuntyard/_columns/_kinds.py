"""Whether a value holds numbers, truth values or text. To the library they are all doubles."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import Any

from .scalars import is_number, is_sequence


class Kind(Enum):
    NUMBER = "a number"
    TRUTH = "a truth value"
    STRING = "a string"
    TEXT = "a column of text"
    CATEGORY = "a categorical column"
    # A column with no type, and no item to tell it by. It may stand for any other.
    BLANK = "an empty column"


def kind_of(value: Any) -> Kind:
    dtype = getattr(value, "dtype", None)
    code = getattr(dtype, "kind", None)
    if code == "b" or isinstance(value, bool):
        return Kind.TRUTH
    if isinstance(value, str):
        return Kind.STRING
    if code not in (None, "O", "U", "T") or is_number(value):
        return Kind.NUMBER
    categories = getattr(dtype, "categories", None) if code == "O" else None
    first = next(items(value if categories is None else categories), None)
    if first is None or isinstance(first, str):
        return Kind.BLANK if first is None else Kind.TEXT
    if categories is not None:
        return Kind.CATEGORY
    # On a column of objects, pandas takes `~True` to be -2.
    if code is not None or first is value:
        return Kind.NUMBER
    sample = items(value) if isinstance(value, (list, tuple)) else [first]
    return Kind.TRUTH if all(kind_of(item) is Kind.TRUTH for item in sample) else Kind.NUMBER


def holds_flags(value: Any) -> bool:
    """Whether all its numbers are 0 or 1."""
    if getattr(getattr(value, "dtype", None), "kind", "O") in "iuf":
        return bool(((value == 0) | (value == 1)).all())
    return {0, 1}.issuperset(items(value.unique() if hasattr(value, "unique") else value))


def items(value: Any) -> Iterator[Any]:
    """Those that are not missing, at any depth."""
    if hasattr(value, "as_py"):  # A scalar of pyarrow.
        value = value.as_py()
    if is_sequence(value) and hasattr(value, "__len__"):
        for item in getattr(value, "flat", value):
            yield from items(item)
    elif not _is_missing(value):
        yield value


def _is_missing(item: Any) -> bool:
    is_nan = isinstance(item, float) and item != item
    return item is None or is_nan or type(item).__name__ in ("NAType", "MaskedConstant")
