"""What holds values by name, and what holds them in order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from .libraries import NOT_SEQUENCES, is_a
from .scalars import PLAIN_TYPES


def is_frame(value: Any) -> bool:
    """Whether it is a table of pandas, polars, pyarrow or the like."""
    kind: type = type(value)
    return not _is_labelled(kind) and hasattr(value, "columns")


@lru_cache(256)
def _is_labelled(kind: type) -> bool:
    """Whether it answers for any attribute with its value of that label."""
    return (
        is_a(kind, "pandas", "Series")
        or is_a(kind, "xarray", "DataArray Dataset")
        or _is_numpy(kind)
    )


def is_table(value: Any) -> bool:
    kind: type = type(value)
    if kind in PLAIN_TYPES:
        return False
    if _is_numpy(kind):
        return bool(value.dtype.names)
    return issubclass(kind, Mapping) or is_frame(value)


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
    if is_a(kind, "pyarrow", "Table RecordBatch"):
        return table.schema.names
    if is_frame(table):
        # Those of an Arrow table are the data, and not the names.
        names = getattr(table, "column_names", None)
        return names if isinstance(names, list) else table.columns
    return table.keys() if callable(getattr(kind, "keys", None)) else table


def pick(table: Any, names: Iterable[str]) -> dict[str, Any]:
    """The values that `table` has for some of `names`."""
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
