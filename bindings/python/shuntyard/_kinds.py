"""Whether a value holds numbers, truth values or text. To the library they are all doubles."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import Any

from ._numbers import is_number, is_sequence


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
    is_truth = code is None and all(kind_of(item) is Kind.TRUTH for item in items(value))
    return Kind.TRUTH if is_truth and first is not value else Kind.NUMBER


def items(value: Any) -> Iterator[Any]:
    """Those that are not missing, at any depth."""
    if hasattr(value, "as_py"):  # A scalar of pyarrow.
        value = value.as_py()
    if is_sequence(value) and hasattr(value, "__iter__"):
        for item in getattr(value, "flat", value):
            yield from items(item)
    elif not _is_missing(value):
        yield value


def _is_missing(item: Any) -> bool:
    is_nan = isinstance(item, float) and item != item
    return item is None or is_nan or type(item).__name__ in ("NAType", "MaskedConstant")
