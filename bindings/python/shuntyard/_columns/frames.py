"""Finds values by name in mappings, data frames and rows, and by position in sequences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from .libraries import NOT_SEQUENCES, is_a, refuse_unread
from .scalars import PLAIN_TYPES


def is_frame(value: Any) -> bool:
    """Return whether a value is a data frame of pandas, polars, pyarrow or a similar library."""
    kind: type = type(value)
    return _may_be_frame(kind) and hasattr(value, "columns")


@lru_cache(256)
def _may_be_frame(kind: type) -> bool:
    """Return False for types that are not frames, but whose values may have a `columns` attribute.

    These types expose their labels as attributes. For example, a pandas Series has a `columns`
    attribute if one of its labels is "columns".
    """
    refuse_unread(kind)
    return not (_is_row(kind) or is_a(kind, "xarray", "DataArray Dataset") or _is_numpy(kind))


@lru_cache(256)
def _is_row(kind: type) -> bool:
    """Return whether a type is a sequence with labelled items: a pandas Series or a named tuple."""
    return is_a(kind, "pandas", "Series") or _is_named_tuple(kind)


def _is_named_tuple(kind: type) -> bool:
    return issubclass(kind, tuple) and hasattr(kind, "_fields")


def row_labels(value: Any) -> Any:
    """Return the labels of a Series or a named tuple, or None for any other value.

    Such a value can be either a row, whose labels name variables, or a single column.
    """
    kind: type = type(value)
    if not _is_row(kind):
        return None
    if _is_named_tuple(kind):
        return value._fields
    return value.index if value.index.dtype.kind in "OU" else ()


def has_labels(value: Any) -> bool:
    """Return whether a value can supply variables by name.

    That is true of mappings, frames, NumPy record arrays, pandas Series and named tuples.
    """
    kind: type = type(value)
    if kind in PLAIN_TYPES:
        return False
    if _is_numpy(kind):
        return bool(value.dtype.names)
    return _is_row(kind) or issubclass(kind, Mapping) or is_frame(value)


@lru_cache(256)
def _is_numpy(kind: type) -> bool:
    """Return whether a type is a NumPy array or record, either of which may have named fields."""
    return is_a(kind, "numpy", "ndarray void")


def labels(frame: Any) -> Any:
    """Return the keys of a mapping, or the column names of a frame, a row or a record array."""
    kind: type = type(frame)
    if isinstance(frame, Mapping):
        return frame
    if _is_numpy(kind):
        return frame.dtype.names or ()
    if _is_named_tuple(kind):
        return frame._fields
    if is_a(kind, "pyarrow", "Table RecordBatch"):
        return frame.schema.names
    if is_frame(frame):
        # In an Arrow table, `columns` holds the data and `column_names` holds the names.
        names = getattr(frame, "column_names", None)
        return names if isinstance(names, list) else frame.columns
    return frame.keys() if callable(getattr(kind, "keys", None)) else frame


def pick(frame: Any, names: Iterable[str]) -> dict[str, Any]:
    """Return the values that `frame` has for any of `names`, keyed by name."""
    if _is_named_tuple(type(frame)):
        frame = frame._asdict()
    present = labels(frame)
    is_unique = getattr(present, "is_unique", False) and present.nlevels == 1
    if is_unique or present is frame:
        return {name: frame[name] for name in names if name in present}
    # With a pandas MultiIndex, a name selects every column whose first level is that name.
    firsts = (it[0] if isinstance(it, tuple) else it for it in present)
    counts = Counter(it for it in firsts if isinstance(it, str))
    found = [name for name in names if name in counts]
    for name in (name for name in found if counts[name] > 1):
        raise ValueError(
            f"the label {name!r} stands for {counts[name]} columns; rename all but one"
        )
    return {name: frame[name] for name in found}


def length(name: str, value: Any) -> int:
    """Return the length of the value of a subscripted variable, which must be a sequence."""
    is_sized = hasattr(type(value), "__len__") and getattr(value, "shape", None) != ()
    if isinstance(value, NOT_SEQUENCES) or is_frame(value) or not is_sized:
        raise TypeError(
            f"{name} takes a subscript, so it must be a sequence, not {type(value).__name__}"
        )
    return len(value)


def items(name: str, value: Any) -> list[Any]:
    """Return the elements of the value of a subscripted variable, which must be a sequence."""
    length(name, value)
    return list(value)
