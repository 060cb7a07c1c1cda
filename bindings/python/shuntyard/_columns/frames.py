"""What holds values by name, and what holds them in order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from .libraries import NOT_SEQUENCES, is_a, refuse_unread
from .scalars import PLAIN_TYPES


def is_frame(value: Any) -> bool:
    """Whether it is a table of pandas, polars, pyarrow or the like."""
    kind: type = type(value)
    return _may_be_frame(kind) and hasattr(value, "columns")


@lru_cache(256)
def _may_be_frame(kind: type) -> bool:
    """False for the types that give their value of any label as an attribute, even "columns"."""
    refuse_unread(kind)
    return not (_is_row(kind) or is_a(kind, "xarray", "DataArray Dataset") or _is_numpy(kind))


@lru_cache(256)
def _is_row(kind: type) -> bool:
    """Whether it is a sequence whose items have labels: a pandas Series or a named tuple."""
    return is_a(kind, "pandas", "Series") or _is_named_tuple(kind)


def _is_named_tuple(kind: type) -> bool:
    return issubclass(kind, tuple) and hasattr(kind, "_fields")


def row_labels(value: Any) -> Any:
    """The labels that may be names, if `value` could be either a row or a column. Else None."""
    kind: type = type(value)
    if not _is_row(kind):
        return None
    if _is_named_tuple(kind):
        return value._fields
    return value.index if value.index.dtype.kind in "OU" else ()


def has_labels(value: Any) -> bool:
    """Whether it is a mapping, a frame, NumPy's records, or possibly a row."""
    kind: type = type(value)
    if kind in PLAIN_TYPES:
        return False
    if _is_numpy(kind):
        return bool(value.dtype.names)
    return _is_row(kind) or issubclass(kind, Mapping) or is_frame(value)


@lru_cache(256)
def _is_numpy(kind: type) -> bool:
    """Whether it is an array or a record, which may have named fields."""
    return is_a(kind, "numpy", "ndarray void")


def labels(table: Any) -> Any:
    """Those of a mapping, a frame, a row or NumPy's records."""
    kind: type = type(table)
    if isinstance(table, Mapping):
        return table
    if _is_numpy(kind):
        return table.dtype.names or ()
    if _is_named_tuple(kind):
        return table._fields
    if is_a(kind, "pyarrow", "Table RecordBatch"):
        return table.schema.names
    if is_frame(table):
        # Those of an Arrow table are the data, and not the names.
        names = getattr(table, "column_names", None)
        return names if isinstance(names, list) else table.columns
    return table.keys() if callable(getattr(kind, "keys", None)) else table


def pick(table: Any, names: Iterable[str]) -> dict[str, Any]:
    """The values that `table` has for some of `names`."""
    if _is_named_tuple(type(table)):
        table = table._asdict()
    present = labels(table)
    is_unique = getattr(present, "is_unique", False) and present.nlevels == 1
    if is_unique or present is table:
        return {name: table[name] for name in names if name in present}
    # Of pandas' labels of several levels, a name picks all that start with it.
    firsts = (it[0] if isinstance(it, tuple) else it for it in present)
    counts = Counter(it for it in firsts if isinstance(it, str))
    found = [name for name in names if name in counts]
    for name in (name for name in found if counts[name] > 1):
        raise ValueError(
            f"the label {name!r} stands for {counts[name]} columns; rename all but one"
        )
    return {name: table[name] for name in found}


def items(name: str, value: Any) -> list[Any]:
    """The elements of a variable that takes a subscript."""
    is_sized = hasattr(type(value), "__len__") and getattr(value, "shape", None) != ()
    if isinstance(value, NOT_SEQUENCES) or is_frame(value) or not is_sized:
        raise TypeError(
            f"{name} takes a subscript, so it must be a sequence, not {type(value).__name__}"
        )
    return list(value)
